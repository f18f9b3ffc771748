"""`eegad.compare`, and the command that fits the winner."""

import shlex

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from jobs import COHORT, run
from made_runs import make_run

from eegad import cli
from eegad.entry import compose
from eegad.reporting.run import Run
from eegad.reporting.sweep.frames import compare
from eegad.reporting.sweep.refit import literal, refit_command


def test_results_are_data_frames_and_show_in_a_notebook(tmp_path):
    for c, val, wrong in ((0.5, [0.9, 0.6], [0, 1]), (2, [0.7, 0.7], [2])):
        config = {"model.c": c, "model.note": f"<b{c}>"}
        make_run(tmp_path / str(c), folds=2, val=val, wrong=wrong, config=config)
    make_run(tmp_path / "stopped", status="running")
    report = compare(tmp_path)
    assert report.selected.subject_accuracy.item() == pytest.approx(0.95)
    assert report.rows[["model.c", "wins"]].values.tolist() == [[0.5, 1], [2, 1]]
    assert report.rows["val/subject_f1"].tolist() == pytest.approx([0.75, 0.7])
    assert report.choices.fold.tolist() == [0, 1] and report.pairs.discordant.item() == 3
    assert report.left_out.jobs.item() == "stopped" and report.models.empty
    shown = report._repr_html_()
    assert "Nested estimate: subject F1 0.950" in shown and "&lt;b2&gt;" in shown
    assert "0.950" in repr(report) and "ranking" in report.figures()
    assert not (tmp_path / "report.json").exists()
    assert report.save(tmp_path / "out").with_suffix(".json").exists()


def test_the_printed_command_fits_the_winner_on_everyone(tmp_path):
    """Runs made from Python record no overrides, so the command has to find them."""
    base = [*COHORT, "model=spectral", "split=kfold", "split.folds=2", "split.validation=0.4"]
    for window in (2, 3):
        run(tmp_path / f"sweep/{window}", f"data.window={window}", "model.c=3", base=base)
    report = compare(tmp_path / "sweep")
    _, *arguments = shlex.split(report.selected.command.item())
    cli.main([*arguments, f"hydra.run.dir={tmp_path}/final"])
    final, winner = Run.load(tmp_path / "final"), Run.load(report.rows.folders[0][0])
    final.config["data"]["jobs"] = 1  # it belongs to the machine
    for block in ("model", "data", "optim", "vote", "seed"):
        assert final.config[block] == winner.config[block]
    (fold,) = final.split
    assert (len(fold["train"]), len(fold["val"]), fold["test"]) == (6, 4, [])
    assert (tmp_path / "final/model.ckpt").exists()


@pytest.mark.parametrize(
    "typed",
    [
        "experiment=dtca/hc_ad seed=0",
        "experiment=lead/base seed=42",
        "experiment=transfer/cross_cohort model=mtdnet split.test=[adftd]",
        "model=eegnet split=kfold split.repeats=3 resume=false +trainer.min_epochs=2",
    ],
)
def test_the_command_changes_the_split_and_nothing_else(tmp_path, typed):
    config = compose("train", typed.split())
    info = {"kind": "train", "overrides": typed.split(), "model": config["model"]["name"]}
    arguments = shlex.split(refit_command(Run(tmp_path, info, config, {}, [])))[2:]
    assert ("hydra.mode=RUN" in arguments) == ("experiment" in typed)
    made = compose("train", arguments)
    share = config["split"].get("validation", 0.2)
    split = {"name": "none", "validation": share, "train_share": 1.0}
    assert made == config | {"split": split, "resume": True}


def test_the_command_finds_the_config_of_a_wrapped_network(tmp_path):
    config = compose("train", ["model=braindecode", "model.network=EEGNet"])
    command = refit_command(Run(tmp_path, {"kind": "train"}, config, {}, []))
    assert compose("train", shlex.split(command)[2:])["model"] == config["model"]


_TEXT = st.text(st.sampled_from(list("ab1e.-/ ,='\"\\[é")), max_size=6) | st.just("null")


@given(st.recursive(st.none() | st.booleans() | st.floats(-1e9, 1e9) | _TEXT, st.lists))
def test_a_value_survives_hydras_parser(value):
    (parsed,) = OverridesParser.create().parse_overrides([f"key={literal(value)}"])
    assert parsed.value() == value
