"""`dry_run=true` says what a command would do, and leaves every result alone."""

import re
import time

import pytest
import torch
from jobs import COHORT, TINY, command, interrupt, run, write

from eegad import evaluate, pretrain, train
from eegad.entry import compose
from eegad.models import ADformer
from eegad.models.cost import PeakMemory
from eegad.preprocessing.names import STANDARD
from eegad.training import dry_run
from eegad.training.components import build, build_model
from eegad.training.size import bytes_per_window


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in re.findall(r"^\d+  .*", text, re.M)]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_sweep_is_listed_with_what_is_finished_and_what_would_fail(tmp_path, monkeypatch, capsys):
    sweep = ["-m", *TINY, "split=kfold", "split.folds=3", f"hydra.sweep.dir={tmp_path}"]
    with interrupt(monkeypatch, after_epochs=9 + 4):
        train.main([*sweep, "data.window=1,2"])
    monkeypatch.undo()
    before, _ = files(tmp_path), capsys.readouterr()
    with pytest.raises(SystemExit, match="1"):
        train.main([*sweep, "data.window=3,2,99,1", "dry_run=true"])
    shown = capsys.readouterr()
    assert files(tmp_path) == before and not (tmp_path / "2").exists()
    assert [row[1:4] for row in rows(shown.out)] == [
        ["to do", "3", "0"],
        ["begun", "3", "1"],
        ["would fail", "data.window=99"],
        ["finished", "3", "3"],
    ]
    assert "Job 2: data.window=99 s is longer" in shown.out
    assert "Folds left: 5 of 9." in shown.out and "1 of 4 jobs would fail" in shown.err


def test_an_experiment_counts_a_shared_encoder_once_and_is_not_submitted(workspace, capsys):
    write(
        "conf/experiment/mine.yaml",
        """
        # @package _global_
        defaults: [/experiment/_sweep, _self_]
        pretraining: {objective: contrastive, max_epochs: 7, batch_size: 16}
        hydra: {sweeper: {params: {optim.lr: "0.1,0.2"}}}
        """,
    )
    train.main([*TINY, "experiment=mine", "-cd", "conf", "trainer=slurm", "dry_run=true"])
    shown = capsys.readouterr().out
    assert [row[-1] for row in rows(shown)] == ["optim.lr=0.1", "optim.lr=0.2"]
    assert "Job 0: It first pretrains its encoder" in shown
    assert [path.name for path in workspace.iterdir()] == ["conf"]


def test_pretraining_and_testing_have_a_dry_run_and_so_has_a_script(workspace, capsys):
    spectral = [*COHORT, "model=spectral"]
    run(workspace / "trained", "trainer.max_epochs=1")
    pretrain.main([*TINY, "dry_run=true"])
    evaluate.main([*COHORT, "checkpoint=trained", "allow_seen=true", "dry_run=true"])
    assert run(workspace / "not", "data.window=2", "dry_run=true", base=spectral) == {}
    assert capsys.readouterr().out.count("This was a dry run.") == 3
    assert [path.name for path in workspace.iterdir()] == ["trained"]


def test_a_job_that_is_too_large_is_named_and_timed_on_a_smaller_batch(
    tmp_path, monkeypatch, capsys
):
    sizes, forward = [], ADformer.forward
    monkeypatch.setattr(ADformer, "forward", lambda m, x: sizes.append(len(x)) or forward(m, x))
    memory = dry_run.psutil.virtual_memory()._replace(total=2**28)
    monkeypatch.setattr(dry_run.psutil, "virtual_memory", lambda: memory)
    run(tmp_path, "dry_run=true")
    assert "unlikely to fit in memory" in capsys.readouterr().out
    assert max(sizes) <= 8


@pytest.mark.parametrize("chosen", [["model=lead_small"], ["model=lead2_small", "objective=lead2"]])
def test_pretraining_needs_about_twice_the_memory_of_its_encoder(chosen):
    config = compose("pretrain", chosen)
    encoder = build_model(config, STANDARD, config["data"]["preprocessing"]["sfreq"], 2)
    alone = bytes_per_window(encoder)
    assert 1.5 < bytes_per_window(build("objective", config["objective"], encoder)) / alone < 2.5


def test_the_memory_of_a_few_windows_predicts_that_of_a_whole_step():
    model = ADformer(19, 128, 2, [8], [19], n_layers=4, d_model=32, d_ff=64, n_heads=4)
    with PeakMemory() as step:
        model(torch.randn(128, 19, 128)).sum().backward()
    assert 0.75 < 128 * bytes_per_window(model) / step.peak < 1.05
    assert bytes_per_window(model, recompute=True) < 0.6 * bytes_per_window(model)


@pytest.mark.long
def test_the_time_is_within_a_factor_of_one_and_a_half(tmp_path):
    job = [*TINY, "data.seconds=60", "split=kfold", "split.folds=3", "trainer.max_epochs=25"]
    job += ["select.patience=null", f"hydra.run.dir={tmp_path}"]
    said = re.search(r"Time: about (\d+) s", command("eegad.train", *job, "dry_run=true").stdout)
    began = time.monotonic()
    assert command("eegad.train", *job).returncode == 0
    assert 1 / 1.5 < int(said[1]) / (time.monotonic() - began) < 1.5
