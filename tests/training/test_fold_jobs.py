"""A job's folds side by side: the same result, whatever runs where and whatever goes wrong."""

import math
import subprocess
import sys
import threading
from types import SimpleNamespace

import pexpect
import psutil
import pytest
import torch
from fold_hooks import hook, wait_for
from jobs import TINY, run, same_weights
from offline_wandb import wandb_records

from eegad.config.jobs import TrainSettings
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.processes.pool import using_threads
from eegad.storage.files import read_csv, read_json
from eegad.storage.locks import is_held, locked
from eegad.training import sharing
from eegad.training.devices.hardware import Hardware, Slot, any_slot
from eegad.training.fold_pool import run_apart
from eegad.training.plan import plan_training
from eegad.training.sharing import Sharing, check_fold_jobs, share_devices

FOLDS = ["split=kfold", "split.folds=3"]
TWO = [*FOLDS, "trainer.fold_jobs=2"]
NAMES = ["fold-00", "fold-01", "fold-02"]


def planned(folder, *overrides):
    return plan_training(TrainSettings.parse(compose("train", [*TINY, *overrides])), folder)


def assert_same(one, other):
    assert all(same_weights(one / n / "model.ckpt", other / n / "model.ckpt") for n in NAMES)
    assert (one / "subjects.csv").read_text() == (other / "subjects.csv").read_text()


@pytest.fixture(scope="module")
def in_turn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in-turn")
    run(folder, *FOLDS, "trainer.fold_jobs=1")
    return folder


@pytest.mark.long
def test_two_folds_train_at_once_and_give_the_result_of_one_at_a_time(
    tmp_path, monkeypatch, in_turn
):
    monkeypatch.setenv("FOLDS_AT_ONCE", "2")
    run(tmp_path, *TWO, hook("Meet"), "logger=wandb", "data.workers=2")
    assert_same(tmp_path, in_turn)
    assert len({(tmp_path / name / "process").read_text() for name in NAMES}) == 2
    assert len(list(tmp_path.glob("wandb/offline-run-*"))) == 1
    items = [item for record in wandb_records(tmp_path) for item in record.history.item]
    logged = [item.key or item.nested_key[0] for item in items]
    assert [logged.count(f"{name}/val/subject_f1") for name in NAMES] == [3, 3, 3]


def test_workers_give_the_result_of_one_process(tmp_path, in_turn):
    run(tmp_path, *TWO)
    assert_same(tmp_path, in_turn)


@pytest.mark.long
@pytest.mark.parametrize("logger", ["csv", "tensorboard", "mlflow"])
def test_other_loggers_get_every_fold(tmp_path, logger):
    run(tmp_path, *TWO, f"logger={logger}")
    top = tmp_path / {"csv": "logs", "mlflow": "mlruns"}.get(logger, logger)
    written = [str(path) for path in top.rglob("*") if path.is_file() and path.stat().st_size]
    assert all(any(name in path for path in written) for name in NAMES)


@pytest.mark.parametrize(
    ("trouble", "jobs", "message"),
    [
        ("fail", 1, "this fold is broken"),
        pytest.param("fail", 2, "this fold is broken", marks=pytest.mark.long),
        pytest.param("die", 2, "killed", marks=pytest.mark.long),
    ],
)
def test_a_failed_fold_does_not_stop_the_others_and_is_continued(
    tmp_path, monkeypatch, in_turn, trouble, jobs, message
):
    job = [*FOLDS, f"trainer.fold_jobs={jobs}", hook("Trouble")]
    monkeypatch.setenv("TROUBLE", f"{trouble} fold-00")
    with pytest.raises((ValueError, EegadError), match=message):
        run(tmp_path, *job)
    assert [(tmp_path / name / "fold.json").exists() for name in NAMES] == [False, True, True]
    assert read_json(tmp_path / "run.json")["error"].startswith("Fold 1 of 3: ")
    assert not (tmp_path / "metrics.json").exists()
    monkeypatch.delenv("TROUBLE")
    run(tmp_path, *job)
    assert_same(tmp_path, in_turn)


@pytest.mark.long
@pytest.mark.parametrize(("stop", "status"), [("kill", "running"), ("terminate", "interrupted")])
def test_a_stopped_job_leaves_no_worker_and_loses_only_the_running_epochs(
    tmp_path, monkeypatch, in_turn, stop, status
):
    monkeypatch.setenv("PYTHONPATH", ":".join(sys.path))
    monkeypatch.setenv("TROUBLE", "hold fold-00 fold-01")
    job = [*TWO, hook("Trouble")]
    line = [sys.executable, "-m", "eegad.train", *TINY, *job, f"hydra.run.dir={tmp_path}"]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        wait_for(lambda: len(list(tmp_path.glob("*/held"))) == 2)
        workers = psutil.Process(process.pid).children(recursive=True)
        getattr(process, stop)()
    assert process.returncode in (-9, 143)
    wait_for(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers), 20)
    assert read_json(tmp_path / "run.json")["status"] == status
    assert [len(read_csv(tmp_path / name / "history.csv")) for name in NAMES[:2]] == [1, 1]
    monkeypatch.delenv("TROUBLE")
    run(tmp_path, *job, "trainer.fold_jobs=1")
    assert_same(tmp_path, in_turn)


@pytest.mark.long
def test_a_terminal_gets_one_display(tmp_path):
    line = ["-m", "eegad.train", *TINY, *TWO, f"hydra.run.dir={tmp_path}"]
    shown = pexpect.spawn(sys.executable, line, timeout=200, encoding="utf-8").read()
    assert "0 of 3 folds" in shown and "Fold 3 of 3 has finished." in shown
    assert "Training:" not in shown and "Epoch 0" not in shown  # a worker's own bar
    assert "Fold 2 of 3: epoch   2" in (tmp_path / "train.log").read_text()


@pytest.mark.long
def test_folds_take_the_devices_that_are_free_and_give_one_to_a_job_that_waits(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("TROUBLE", "hold fold-00 fold-01")
    spec = planned(tmp_path / "job", "split=kfold", "trainer.max_epochs=2", hook("Trouble"))
    slots = tuple(Slot(device, tmp_path / f"{device}.lock") for device in range(3))
    shared = Sharing(Hardware("cpu", (0,), 1, "32-true"), 3, 1, slots, math.inf)
    job = threading.Thread(target=run_apart, args=(spec, list(range(5)), shared, None))

    def let_go(name):
        wait_for(slots[1].lock.with_suffix(".wanted").exists)
        while not (spec.folder / name / "fold.json").exists():
            (spec.folder / name / "held").unlink(missing_ok=True)

    with locked(slots[0].lock):
        job.start()
        wait_for(lambda: len(list(spec.folder.glob("*/held"))) == 2)
        assert not (spec.folder / "fold-02").exists()
        threading.Thread(target=let_go, args=["fold-00"]).start()
        with any_slot(slots) as taken:
            assert taken.device == 1 and len(spec.unfinished_folds()) == 4
    let_go("fold-01")
    job.join()
    assert not spec.unfinished_folds() and not any(is_held(slot.lock) for slot in slots)


@pytest.fixture
def four_gpus(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGAD_LOCK_DIR", str(tmp_path))
    fakes = {
        "device_count": lambda: 4,
        "is_available": lambda: True,
        "get_device_capability": lambda _: (8, 6),
        "get_device_properties": lambda n: SimpleNamespace(uuid=n, total_memory=24e9),
    }
    for name, function in fakes.items():
        monkeypatch.setattr(torch.cuda, name, function)


@pytest.mark.parametrize(
    ("overrides", "processes", "at_once", "locks"),
    [
        ("split=kfold", 1, 4, 4),
        ("split=loso trainer=per_gpu trainer.jobs_per_gpu=2", 1, 8, 8),
        ("split=kfold trainer.fold_jobs=2", 1, 2, 4),
        ("split=kfold trainer.devices=[1,3]", 1, 2, 2),
        ("split=kfold trainer=gpu", 1, 1, 0),
        ("split=kfold trainer.fold_jobs=1", 4, 1, 0),
        ("split=kfold trainer=ddp", 4, 1, 0),
        ("split=mccv", 4, 1, 0),
        ("split=mccv trainer=per_gpu", 1, 1, 4),
    ],
)
def test_folds_spread_over_gpus_and_one_fold_uses_ddp(
    tmp_path, four_gpus, overrides, processes, at_once, locks
):
    spec = planned(tmp_path, *overrides.split())
    found = share_devices(spec)
    assert (found.hardware.world_size, found.at_once, len(found.slots)) == (
        processes,
        at_once,
        locks,
    )


def test_cores_are_shared_out_within_the_memory_and_threads_do_not_follow_fold_jobs(
    tmp_path, monkeypatch
):
    def shared(*overrides, cores=8):
        spec = planned(tmp_path, "split=kfold", "split.folds=4", *overrides)
        with using_threads(cores):
            found = share_devices(spec)
        return found.at_once, found.threads

    monkeypatch.setattr(sharing, "_memory", lambda cores: 64e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64e9))
    assert shared() == (4, 2)
    assert shared("trainer.fold_jobs=1") == (1, 2)
    assert shared("trainer.threads=4") == (2, 4)
    assert shared(cores=1) == (1, None)  # as inside a sweep that has a job on each core
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=3e9))
    assert shared() == (2, 2)


def test_the_threads_that_are_asked_for_are_used(tmp_path):
    run(tmp_path / "job", "trainer.threads=2", "trainer.max_epochs=1", hook("Meet"))
    assert (tmp_path / "job/process").read_text().split()[1] == "2"
    assert torch.get_num_threads() == 1


def test_fold_jobs_that_cannot_be_kept_to_is_refused_or_noted(tmp_path, four_gpus):
    with pytest.raises(EegadError, match=r"fold_jobs=2 cannot be used: under trainer=ddp"):
        run(tmp_path, *TWO, "trainer=ddp")
    single = planned(tmp_path, "trainer.fold_jobs=2")
    check_fold_jobs(single)
    assert single.notes[-1] == "trainer.fold_jobs=2 has no effect. This job has one fold."
    spec = planned(tmp_path, "split=kfold", "trainer.fold_jobs=5")
    with pytest.raises(EegadError, match="more than the 4 folds"):
        check_fold_jobs(spec)
