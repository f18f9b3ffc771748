"""The controls in whole jobs, and in the other commands."""

from pathlib import Path

import golden
import numpy as np
import pytest
import torch
from jobs import COHORT, TINY, run
from recipes import sweep
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from eegad.analysis.audit.job import audit
from eegad.analysis.explain.explanation import explain_run
from eegad.config.jobs import check_config
from eegad.data.batch import FeatureRows
from eegad.data.window_dataset import CohortWindows
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models.baselines.demographics import Demographics
from eegad.models.checkpoint import load_checkpoint
from eegad.prediction.checkpoints import load_checkpoints
from eegad.reporting.run import Run
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_csv
from eegad.training.identity import Identity
from eegad.training.job import evaluate
from eegad.training.plan import plan_job
from eegad.training.spec import Invocation

PEOPLE = [*COHORT, "data.subjects=8"]
SPECTRAL = [*PEOPLE, "model=spectral", "data.window=2"]


def plan(*overrides, command="train"):
    settings = check_config(compose(command, overrides))
    return plan_job(settings, Path("absent"), Invocation(), try_model=False)


@pytest.fixture(scope="module")
def controls(tmp_path_factory):
    root = tmp_path_factory.mktemp("controls")
    for name in ("full", "demographics", "share_0.5", "permute_0", "match_sex"):
        run(root / name, "experiment=controls", "split=mccv", f"control_run={name}", base=SPECTRAL)
    run(root / "short", "data.max_seconds=4", base=SPECTRAL)
    return root


def test_the_report_finds_each_control_of_real_jobs(controls):
    comparison = compare(controls)
    (table,) = comparison.tables
    found = table.controls
    assert [run.folder.name for cell in table.cells for run in cell.runs] == ["full"]
    assert [point.x for point in found.people_curves[0].points] == [4, 8]
    assert [point.x for point in found.seconds_curves[0].points] == pytest.approx([4, 9], abs=0.2)
    assert len(found.permutations) == len(found.gains) == 2
    assert found.matched[0].on == ["sex"]
    assert "train_share" not in table.command
    assert not comparison.left_out


def test_every_run_of_the_experiment_sets_one_option():
    base = compose("train", ["experiment=controls", "model=dtca"])
    names = [override.partition("=")[2] for override in sweep("controls")["control_run"]]
    made = {name: check_config(base | {"control_run": name}) for name in names}
    assert len({repr(settings) for settings in made.values()}) == len(names)
    assert made["seconds_x2"].data.max_seconds == 120
    assert made["match_age_sex"].data.match == ("age", "sex")
    with pytest.raises(EegadError, match="control_run=half is not known"):
        check_config(base | {"control_run": "half"})


def test_a_permuted_run_says_so_and_its_checkpoint_is_no_model(controls):
    permuted = Run.load(controls / "permute_0")
    assert "permuted" in permuted.title
    assert "labels are permuted" in (permuted.folder / "report.html").read_text()
    assert any(r["label"] not in r["subject"] for r in read_csv(permuted.folder / "people.csv"))
    with pytest.raises(EegadError, match="permuted labels"):
        load_checkpoint(permuted.folder / "model.ckpt", allow_encoder=True)
    with pytest.raises(EegadError, match="is a control"):
        explain_run(permuted.folder)


def test_a_limit_holds_in_testing_and_in_an_explanation(controls):
    assert {row["n_windows"] for row in read_csv(controls / "short" / "subjects.csv")} == {"3"}
    explained = explain_run(controls / "short")
    assert explained.n_windows == 3 * len(Run.load(controls / "short").ids)
    with pytest.raises(EegadError, match="shorter than one window"):
        plan(*SPECTRAL, "data.max_seconds=1")


def test_a_limit_leaves_the_stored_lower_rates_whole():
    def last_window(*overrides):
        spec = plan(*SPECTRAL, *overrides)
        windows = CohortWindows(spec.cohort, spec.settings.data)
        rows = windows.dataset(spec.folds[0].test[:1], rates=[96])
        return len(rows), rows.fetch(np.array([len(rows) - 1])).std()

    short, whole = last_window("data.max_seconds=4"), last_window()
    assert (short[0], whole[0]) == (2, 5)
    assert min(short[1], whole[1]) > 1


def test_demographics_is_scikit_learns_fit_on_the_training_people(controls, tmp_path):
    folder = controls / "demographics"
    people = {row["subject"]: row for row in read_csv(folder / "people.csv")}
    train, tested = Run.load(folder).split[0]["train"], read_csv(folder / "subjects.csv")
    x, new = (
        [[float(row["age"]), row["sex"] == "F"] for row in rows]
        for rows in ([people[name] for name in train], tested)
    )
    scaler, y = StandardScaler().fit(x), [people[name]["label"] == "AD" for name in train]
    fitted = LogisticRegression(class_weight="balanced").fit(scaler.transform(x), y)
    expected = fitted.predict_proba(scaler.transform(new))[:, 1]
    assert [float(row["p_AD"]) for row in tested] == pytest.approx(expected, abs=1e-4)

    with pytest.raises(EegadError, match="reads only age and sex"):
        load_checkpoints(folder, [folder / "model.ckpt"])
    evaluate(compose("evaluate", [*PEOPLE, f"checkpoint={folder}", "skip_seen=true"]), tmp_path)
    assert [float(row["p_AD"]) for row in read_csv(tmp_path / "subjects.csv")] == pytest.approx(
        expected, abs=1e-4
    )


def test_demographics_golden_values():
    x = np.array([[60, 1], [60, 1], [64, 0], [np.nan, 1], [71, 0], [78, np.nan], [66, 1]], "f")
    model = Demographics(1, 2, 2)
    model.fit(FeatureRows(x, np.array([0, 0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 2, 3, 4, 5])), 0)
    assert model.mean.tolist() == pytest.approx([67.8, 0.6])  # each person counts once
    values = {"probabilities": model(torch.tensor(x)).softmax(1)[:, 1].numpy()}
    golden.check("model/demographics", values | {"defaults": repr((model.traits.names, model.c))})


def test_defaults_are_no_part_of_a_job_and_each_control_is():
    usual = Identity.of(plan(*SPECTRAL))
    assert "+" not in usual.data
    options = ["data.permute=0", "data.permute=1", "data.match=[sex]", "data.max_seconds=4"]
    others = {Identity.of(plan(*SPECTRAL, option)).digest for option in options}
    assert len(others - {usual.digest}) == 4


@pytest.mark.parametrize("plus", ["", "+"])
def test_merged_classes_are_the_task(plus):
    spec = plan(*TINY, f"{plus}data.merge={{DEM:[AD,FTD]}}", "data.classes=[HC,DEM]")
    assert {(s.name[4:-2], s.label) for s in spec.cohort.subjects} == {
        ("HC", "HC"),
        ("AD", "DEM"),
        ("FTD", "DEM"),
    }


def test_matching_keeps_a_listed_split_and_is_what_the_audit_sees():
    everyone = [subject.name for subject in plan(*SPECTRAL).cohort.subjects]
    kept = [subject.name for subject in plan(*SPECTRAL, "data.match=[age]").cohort.subjects]
    gone = next(name for name in everyone if name not in kept)
    lists = ["split=fixed", f"split.test=[{gone},{kept[0]},{kept[-1]}]", "split.val=[]"]
    (fold,) = plan(*SPECTRAL, "data.match=[age]", *lists).folds
    assert fold.test == (f"demo/{kept[0]}", f"demo/{kept[-1]}")
    audited = audit(compose("audit", [*PEOPLE, "data.match=[age]", "permutations=199"]))
    assert audited.subjects == len(kept)


@pytest.mark.parametrize("corpus", [[], ["pretraining.datasets=[demo]"]])
def test_pretraining_sees_only_the_share_and_the_seconds(corpus):
    own = [f"+data.options.demo.{option}" for option in ("subjects=8", "seconds=9")]
    data = ["data=multi", "data.datasets=[demo]", *own, *COHORT[3:]]
    controls = ["split.train_share=0.5", "data.max_seconds=4", "data.permute=1"]
    spec = plan(*data, "model=lead_small", "pretraining.objective=contrastive", *controls, *corpus)
    stage = spec.encoder_stage
    assert stage.folds[0].train == spec.folds[0].train
    assert {subject.quality["seconds_used"] for subject in stage.cohort.subjects} == {4}
    assert [s.label for s in stage.cohort.subjects] == [s.label for s in spec.cohort.subjects]


def test_other_commands_refuse_the_controls_that_they_cannot_honour(controls):
    for option in ("data.match=[age]", "data.permute=0", "split.train_share=0.5"):
        with pytest.raises(EegadError, match="`eegad pretrain` cannot use"):
            plan(*PEOPLE, option, command="pretrain")
    with pytest.raises(EegadError, match=r"cannot use data\.permute"):
        plan(*PEOPLE, f"checkpoint={controls / 'full'}", "data.permute=0", command="evaluate")
    with pytest.raises(EegadError, match=r"cannot use data\.max_seconds"):
        audit(compose("audit", [*PEOPLE, "data.max_seconds=4"]))
