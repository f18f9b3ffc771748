"""Control runs in the report of a sweep."""

import numpy as np
import pytest
from made_runs import make_run
from sklearn.metrics import f1_score, roc_auc_score

from eegad.evaluation.paired import paired_gain
from eegad.evaluation.scores import resample_people
from eegad.reporting.run import Run
from eegad.reporting.sweep.output import print_comparison, write_report
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_csv, read_json

TESTED = range(12)


def job(root, name, wrong, config=None, **options):
    """Every control but a share extends the fingerprint."""
    changed = any(key.startswith("data.") for key in config or ())
    usual = {"val": 0.9 if config else 0.5, "tested": TESTED, "epochs": 0}
    usual["data_fingerprint"] = "print" + f"+{config}" * changed
    return make_run(root / name, wrong=range(wrong), config=config, **usual | options)


def test_controls_never_compete_and_are_in_every_format(tmp_path, capsys):
    job(tmp_path, "net", 2, metrics={"test/subject_auroc": 0.8})
    job(tmp_path, "other", 4, model="other", val=0.4)
    alone = compare(tmp_path).tables[0]
    job(tmp_path, "age", 6, model="demographics", val=1.0)
    job(tmp_path, "half", 0, {"split.train_share": 0.5})
    job(tmp_path, "short", 0, {"data.max_seconds": 10})
    job(tmp_path, "matched", 0, {"data.match": ["age"]}, people=8, tested=range(8))
    for seed, wrong in enumerate([1, 2, 6, 8]):  # each permutation has a split of its own
        other = {"tested": range(2 * (seed > 1), 12 + 2 * (seed > 1))}
        other["metrics"] = {"test/subject_auroc": 0.5}
        job(tmp_path, f"permuted{seed}", wrong, {"data.permute": seed}, **other)

    comparison = compare(tmp_path)
    (table,) = comparison.tables
    assert table.selected.scores == alone.selected.scores
    assert [(pair.first.label, pair.second.label) for pair in table.pairs] == [("net", "other")]

    write_report(comparison)
    found = read_json(tmp_path / "report.json")["tables"][0]["controls"]
    assert [(t["row"], t["p"]) for t in found["permutations"]] == [("net", 3 / 5), ("net", 1 / 5)]
    gains = {g["row"]: g["gain"] for g in found["gains"] if g["score"] == "subject_f1"}
    assert gains == pytest.approx({"Nested estimate": 1 / 3, "net": 1 / 3, "other": 1 / 6})
    assert [point["setting"] for point in found["people_curves"][0]["points"]] == [0.5, 1]
    assert sum(row["status"] == "control" for row in read_csv(tmp_path / "report.csv")) == 8
    print_comparison(comparison)
    page, markdown = ((tmp_path / name).read_text() for name in ("report.html", "report.md"))
    for text in (page, markdown, capsys.readouterr().out):
        for title in ("gain of EEG", "permuted labels", "matched classes", "people", "seconds"):
            assert f"Control: {title}" in text
    assert "AUROC against the people trained on" in page


def test_a_permutation_is_tested_against_its_own_settings_data_and_seeds(tmp_path):
    job(tmp_path, "41", 0)
    job(tmp_path, "42", 6, seed=42)
    job(tmp_path, "permuted", 2, {"data.permute": 1})
    job(tmp_path, "short", 0, {"data.permute": 2, "data.max_seconds": 10})
    job(tmp_path, "other-model", 0, {"data.permute": 3}, model="other")
    job(tmp_path, "other-data", 0, {"data.permute": 4}, data_fingerprint="old+4")
    comparison = compare(tmp_path)
    (test,) = comparison.tables[0].controls.permutations
    assert (test.seeds, test.observed, test.p) == ([41], 1, 1 / 2)
    assert {job.folder.name for job in comparison.left_out} == {
        "short",
        "other-model",
        "other-data",
    }


def test_an_option_that_every_run_has_is_no_control(tmp_path):
    for model in ("net", "other"):
        job(tmp_path, model, 0, {"data.max_seconds": 10}, model=model)
    (table,) = compare(tmp_path).tables
    assert len(table.ranked) == 2
    assert not table.controls


def test_a_gain_and_its_interval_are_those_of_a_paired_bootstrap(tmp_path, monkeypatch):
    monkeypatch.setattr("eegad.evaluation.paired.resample_people", lambda y: resample_people(y, 40))
    sides = [Run.load(job(tmp_path, str(wrong), wrong)).repeats() for wrong in (2, 5)]
    gain, labels = paired_gain(*sides), sides[0][0].label
    for name, score in (
        ("f1", lambda r, w: f1_score(labels, r.predicted, average="macro", sample_weight=w)),
        ("auroc", lambda r, w: roc_auc_score(labels, r.probabilities[:, 1], sample_weight=w)),
    ):
        draws = [None, *resample_people(labels, 40)]
        value, *rest = (score(sides[0][0], w) - score(sides[1][0], w) for w in draws)
        found = [gain[f"subject_{name}{end}"] for end in ("", "_low", "_high")]
        assert found == pytest.approx([value, *np.quantile(rest, [0.025, 0.975])])
