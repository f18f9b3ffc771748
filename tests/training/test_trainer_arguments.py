"""Each argument of Lightning's Trainer does what docs/lightning.md says."""

import inspect
import logging
import math
from pathlib import Path

import pytest
import torch
from fitting import documented, fit, flat
from jobs import COHORT, NET, OWN, run, write
from pytorch_lightning import Trainer

import eegad
from eegad.config.blocks import TrainerSettings
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.storage.files import read_csv, read_json
from eegad.training.arguments import passed_options, unused_options
from eegad.training.job import pretrain

TABLE = documented("The Trainer's arguments")
# A value other than the default, and how the Trainer shows that it has it.
HONOURED = {
    "accelerator": ("cpu", lambda t: t.strategy.root_device.type == "cpu"),
    "devices": (1, lambda t: t.num_devices == 1),
    "num_nodes": (1, lambda t: t.num_nodes == 1),
    "precision": ("bf16-mixed", lambda t: t.precision == "bf16-mixed"),
    "strategy": (
        {"_target_": "pytorch_lightning.strategies.SingleDeviceStrategy"},
        lambda t: t._accelerator_connector._strategy_flag is t.strategy,
    ),
    "max_epochs": (2, lambda t: t.global_step == 8),
    "max_steps": (10, lambda t: t.global_step == 10),
    "max_time": ("00:01:00:00", lambda t: any(hasattr(c, "time_remaining") for c in t.callbacks)),
    "min_epochs": (2, lambda t: t.min_epochs == 2),
    "min_steps": (6, lambda t: t.min_steps == 6),
    "val_check_interval": (3, lambda t: t.val_check_interval == 3),
    "check_val_every_n_epoch": (2, lambda t: t.lr_scheduler_configs[0].strict is False),
    "limit_train_batches": (2, lambda t: t.global_step == 6),
    "limit_val_batches": (2, lambda t: t.num_val_batches == [2]),
    "num_sanity_val_steps": (2, lambda t: t.num_sanity_val_batches == [2]),
    "accumulate_grad_batches": (3, lambda t: t.global_step == 6),
    "gradient_clip_val": (0.1, lambda t: t.gradient_clip_val == 0.1),
    "gradient_clip_algorithm": ("value", lambda t: t.gradient_clip_algorithm == "value"),
    "deterministic": (True, lambda t: torch.are_deterministic_algorithms_enabled()),
    "benchmark": (True, lambda t: torch.backends.cudnn.benchmark),
    "sync_batchnorm": (True, lambda t: t._accelerator_connector._layer_sync),  # one process
    "inference_mode": (False, lambda t: not t.test_loop.inference_mode),
    "detect_anomaly": (True, lambda t: t._detect_anomaly),
    "reload_dataloaders_every_n_epochs": (1, lambda t: t.fit_loop._last_train_dl_reload_epoch == 2),
    "enable_progress_bar": (True, lambda t: t.progress_bar_callback),
    "enable_model_summary": (True, lambda t: any("Summary" in c.state_key for c in t.callbacks)),
    "log_every_n_steps": (1, lambda t: t.log_every_n_steps == 1),
    "enable_autolog_hparams": (False, lambda t: not t.enable_autolog_hparams),
    "profiler": ("simple", lambda t: Path(t.default_root_dir, "fit-profile.txt").exists()),
}


def those(verb):
    return [name for name in TABLE if TABLE[name] == verb]


@pytest.fixture(autouse=True)
def torchs_own_flags():
    yield
    torch.use_deterministic_algorithms(False)
    torch.backends.cudnn.benchmark = False


def test_the_table_has_every_argument():
    assert set(TABLE) == set(inspect.signature(Trainer).parameters)
    assert set(TABLE) == {*HONOURED, *those("notes"), *those("refuses"), *those("debugs")}


@pytest.mark.parametrize("name", those("honours"))
def test_an_honoured_argument_works_with_averaging_selection_and_resuming(tmp_path, name):
    value, shows = HONOURED[name]
    whole = fit(tmp_path / "whole", **{name: value})
    assert shows(whole.trainer)
    per_epoch = whole.trainer.num_training_batches
    ends = [*whole.stepped[per_epoch - 1 : -1 : per_epoch], whole.stepped[-1]]
    torch.testing.assert_close(whole.validated[-1], torch.stack(ends).mean(0))
    assert torch.equal(flat(whole.model), whole.validated[-1])  # the loss falls throughout

    with pytest.raises(InterruptedError):
        fit(tmp_path / "cut", fail_in=1, **{name: value})
    resumed = fit(tmp_path / "cut", **{name: value})
    assert resumed.history == whole.history
    assert torch.equal(flat(resumed.model), flat(whole.model))


@pytest.mark.parametrize("name", those("notes"))
def test_an_argument_without_effect_gets_a_note(name):
    settings = TrainerSettings.parse({name: 1})
    assert f"trainer.{name} has no effect" in unused_options(settings)[0]
    assert not passed_options(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, name != "enable_checkpointing") for name in those("refuses")),
        *(("strategy", "ddp_spawn"), ("val_check_interval", "00:00:01:00"), ("max_steps", 0)),
        *(("val_check_interval", 9), ("profiler", "nice"), ("overfit_batches", 1.5)),
    ],
)
def test_a_refused_argument_is_named(tmp_path, name, value):
    with pytest.raises(EegadError, match=name):
        fit(tmp_path, **{name: value})


def test_validating_within_an_epoch_leaves_training_as_it_is(tmp_path):
    usual, often = fit(tmp_path / "a"), fit(tmp_path / "b", val_check_interval=0.5)
    assert torch.equal(torch.stack(usual.stepped), torch.stack(often.stepped))
    assert torch.equal(torch.stack(usual.validated), torch.stack(often.validated[1::2]))
    torch.testing.assert_close(often.validated[2], (usual.stepped[3] + usual.stepped[5]) / 2)


def test_the_schedule_spans_max_steps(tmp_path):
    rates = [row["lr"] for row in fit(tmp_path, max_epochs=200, max_steps=14).history]
    assert rates == pytest.approx([0.025 * (1 + math.cos(math.pi * e / 4)) for e in range(4)])


def test_max_time_validates_the_steps_that_it_allowed(tmp_path):
    done = fit(tmp_path, max_time={"seconds": 0.001}, min_steps=6, check_val_every_n_epoch=5)
    assert len(done.stepped) == 6 and len(done.validated) == 1
    torch.testing.assert_close(flat(done.model), (done.stepped[3] + done.stepped[5]) / 2)


def test_a_plateau_is_judged_only_in_epochs_with_a_score_also_after_resuming(tmp_path):
    options = {"patience": 0, "threshold": 0.99, "factor": 0.5}
    given = {"max_epochs": 7, "check_val_every_n_epoch": 2}
    given["optim"] = {"schedule": "ReduceLROnPlateau", "schedule_options": options}
    for epoch in (3, 4):
        with pytest.raises(InterruptedError):
            fit(tmp_path, fail_in=epoch, **given)
    assert [row["lr"] for row in fit(tmp_path, **given).history] == [0.05] * 4 + [0.025] * 2 + [
        0.0125
    ]


def test_debug_runs_leave_no_result_and_displace_none(workspace, caplog):
    write("mine.py", NET)
    run("run", base=OWN)
    stored = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    trials = {"debug=quick": 1, "debug=profile": 2}
    trials |= {f"+trainer.{name}=1": 1 + (name != "fast_dev_run") for name in those("debugs")}
    with caplog.at_level(logging.INFO):
        for override, epochs in trials.items():
            assert run("run", override, base=OWN) == {}
            assert len(read_csv(max(Path("run/debug").iterdir()) / "history.csv")) == epochs
    with pytest.raises(EegadError, match="no result to return"):
        eegad.run(*OWN, "debug=quick", folder="run")
    assert "run_training_epoch" in caplog.text
    assert all(path.read_bytes() == content for path, content in stored.items())
    left = {path.name for path in Path("run/debug").glob("*/*")}
    assert left == {"history.csv", "fit-profile.txt", "test-profile.txt"}


def test_a_debug_run_stores_no_encoder(workspace, cache):
    write("mine.py", NET)
    before = set(cache.glob("encoders/*"))
    run("run", "debug=quick", "pretraining.objective=contrastive", "split=loso", base=OWN)
    own = [*COHORT, "model=module", "model.network=mine.Net", "data.batch_size=8"]
    pretrain(compose("pretrain", [*own, "debug=overfit", "trainer.max_epochs=2"]), "run")
    assert len(list(Path("run").rglob("history.csv"))) == 3
    assert not list(Path("run").rglob("*.ckpt")) and not list(Path("run").rglob("*.json"))
    assert set(cache.glob("encoders/*")) == before


def test_a_resume_point_takes_or_refuses_each_change(workspace):
    write("mine.py", NET)
    run("first", base=OWN)
    for change in (
        *("optim.lr=0.5", "optim.optimizer=sgd"),
        *("select.monitor=val/loss", "callbacks.swa=null", "trainer.max_epochs=1"),
    ):
        with pytest.raises(EegadError, match=change.partition("=")[0]):
            run("next", "ckpt_path=first", change, base=OWN)
    run("next", "ckpt_path=first", "trainer.max_epochs=3", "data.batch_size=16", base=OWN)
    assert "data.batch_size is 16 and was 32" in " ".join(read_json(Path("next/run.json"))["notes"])
