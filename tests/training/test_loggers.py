"""Lightning's loggers, callbacks, optimisers and schedulers, through the real libraries."""

import json
import math
import socket
import time

import pytest
import torch
import wandb
from jobs import COHORT, NET, OWN, interrupt, run, same_weights, write
from offline_wandb import wandb_records

from eegad.errors import EegadError
from eegad.models.recipe import Recipe
from eegad.reporting import wandb_logging
from eegad.storage.files import read_csv, read_json

TALKER = """
    from torch import nn
    from eegad.models import SignalClassifier

    class Talker(SignalClassifier):
        def __init__(self, n_channels, n_times, n_classes, **common):
            super().__init__(n_channels, n_times, n_classes, **common)
            self.head = nn.Linear(n_channels, n_classes)

        def encode(self, x):
            return x[..., :9].mean(-1)

        def training_step(self, batch, index):
            self.log("mine/answer", 42.0)
            return super().training_step(batch, index)
"""
TALKING = [
    *(*COHORT, "model=module", "model.network=talker.Talker", "trainer.max_epochs=2"),
    "+callbacks.lr._target_=pytorch_lightning.callbacks.LearningRateMonitor",
]
FOLDS = ["split=kfold", "split.folds=2"]
EXPECTED = {"mine/answer", "lr-AdamW", "train/loss", "val/subject_f1"}


@pytest.fixture(autouse=True)
def models(workspace):
    write("talker.py", TALKER)
    write("mine.py", NET)


def history_of(records):
    rows = (r.history.item for r in records if r.HasField("history"))
    return [{i.key or i.nested_key[0]: json.loads(i.value_json) for i in row} for row in rows]


@pytest.mark.parametrize("logger", [[], ["+logger._target_=pytorch_lightning.loggers.CSVLogger"]])
def test_a_models_own_log_and_stock_callbacks_reach_the_csv_logger(tmp_path, logger):
    run(tmp_path, *logger, base=TALKING)
    (path,) = tmp_path.glob("logs/**/metrics.csv")
    assert set(read_csv(path)[0]) >= EXPECTED | ({"test/subject_f1"} if logger else set())


def test_tensorboard_gets_a_curve_per_fold_and_the_final_scores(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    metrics = run(tmp_path, "logger=tensorboard", *FOLDS, base=TALKING)
    fold = EventAccumulator(str(tmp_path / "tensorboard/fold-01")).Reload()
    assert set(fold.Tags()["scalars"]) >= EXPECTED
    losses = [float(row["val/loss"]) for row in read_csv(tmp_path / "fold-01/history.csv")]
    assert [event.value for event in fold.Scalars("val/loss")] == pytest.approx(losses)
    (final,) = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("test/sample_f1")
    assert final.value == pytest.approx(metrics["test/sample_f1"])


def test_mlflow_keeps_one_local_run_through_an_interruption(tmp_path, monkeypatch):
    with interrupt(monkeypatch, 1):
        run(tmp_path, "logger=mlflow", base=TALKING)
    metrics = run(tmp_path, "logger=mlflow", base=TALKING)
    from mlflow import MlflowClient

    client = MlflowClient((tmp_path / "mlruns").as_uri())
    (logged,) = client.search_runs([client.get_experiment_by_name("eegad").experiment_id])
    assert (logged.info.status, logged.data.params["seed"]) == ("FINISHED", "41")
    assert set(logged.data.metrics) >= EXPECTED
    assert logged.data.metrics["test/sample_f1"] == metrics["test/sample_f1"]
    assert len(client.get_metric_history(logged.info.run_id, "val/loss")) == 2


def test_a_resumed_job_continues_its_wandb_run_with_curves_that_the_dashboard_plots(
    tmp_path, monkeypatch
):
    with interrupt(monkeypatch, 1):
        run(tmp_path, "logger=wandb", *FOLDS, base=TALKING)
    time.sleep(1)  # wandb names its folders by the second
    run(tmp_path, "logger=wandb", *FOLDS, base=TALKING)
    parts = [wandb_records(tmp_path, index) for index in (0, 1)]
    starts = [next(r.run for r in part if r.HasField("run")) for part in parts]
    assert starts[0].run_id == starts[1].run_id
    assert {"git", "code"} <= {item.key for item in starts[0].config.update}
    rows = history_of(parts[1])
    assert {f"fold-01/{key}" for key in EXPECTED} <= {key for row in rows for key in row}
    folds = [read_csv(tmp_path / f"fold-0{i}/history.csv") for i in (0, 1)]
    means = [(float(a["val/loss"]) + float(b["val/loss"])) / 2 for a, b in zip(*folds, strict=True)]
    assert [(r["epoch"], r["val/loss"]) for r in rows if "val/loss" in r] == [
        (epoch, pytest.approx(mean)) for epoch, mean in enumerate(means)
    ]


@pytest.fixture
def wandb_home(tmp_path, monkeypatch):
    """A home whose wandb settings point at a closed port on this machine."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{probe.getsockname()[1]}"
    wandb.teardown()
    for name in ("WANDB_MODE", "WANDB_API_KEY", "WANDB_BASE_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WANDB_CONFIG_DIR", str(tmp_path))
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("WANDB_INIT_TIMEOUT", "2")

    def configure(login, setting=""):
        (tmp_path / "settings").write_text(f"[default]\nbase_url = http://{server}\n{setting}\n")
        key = "a" * 40
        (tmp_path / "netrc").write_text(f"machine {server}\n login user\n password {key}\n" * login)

    yield configure
    wandb.teardown()


@pytest.mark.parametrize(
    ("login", "setting", "modes", "said"),
    [
        (True, "mode = offline", [None], ""),
        (False, "", ["offline"], "No W&B login"),
        (True, "", [None, "offline"], "W&B cannot be used"),
    ],
    ids=["wandb offline", "no login", "self-hosted login and an outage"],
)
def test_wandb_decides_the_mode_and_nothing_ends_the_job(
    wandb_home, tmp_path, monkeypatch, caplog, login, setting, modes, said
):
    wandb_home(login, setting)
    asked, init = [], wandb.init
    monkeypatch.setattr(
        wandb_logging.wandb, "init", lambda **o: asked.append(o["mode"]) or init(**o)
    )
    run(tmp_path / "run", "logger=wandb", base=OWN)
    assert asked == modes and said in caplog.text
    assert read_json(tmp_path / "run/run.json")["status"] == "finished"
    assert any("val/loss" in row for row in history_of(wandb_records(tmp_path / "run")))


def rates(recipe, epochs, steps):
    built = recipe.build([torch.nn.Parameter(torch.zeros(1))], epochs, steps=steps)
    optimizer, schedule, seen = built["optimizer"], built["lr_scheduler"], []
    for _ in range(steps if schedule["interval"] == "step" else epochs):
        seen.append(optimizer.param_groups[0]["lr"])
        optimizer.step()
        schedule["scheduler"].step()
    return seen


def test_warm_up_rises_in_a_line_and_then_follows_a_cosine():
    rising = [0.01 + 0.99 * step / 8 for step in range(8)]
    falling = [(1 + math.cos(math.pi * step / 32)) / 2 for step in range(32)]
    assert rates(Recipe(lr=1, schedule="warmup", warmup_epochs=2), 10, 40) == pytest.approx(
        rising + falling
    )


def test_one_cycle_peaks_at_the_rate_after_three_tenths_of_the_steps():
    seen = rates(Recipe(optimizer="sgd", lr=0.5, schedule="one_cycle"), 10, 100)
    assert (seen.index(max(seen)), max(seen), seen[0]) == (29, 0.5, pytest.approx(0.02))


def test_any_of_torchs_optimisers_and_schedulers_takes_its_own_options():
    recipe = Recipe(
        "torch.optim.RMSprop",
        lr=1,
        schedule="StepLR",
        optimizer_options={"alpha": 0.5},
        schedule_options={"step_size": 2, "gamma": 0.5},
    )
    optimizer = recipe.build([torch.nn.Parameter(torch.zeros(1))], 5)["optimizer"]
    assert (type(optimizer), optimizer.defaults["alpha"]) == (torch.optim.RMSprop, 0.5)
    assert rates(recipe, 5, 50) == [1, 1, 0.5, 0.5, 0.25]


@pytest.mark.parametrize(
    "recipe",
    [
        ["optim.optimizer=sgd", "optim.schedule=one_cycle"],
        ["optim.schedule=warmup", "data.workers=1"],
        ["optim.schedule=ReduceLROnPlateau", "+optim.schedule_options={patience:0,threshold:9}"],
    ],
    ids=["one cycle", "warm-up", "plateau"],
)
def test_each_kind_of_schedule_resumes_to_the_same_weights(tmp_path, monkeypatch, recipe):
    overrides = [*recipe, "optim.lr=0.01", "trainer.max_epochs=4", "select.weights=last"]
    run(tmp_path / "whole", *overrides, base=OWN)
    with interrupt(monkeypatch, 2):
        run(tmp_path / "cut", *overrides, base=OWN)
    run(tmp_path / "cut", *overrides, base=OWN)
    assert len({row["lr"] for row in read_csv(tmp_path / "cut/history.csv")}) >= 3
    assert same_weights(tmp_path / "whole/model.ckpt", tmp_path / "cut/model.ckpt")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("optim.optimizer=adamm", "Did you mean Adam"),
        ("optim.schedule=StepLR", r"step_size.*\+optim.schedule_options"),
        ("+logger._target_=torch.nn.Linear", "not a Lightning logger"),
        ("+logger._target_=nowhere.Logger", "logger._target_=nowhere.Logger cannot be imported"),
        ("+logger.colour=red", "colour"),
        ("+callbacks.x._target_=pytorch_lightning.callbacks.EarlyStopping", "callbacks.x.*monitor"),
    ],
)
def test_a_wrong_logger_callback_or_optimiser_is_named(tmp_path, override, message):
    with pytest.raises(EegadError, match=message):
        run(tmp_path, override, base=OWN)
