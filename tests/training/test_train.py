import json
import math
import shutil

import numpy as np
import pytest
import torch
from jobs import COHORT, QUICK, TINY, interrupt, run, same_weights, weights
from sklearn.metrics import f1_score, roc_auc_score

from eegad.data.cohort_loader import load_cohort
from eegad.data.windows import cut, subject_starts
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models import ADformer
from eegad.models.checkpoint import load_checkpoint
from eegad.storage.files import read_csv, read_json
from eegad.training.job import evaluate


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run(folder)
    return folder


def test_the_run_folder_agrees_with_itself(finished):
    metrics, rows = read_json(finished / "metrics.json"), read_csv(finished / "subjects.csv")
    (split,), record = read_json(finished / "split.json"), read_json(finished / "run.json")
    labels = [row["label"] for row in rows]
    assert [row["subject"] for row in rows] == split["test"]
    assert len({*split["train"], *split["val"], *split["test"]}) == 10
    assert metrics["test/subject_f1"] == f1_score(
        labels, [r["predicted"] for r in rows], average="macro"
    )
    assert metrics["test/subject_auroc"] == roc_auc_score(
        [c == "AD" for c in labels], [float(r["p_AD"]) for r in rows]
    )
    assert (record["status"], record["seed"], record["simulated"]) == ("finished", 41, True)
    assert "simulated" in (finished / "report.html").read_text()


def test_the_weights_validated_saved_and_tested_are_the_same(finished, cache):
    history, metrics = read_csv(finished / "history.csv"), read_json(finished / "metrics.json")
    best = max(history, key=lambda row: float(row["val/sample_f1"]))
    assert metrics["val/loss"] == pytest.approx(float(best["val/loss"]), abs=1e-6)

    row = read_csv(finished / "subjects.csv")[0]
    cohort = load_cohort(compose("train", TINY)["data"], cache)
    subject = next(s for s in cohort.subjects if s.name == row["subject"])
    windows = cut(subject.signal(), subject_starts(subject, 128, 64), 128)
    for model in (
        load_checkpoint(finished / "model.ckpt").model,
        ADformer.load_from_checkpoint(finished / "model.ckpt"),
    ):
        assert model.predict_windows(windows)[:, 1].mean() == pytest.approx(
            float(row["p_AD"]), abs=1e-5
        )


def test_a_limit_on_validation_batches_holds_for_the_reported_score_too(tmp_path):
    metrics = run(
        tmp_path, "trainer.limit_val_batches=1", "data.batch_size=8", "trainer.max_epochs=1"
    )
    (epoch,) = read_csv(tmp_path / "history.csv")
    assert metrics["val/loss"] == pytest.approx(float(epoch["val/loss"]), abs=1e-6)
    assert {row["n_windows"] for row in read_csv(tmp_path / "subjects.csv")} == {"17"}


def test_the_schedule_is_a_cosine_over_the_epochs(finished):
    rates = [float(row["lr"]) for row in read_csv(finished / "history.csv")]
    assert rates == pytest.approx([1e-3 * (1 + math.cos(math.pi * e / 3)) / 2 for e in range(3)])


def test_the_seed_decides_the_result(finished, tmp_path):
    torch.manual_seed(123)
    run(tmp_path / "again", "data.workers=1")
    run(tmp_path / "other", "seed=7")
    assert same_weights(finished / "model.ckpt", tmp_path / "again/model.ckpt")
    assert not same_weights(finished / "model.ckpt", tmp_path / "other/model.ckpt")


@pytest.mark.parametrize("after_epochs", [1, 3])
def test_an_interrupted_run_resumes_to_the_same_result(
    finished, tmp_path, monkeypatch, after_epochs
):
    with interrupt(monkeypatch, after_epochs):
        run(tmp_path / "cut")
    run(tmp_path / "moved", f"ckpt_path={tmp_path}/cut/last.ckpt", "data.workers=1")
    run(tmp_path / "cut")
    for folder in (tmp_path / "cut", tmp_path / "moved"):
        assert same_weights(folder / "model.ckpt", finished / "model.ckpt")
        for name in ("metrics.json", "history.csv"):
            assert (folder / name).read_text() == (finished / name).read_text()


def test_a_run_that_stopped_early_does_not_train_on_when_resumed(tmp_path, monkeypatch):
    frozen = ("optim.lr=1e-12", "select.patience=2", "trainer.max_epochs=9")
    with interrupt(monkeypatch, 3):
        run(tmp_path, *frozen)
    run(tmp_path, *frozen)
    (fold,) = read_json(tmp_path / "run.json")["folds"]
    assert (fold["epochs"], fold["selected_epoch"]) == (3, 0)


def test_a_finished_run_trains_further_in_its_own_folder(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run")
    run(folder, f"ckpt_path={folder}/model.ckpt", "trainer.max_epochs=4")
    history = read_csv(folder / "history.csv")
    assert history[:3] == read_csv(finished / "history.csv")
    assert float(history[3]["lr"]) > 0


def test_resuming_under_another_split_is_refused(finished, tmp_path):
    with pytest.raises(EegadError, match="another model, data or split"):
        run(tmp_path, f"ckpt_path={finished}/last.ckpt", "seed=42")


def test_other_settings_move_the_earlier_results_aside(finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(EegadError):
        run(folder, "data.overlap=2")
    assert read_json(folder / "run.json")["status"] == "finished"
    run(folder, "trainer.max_epochs=1")
    (kept,) = folder.glob(".replaced/*/model.ckpt")
    assert same_weights(kept, finished / "model.ckpt")
    assert len(read_csv(folder / "history.csv")) == 1
    assert (folder / "notes.txt").exists()


def test_cross_validation_skips_finished_folds_and_pools_each_repeat(tmp_path, monkeypatch):
    folds = ("split=kfold", "split.folds=2", "split.repeats=2", "trainer.max_epochs=1")
    with interrupt(monkeypatch, 3):
        run(tmp_path, *folds)
    written = (tmp_path / "fold-01/model.ckpt").stat().st_mtime_ns
    metrics, rows = run(tmp_path, *folds), read_csv(tmp_path / "subjects.csv")
    assert (tmp_path / "fold-01/model.ckpt").stat().st_mtime_ns == written
    repeats = [[row for row in rows if row["repeat"] == repeat] for repeat in "01"]
    assert [len({row["subject"] for row in repeat}) for repeat in repeats] == [10, 10]
    scores = [
        f1_score([r["label"] for r in p], [r["predicted"] for r in p], average="macro")
        for p in repeats
    ]
    assert metrics["test/subject_f1"] == pytest.approx(np.mean(scores))


@pytest.mark.parametrize(
    "model",
    [
        ["model=mtdnet", "vote.threshold=adaptive", "optim.class_weights=balanced"],
        ["model=dtca", "data.seconds=11", "data.window=10", "model.d_ff=8", "model.n_layers=1"],
        ["model=spectral", "data.window=4"],
    ],
    ids=lambda overrides: overrides[0],
)
def test_nothing_that_is_fitted_depends_on_the_test_people(tmp_path, model, cache):
    base = [*COHORT, *QUICK, *model]
    names = [member.name for member in load_cohort(compose("train", base)["data"], cache).roster]
    listed = ["split=fixed", f"split.val=[{names[0]},{names[-1]}]"]
    for folder, tested, absent in (("a", 1, 2), ("b", 2, 1)):
        sides = (
            f"split.test=[{names[tested]},{names[-1 - tested]}]",
            f"exclude=[{names[absent]},{names[-1 - absent]}]",
        )
        run(tmp_path / folder, *listed, *sides, base=base)
    assert same_weights(tmp_path / "a/model.ckpt", tmp_path / "b/model.ckpt")
    assert (
        load_checkpoint(tmp_path / "a/model.ckpt").vote
        == load_checkpoint(tmp_path / "b/model.ckpt").vote
    )


def test_mixed_precision_trains_with_clipping_and_the_subject_loss(finished, tmp_path):
    metrics = run(tmp_path, "trainer.precision=bf16-mixed", "variant=subject_loss")
    assert math.isfinite(metrics["val/loss"])
    assert not same_weights(finished / "model.ckpt", tmp_path / "model.ckpt")
    assert {value.dtype for value in weights(tmp_path / "model.ckpt").values()} == {torch.float32}


def unified(*overrides):
    options = [
        f"+data.options.{n}={{base:demo,subjects:5,seconds:9,seed:{s}}}" for s, n in enumerate("ab")
    ]
    data = ["data=multi", "data.datasets=[a,b]", *options, *COHORT[3:]]
    return [*data, *TINY[len(COHORT) :], *overrides]


def test_unified_training_splits_and_scores_each_dataset(tmp_path):
    metrics, rows = run(tmp_path, base=unified()), read_csv(tmp_path / "subjects.csv")
    assert metrics["val/sample_f1"] == pytest.approx(
        (metrics["val/a/sample_f1"] + metrics["val/b/sample_f1"]) / 2
    )
    for name in "ab":
        right = [row["label"] == row["predicted"] for row in rows if row["dataset"] == name]
        assert metrics[f"test/{name}/subject_accuracy"] == np.mean(right)


def test_a_saved_checkpoint_scores_another_cohort_as_its_own_run_did(tmp_path):
    own = run(tmp_path / "run", base=unified("split=cohort", "split.test=[b]"))
    overrides = [*COHORT, f"checkpoint={tmp_path}/run"]
    later = evaluate(compose("evaluate", [*overrides, "data.seed=1"]), tmp_path / "b")
    assert later["test/sample_f1"] == pytest.approx(own["test/sample_f1"])
    with pytest.raises(EegadError, match="already seen 10 of the test subjects"):
        evaluate(compose("evaluate", overrides), tmp_path / "a")  # cohort a under another name


class Payload:
    def __reduce__(self):
        return print, ("unpickled",)


def test_foreign_checkpoints_are_refused_without_being_run(finished, tmp_path, capsys):
    content = torch.load(finished / "model.ckpt", weights_only=True)
    cases = {
        "more than tensors": {"format": 1, "x": Payload()},
        "Upgrade eegad": content | {"format": 2},
        "needs the model builtins.print": content | {"architecture": "builtins.print"},
        "incomplete": {"format": 1},
    }
    for message, changed in cases.items():
        torch.save(changed, tmp_path / "x.ckpt")
        with pytest.raises(EegadError, match=message):
            load_checkpoint(tmp_path / "x.ckpt")
    assert "unpickled" not in capsys.readouterr().out


def test_a_folder_from_a_later_release_is_left_alone(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(EegadError, match="Upgrade eegad"):
        run(tmp_path)
    assert read_json(tmp_path / "run.json") == {"format": 2}
