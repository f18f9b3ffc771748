"""The nested estimate, against plain computations and in simulation."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_runs import make_run
from sklearn.metrics import f1_score
from sklearn.model_selection import StratifiedKFold

from eegad import report
from eegad.errors import EegadError
from eegad.evaluation.nested import Criterion
from eegad.reporting.run import Decision, Run
from eegad.reporting.sweep import layout, plots
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.selection import select
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_csv, write_json


def row(root, c, name=None, **run):
    """A run of the row `model.c=c`. Subject `i` of the 20 is tested in fold `i % folds`."""
    folder = root / (name or f"{run.get('model', 'net')}-{c}-{run.get('seed', 41)}")
    config = {"model.c": c} | run.pop("config", {})
    return make_run(folder, config=config, overrides=[f"model.c={c}"], epochs=0, **run)


def only_table(root, by=None):
    (table,) = compare(root, by).tables
    return table


def f1_with(wrong):
    labels = np.arange(20) % 2
    return f1_score(labels, labels ^ np.isin(np.arange(20), wrong), average="macro")


def winners(table):
    return [pick.cell.label for pick in table.selected.picks]


@pytest.fixture
def sweep(tmp_path):
    """c=3 is perfect on test and never chosen; c=1 wins folds 0 and 2, and c=2 fold 1."""
    row(tmp_path, 1, folds=3, val=[0.9, 0.6, 0.9], wrong=[0, 1, 2])
    row(tmp_path, 2, folds=3, val=[0.7, 0.8, 0.7], wrong=[3, 4, 5, 7])
    row(tmp_path, 3, folds=3, val=[0.5, 0.5, 0.5])
    return tmp_path


def test_every_output_leads_with_the_nested_estimate(sweep, capsys):
    report.main([str(sweep)])
    expected = f1_with([0, 2, 4, 7])
    document = json.loads((sweep / "report.json").read_text())
    (table,) = document["tables"]
    selected = table["selected"]
    assert document["format"] == 1 and selected["subject_f1"] == pytest.approx(expected)
    assert selected["subject_f1_low"] < expected < selected["subject_f1_high"]
    assert [(r["label"], r["rank"], r["wins"]) for r in table["rows"]] == [
        ("c=1", 1, 2),
        ("c=2", 2, 1),
        ("c=3", 3, 0),
    ]
    assert "model.c=1" in selected["command"] and "split=none" in selected["command"]
    for record in read_csv(sweep / "report.csv"):
        assert float(record["nested/subject_f1"]) == pytest.approx(expected)
        assert "not for choosing" in record["notes"]
    texts = [(sweep / f"report.{form}").read_text() for form in ("html", "md", "tex")]
    for text in (capsys.readouterr().out, *texts):
        assert text.index(f"{expected:.3f}") < text.index("Wins", text.index("Nested estimate"))
        assert "not for choosing" in text and "split=none" in text
        assert "It is the score to report." in text
        assert "Val. F1" in text and "2/3" in text
        assert "not the methods" in text or text is texts[-1]  # LaTeX has no paired tests


def test_test_scores_change_no_rank_choice_or_plot(sweep):
    def seen():
        table = only_table(sweep)
        drawn = [a for plot in plots.plots(table) for a in plot.figure.axes]
        points = [np.asarray(line.get_xydata(), float).tolist() for a in drawn for line in a.lines]
        return [cell.label for cell in table.cells], winners(table), table.winner.label, points

    before = seen()
    row(sweep, 1, folds=3, val=[0.9, 0.6, 0.9], wrong=range(15))
    assert seen() == before and before[-1]


def test_each_seed_and_repeat_chooses_for_itself(tmp_path):
    for seed, first in ((41, [1, 0, 0, 0]), (42, [1, 1, 0, 1])):
        design = {"seed": seed, "folds": 2, "repeats": 2}
        row(tmp_path, 1, val=first, wrong=[0, 1], **design)
        row(tmp_path, 2, val=[0.5] * 4, wrong=[2, 3, 5], **design)
    wrong = ([0, 3, 5], [2, 3, 5], [0, 1], [2, 1])
    scores = only_table(tmp_path).selected.scores
    assert scores["subject_f1"] == pytest.approx(np.mean([f1_with(w) for w in wrong]))


def test_by_takes_another_score_and_the_lowest_loss(tmp_path):
    row(tmp_path, 1, val={"subject_f1": 0.9, "sample_f1": 0.6, "loss": 0.5})
    row(tmp_path, 2, val={"subject_f1": 0.8, "sample_f1": 0.9, "loss": 0.4})
    row(tmp_path, 3, val={"subject_f1": 0.7, "sample_f1": 0.7, "loss": 0.3})
    for by, label in ((None, "c=1"), ("sample_f1", "c=2"), ("val/loss", "c=3")):
        table = only_table(tmp_path, by)
        assert winners(table) == [label] == [table.cells[0].label]
    with pytest.raises(EegadError, match="Use --by val/subject_f1"):
        compare(tmp_path, "test/subject_f1")
    with pytest.raises(EegadError, match="Did you mean val/sample_f1"):
        compare(tmp_path, "val/sampel_f1")


def test_the_default_does_not_favour_long_windows_and_a_window_score_is_flagged(tmp_path):
    row(tmp_path, 1, val={"subject_f1": 0.9, "sample_f1": 0.7}, config={"data.window": 1})
    row(tmp_path, 2, val={"subject_f1": 0.8, "sample_f1": 0.8}, config={"data.window": 20})
    assert winners(table := only_table(tmp_path)) == ["c=1"] and not layout.limits(table)
    assert "favours long ones" in layout.limits(only_table(tmp_path, "sample_f1"))[0]


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_ties_go_to_other_validation_scores_and_never_to_job_order(tmp_path, names):
    same = {"subject_f1": 0.8, "subject_auroc": 0.9, "loss": 0.5}
    better = [same | {"subject_auroc": 1, "loss": 9}, same | {"loss": 0.4}, same]
    row(tmp_path, 2, names[0], folds=3, val=same, wrong=range(9))
    row(tmp_path, 10, names[1], folds=3, val=better)
    table = only_table(tmp_path)
    assert winners(table) == ["c=10", "c=10", "c=2"]
    assert "The best rows were tied in every" in layout.method(table)


@given(st.lists(st.sampled_from([0.25, 0.5, 1.0, None]), min_size=1, max_size=6), st.booleans())
def test_the_choice_is_the_first_best_score_that_exists(values, loss):
    key = "val/loss" if loss else "val/subject_auroc"
    present = [value for value in values if value is not None] or [None]
    best = (min if loss else max)(present)
    choice = Criterion(key).choose([{key: value} for value in values])
    assert choice == (values.index(best), values.count(best) > 1)


def test_a_row_without_validation_is_shown_but_cannot_be_chosen(sweep):
    row(sweep, 1, model="pooling", folds=3, wrong=[9])
    table = only_table(sweep)
    assert table.selected.scores["subject_f1"] == pytest.approx(f1_with([0, 2, 4, 7]))
    last = table.cells[-1]
    assert (last.model, last.rank, table.wins(last)) == ("pooling", None, None)
    assert "could not be chosen and have no rank: pooling" in layout.limits(table)[0]
    assert table.models["pooling"].scores["subject_f1"] == pytest.approx(f1_with([9]))


def test_without_validation_one_row_has_an_estimate_and_several_have_none(tmp_path, capsys):
    row(tmp_path, 1, wrong=[3])
    assert only_table(tmp_path).selected.scores["subject_f1"] == pytest.approx(f1_with([3]))
    row(tmp_path, 2)
    report.main([str(tmp_path), "--plots", str(tmp_path / "plots")])
    (table,) = json.loads((tmp_path / "report.json").read_text())["tables"]
    assert table["selected"] is None
    assert [(r["label"], r["rank"]) for r in table["rows"]] == [("c=1", None), ("c=2", None)]
    out = capsys.readouterr().out
    assert "Nested estimate: none" in out and "No plot was saved" in out


def test_each_tuned_model_has_its_own_estimate(sweep):
    row(sweep, 1, model="other", folds=3, val=[0.1, 0.95, 0.1], wrong=[0, 10])
    row(sweep, 2, model="other", folds=3, val=[0.2, 0.2, 0.2], wrong=[6, 13])
    table = only_table(sweep)
    found = {name: own.scores["subject_f1"] for name, own in table.models.items()}
    assert found == pytest.approx({"net": f1_with([0, 2, 4, 7]), "other": f1_with([6, 10])})
    assert table.selected.scores["subject_f1"] == pytest.approx(f1_with([0, 2, 10]))


def test_a_missing_seed_narrows_the_choice_and_a_favourites_extra_seeds_do_not_count(tmp_path):
    seeds = {1: (41, 42, 43, 44), 2: (41, 42), 3: (41,)}
    for c, own in seeds.items():
        for seed in own:
            row(tmp_path, c, seed=seed, tested=range(seed - 41, seed - 31), val=c / 10)
    table = only_table(tmp_path)
    assert winners(table) == ["c=3", "c=2"] and table.winner.label == "c=2"
    thin, short = layout.limits(table)
    assert "leaves out 43, 44" in thin and "in 1 of the 2 folds" in short


def test_rows_on_one_split_compete_although_their_seeds_differ(tmp_path):
    row(tmp_path, 1, seed=1, val=0.6)
    row(tmp_path, 2, seed=2, val=0.7)
    assert winners(only_table(tmp_path)) == ["c=2"]


def test_rows_with_other_folds_never_compete(sweep):
    row(sweep, 4, folds=4, val=1.0)
    assert [len(table.selected.candidates) for table in compare(sweep).tables] == [3, 1]


def test_damaged_validation_scores_leave_the_job_out(sweep):
    row(sweep, 4, folds=3, val={"subject_f1": "high"})
    assert [job.status for job in compare(sweep).left_out] == ["unreadable"]


@pytest.mark.parametrize(
    ("adaptive", "validated", "words", "biased"),
    [
        (True, "s01", "1 of the 10 test people", True),
        (True, "s15", "stays valid", False),
        (False, "s01", "as valid as for a grid", False),
    ],
)
def test_a_search_is_flagged_when_test_people_steered_it(
    tmp_path, adaptive, validated, words, biased
):
    write_json(tmp_path / "search.json", {"format": 1, "adaptive": adaptive})
    for c in (1, 2):
        path = row(tmp_path, c, folds=2, tested=range(10), val=0.5) / "split.json"
        folds = json.loads(path.read_text())
        folds[0]["val"] = [validated]
        write_json(path, folds)
    table = only_table(tmp_path)
    assert words in layout.limits(table)[0] and table.search_may_bias == biased
    assert ("the score to report" in layout.method(table)) != biased


def simulated_sweep(rng, settings=12, people=65):
    """Equally good settings: each reads its own noisy measurement of a person, and learns a
    threshold on the training people of five folds."""
    labels = np.arange(people) % 2
    measured = labels + rng.normal(0, 0.75, (settings, people))
    folds = StratifiedKFold(5, shuffle=True, random_state=rng.integers(2**31))
    decisions, records = [[] for _ in measured], [[] for _ in measured]
    for fold, (rest, test) in enumerate(folds.split(labels, labels)):
        val = np.concatenate([rng.permutation(rest[labels[rest] == c])[:5] for c in (0, 1)])
        train = np.setdiff1d(rest, val)
        means = [measured[:, train[labels[train] == c]].mean(1) for c in (0, 1)]
        for index, decided in enumerate((measured > np.mean(means, 0)[:, None]).astype(int)):
            scores = {"val/subject_f1": plain_f1(labels[val], decided[val])}
            records[index].append({"repeat": 0, "fold": fold, "scores": scores})
            decisions[index] += [
                Decision("sim", str(i), 0, fold, labels[i], decided[i], (), ()) for i in test
            ]
    return [
        Cell([Run(Path(), {"folds": own}, {}, {}, made)])
        for own, made in zip(records, decisions, strict=True)
    ]


def plain_f1(labels, decided):
    sizes = [(labels == c).sum() + (decided == c).sum() for c in (0, 1)]
    return np.mean([2 * ((labels == c) & (decided == c)).sum() / sizes[c] for c in (0, 1)])


def simulated_errors(n_sweeps):
    """How far the nested estimate, the best test row and the best validation row lie above the
    settings' common true score."""

    def tested(cell):
        return plain_f1(*np.array([(d.label, d.predicted) for d in cell.runs[0].decisions]).T)

    rng, found, every = np.random.default_rng(0), [], []
    for _ in range(n_sweeps):
        cells = simulated_sweep(rng)
        selected, scores = select(cells, Criterion()), [tested(cell) for cell in cells]
        found.append([tested(selected.pooled), max(scores), tested(selected.winner)])
        every += scores
    return np.mean(found, 0) - np.mean(every)


def test_among_twelve_equal_settings_only_the_nested_estimate_is_unbiased():
    nested, best_test, best_validation = simulated_errors(200)
    assert abs(nested) < 0.014  # three standard errors
    assert 0.05 < best_test < 0.12
    assert best_validation > 0.03
