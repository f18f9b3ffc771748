"""An option that would do nothing stops the job, or is named in its report."""

import argparse
import logging

import pytest
import yaml
from jobs import COHORT, write

import eegad
from eegad import cli
from eegad.config.overrides import as_meant, parse
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.reporting.run import Run
from eegad.reporting.sweep.refit import refit_command
from eegad.storage.files import read_json

SPECTRAL = [*COHORT, "model=spectral", "data.window=4"]


@pytest.fixture(autouse=True)
def own_log_handlers(monkeypatch):
    """Hydra leaves a handler on the output that pytest has captured."""
    monkeypatch.setattr(logging.root, "handlers", list(logging.root.handlers))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train +data.windw=2", "data.windw has no effect.*Did you mean data.window"),
        ("train ++data.shuffle_labels=false", "data.shuffle_labels has no effect"),
        ("train +lr=0.1", "Did you mean optim.lr"),
        ("train +optimizer={lr:0.1}", "optimizer.lr has no effect"),
        ("train +paths.cahce=x", "Did you mean paths.cache"),
        ("train +split.folds=3", "split.folds has no effect.*split=kfold"),
        ("train model=spectral optim.lr=0.1", "optim.lr has no effect: model=spectral"),
        ("train model=mlp variant=subject_loss", "optim.subject_loss.* no effect"),
        ("train data.root=mine", "data.root has no effect.*data=files"),
        ("train data=files +data.task=rest", "data.task has no effect: the reader of data=files"),
        ("train data=multi +data.task=rest", "data.options.DATASET.task"),
        ("train +model.n_classes=3", "model.n_classes has no effect"),
        ("train pretraining.lr=0.1", "Add pretraining.objective"),
        ("train +logger.project=x", "logger=wandb"),
        ("pretrain +vote.rule=mean", "vote.rule has no effect"),
        ("evaluate checkpoint=. +vote.rule=mean", "the checkpoint decides"),
        ("prepare +data.sfreq=100", "Did you mean data.preprocessing.sfreq"),
        ("audit +permutation=9", "Did you mean permutations"),
        ("channels subjects=[a] per_class=2", "per_class has no effect"),
    ],
)
def test_an_option_without_effect_is_refused(line, message):
    command, *overrides = line.split()
    with pytest.raises(EegadError, match=message):
        compose(command, overrides)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train optim.learning_rate=1", "Did you mean optim.lr?"),
        ("train +optim.learning_rate=1", "Did you mean optim.lr?"),
        ("train -m model=spectral data.max_windows=4,null", "data.max_windows has no effect"),
        ("search model=spectral optim.lr=0.1,0.2", "optim.lr has no effect"),
        ("prepare --config-name mine", "there is no mine.yaml"),
        ("train --config-name pretrain", "eegad's own configs"),
        ("train --config-path .", "holds no train.yaml"),
        ("train --package model", "Add --cfg job"),
        ("train --experimental-rerun config.pickle", "reads a pickle"),
        ("train data=files data.labels={1_1:AD}", "reads the name 1_1"),
    ],
)
def test_the_command_stops_with_a_plain_message(workspace, capsys, line, message):
    with pytest.raises(SystemExit, match="1"):
        cli.main(line.split())
    assert message in capsys.readouterr().err and not list(workspace.rglob("metrics.json"))


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("+rate=0.1 optim.lr=${rate}", "rate"),
        ("data.reader=mine.read +data.gain=2", "data.gain"),
        ("model=spectral trainer.max_epochs=2", "trainer.max_epochs"),
        ("+data.windw=2 allow_unused=true", "data.windw"),
        ("experiment=adformer/binary +disease.padic=DEM", "disease.padic"),
    ],
)
def test_a_released_use_passes_with_a_warning(caplog, line, key):
    (note,) = compose("train", line.split())["option_notes"]
    assert note.startswith(f"{key} ") and note in caplog.text


def test_a_sweep_over_models_passes_and_each_report_names_the_option(workspace):
    sweep = [*COHORT, "model=spectral,markers", "data.max_windows=1"]
    cli.main(["train", "-m", *sweep, "+t=4", "data.window=${t}", "hydra.sweep.dir=sweep"])
    for job in ("0", "1"):
        page = (workspace / "sweep" / job / "report.html").read_text()
        assert "data.max_windows has no effect" in page and "t is not an option" in page
    assert "max_windows" not in refit_command(Run.load(workspace / "sweep/0"))


def test_a_finished_job_is_kept_and_gets_the_note(workspace):
    first = eegad.run(*SPECTRAL, folder="run")
    trained = (first.folder / "model.ckpt").stat().st_mtime_ns
    again = eegad.run(*SPECTRAL, "+lr=1", "allow_unused=true", folder="run")
    assert [note[:16] for note in again.notes if note not in first.notes] == ["lr has no effect"]
    assert (first.folder / "model.ckpt").stat().st_mtime_ns == trained


def test_a_model_of_ones_own_without_steps_gets_a_note(workspace):
    write(
        "mine.py", "from eegad.models.baselines.spectral import Spectral\nclass Own(Spectral): ..."
    )
    run = eegad.run(*SPECTRAL, "model._target_=mine.Own", "optim.lr=0.1", folder="run")
    assert any(note.startswith("optim.lr has no effect") for note in run.notes)


def test_the_users_own_files_are_checked(workspace):
    def own(text):
        write("own/experiment/mine.yaml", f"# @package _global_\n{text}")
        return compose("train", ["experiment=mine"], "own")

    with pytest.raises(EegadError, match=r"data\.windw has no effect"):
        own("data: {windw: 2}")
    with pytest.raises(EegadError, match="line 2: YAML reads 010 in exclude as 8"):
        own("exclude: ['007', 5, 010]")
    assert own("vote: {keep: 0.2}")["option_notes"][0].startswith("vote.keep has no effect")
    assert "option_notes" not in own("data: {window: 2}\npaths:\n  cache: a/${seed}")
    write("own/data/clinic.yaml", "defaults: [files, _self_]\npatern: a")
    with pytest.raises(EegadError, match=r"data\.patern has no effect.*Did you mean pattern"):
        compose("train", ["data=multi", "data.datasets=[clinic]"], "own")
    write("own/model/adformer.yaml", "n_layers: 1")
    assert "model/adformer.yaml is not read" in own("seed: 1")["option_notes"][0]


@pytest.mark.parametrize("flags", ["-cd own --config-name mine", "-cp own -cn=mine.yaml"])
def test_a_top_config_of_ones_own_is_used(workspace, flags):
    write("own/mine.yaml", "defaults: [train, override model: spectral, _self_]\nseed: 7")
    cli.main(["train", *flags.split(), *COHORT, "data.window=4"])
    (record,) = map(read_json, workspace.glob("outputs/*/run.json"))
    assert (record["model"], record["seed"]) == ("spectral", 7)


@pytest.mark.parametrize("name", ["1_1", "007", "1e3", "1.50", "true", "nan", "+1", "-0", "a b"])
def test_a_name_stays_as_it_was_typed(name):
    def value(override):
        return parse([as_meant(override)])[0].value()

    assert value(f"split.test=[{name}, 5,'{name}']") == [name, 5, name]
    assert value(f"data.root={name}") == value(f"+data.positive={name}") == name
    nested = value(f"+data={{window:1e1,options:{{a:{{classes:[{name}]}}}}}}")
    assert nested == {"window": 10.0, "options": {"a": {"classes": [name]}}}
    (sweep,) = parse([as_meant(f"exclude=[{name}],[x]")])
    assert value(f"key={next(sweep.sweep_string_iterator())}") == [name]


def test_plus_sets_an_option_that_exists():
    cfg = compose("train", ["+data.window=2", "+split=fixed", "split.test=[1_1]"])
    assert (cfg["data"]["window"], cfg["split"]["seed"], cfg["split"]["test"]) == (2, 42, ["1_1"])


def test_commands_start_where_argparse_checks_help_as_in_python_3_14(monkeypatch, capsys):
    add = argparse._ActionsContainer.add_argument

    def checking(self, *names, **options):
        assert isinstance(options.get("help", ""), str | None), "badly formed help string"
        return add(self, *names, **options)

    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", checking)
    cli.main(["prepare", "+seed=3", "--cfg", "job"])
    assert yaml.safe_load(capsys.readouterr().out)["seed"] == 3
