"""Several users, old drivers and cluster launchers, as far as they can be tried without GPUs."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import hydra
import psutil
import pytest
import torch
from jobs import COHORT, NET, OWN, TINY, command, run, write

from eegad import train
from eegad.entry import CONF, compose
from eegad.errors import EegadError
from eegad.storage.files import read_json
from eegad.storage.locks import is_held
from eegad.training.devices import processes
from eegad.training.devices.cluster import children_ignore_timeout_signal, external_launch
from eegad.training.devices.hardware import Hardware, any_slot, free_slot, gpu_slots, resolve

ALICE, BOB, TEAM = 61001, 61002, 61000
SPECTRAL = [*COHORT, "model=spectral", "data.window=4"]
as_root = pytest.mark.skipif(not hasattr(os, "fork") or os.geteuid(), reason="needs root's setuid")


def as_user(uid, work):
    """Run `work` in a forked process of another user, whose umask shares nothing."""
    if not (child := os.fork()):
        try:
            os.setgroups([TEAM])
            os.setgid(uid)
            os.setuid(uid)
            os.umask(0o077)
            work()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0


@pytest.fixture
def public():
    """A sticky folder that everyone may write to, like /tmp."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o1777)
        yield Path(folder)


@as_root
def test_a_second_user_takes_the_gpu_locks_that_the_first_created(public):
    locks = [public / "0.lock", public / "1.lock"]

    def take(expected):
        with free_slot(locks) as slot:
            assert slot == expected and is_held(locks[slot])

    as_user(ALICE, lambda: take(0))
    locks[0].chmod(0o644)  # as the first release left them
    as_user(BOB, lambda: take(0))
    with free_slot(locks):
        as_user(BOB, lambda: take(1))


@as_root
@pytest.mark.parametrize("mode", [0o1777, 0o770], ids=["everyone", "a group"])
def test_two_users_fill_and_read_one_cache(public, tmp_path, workspace, mode):
    from eegad.training.job import train as job

    cache = public / "cache"
    cache.mkdir()
    os.chown(cache, 0, TEAM)
    cache.chmod(mode)
    staged = ["pretraining={objective:contrastive,max_epochs:1,batch_size:32}", "model=eegnet"]
    jobs = [SPECTRAL, [*COHORT, *staged, "trainer.max_epochs=1"]]
    for index, overrides in enumerate(jobs):  # the other users may be unable to import from here
        run(tmp_path / str(index), f"paths.cache={tmp_path}/cache", base=overrides)

    def work(user, *more):
        configs = [compose("train", [*one, f"paths.cache={cache}", *more]) for one in jobs]
        os.chdir(public)
        as_user(
            user,
            lambda: [job(c, public / f"{user}-{len(more)}-{i}") for i, c in enumerate(configs)],
        )

    work(ALICE)
    written = {path: path.stat().st_mtime_ns for path in cache.rglob("*.npy")}
    work(BOB)
    assert {path: path.stat().st_mtime_ns for path in cache.rglob("*.npy")} == written
    assert len(list(cache.glob("encoders/*/model.ckpt"))) == 1
    work(BOB, "data.overlap=0", "data.subjects=6")
    owners = {path.stat().st_uid for path in cache.glob("store/*/features-*.npy")}
    assert owners == {ALICE, BOB}
    assert mode & 0o7 or not any(path.stat().st_mode & 0o7 for path in cache.rglob("*.npy"))


def test_jobs_fill_every_gpu_once_before_they_share_one(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGAD_LOCK_DIR", str(tmp_path))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda i: SimpleNamespace(uuid=i))
    with ExitStack() as held:
        jobs = (any_slot(gpu_slots([0, 1], jobs_per_gpu=2)) for _ in range(4))
        assert [held.enter_context(job).device for job in jobs] == [0, 1, 0, 1]
        assert all(map(is_held, tmp_path.iterdir()))
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        config = hydra.compose("train", ["trainer=per_gpu", "trainer.jobs_per_gpu=3"], True)
    assert config.hydra.launcher.n_jobs == 12


@pytest.fixture
def old_driver(monkeypatch):
    def too_old(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old (found version 12040).")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "get_device_capability", too_old)
    monkeypatch.setattr(torch.version, "cuda", "13.0")


def test_an_old_driver_is_explained_and_stops_only_the_jobs_that_need_a_gpu(
    old_driver, tmp_path, capsys
):
    with pytest.raises(SystemExit, match="1"):
        train.main([*TINY, f"hydra.run.dir={tmp_path}/auto"])
    error = capsys.readouterr().err
    assert all(words in error for words in ("driver 580", "pip install", "cu126", "trainer=cpu"))
    assert run(tmp_path / "spectral", base=SPECTRAL)
    assert resolve({"accelerator": "cpu"}).accelerator == "cpu"


@pytest.mark.parametrize(
    ("variables", "fitting"),
    [
        ({"SLURM_STEP_ID": "0", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}, "devices=4 "),
        ({"SLURM_STEP_ID": "0", "SLURM_NTASKS": "4", "SLURM_PROCID": "3"}, "devices=4 "),
        ({"SLURM_STEP_ID": "0", "SLURM_NTASKS": "2", "SLURM_NNODES": "2"}, "num_nodes=2"),
        ({"TORCHELASTIC_RUN_ID": "x", "WORLD_SIZE": "2", "RANK": "0"}, "devices=2 "),
    ],
)
def test_a_launcher_with_another_number_of_tasks_is_refused_on_every_rank(
    tmp_path, monkeypatch, variables, fitting
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(EegadError, match=fitting):
        run(tmp_path, "trainer=cpu")
    assert not list(tmp_path.iterdir())


def test_an_interactive_slurm_shell_is_one_process(monkeypatch):
    shell = {"SLURM_STEP_ID": "0", "SLURM_NTASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}
    for name, value in shell.items():
        monkeypatch.setenv(name, value)
    assert external_launch() is None


def test_the_process_group_waits_as_long_as_the_trainer_says(monkeypatch):
    asked = {}
    monkeypatch.setattr(
        processes.dist, "init_process_group", lambda _, **given: asked.update(given)
    )
    processes._join_group(resolve({"accelerator": "cpu", "devices": 2}), 0, 0)
    assert asked["timeout"] >= timedelta(minutes=30)
    processes._join_group(Hardware("cpu", (0, 1), 1, "32-true", timeout_minutes=7), 0, 0)
    assert asked["timeout"] == timedelta(minutes=7)


@pytest.mark.long
def test_torchrun_pretrains_fine_tunes_and_skips_a_finished_job_in_one_group(workspace):
    write("mine.py", NET)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    launcher = ["--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={port}"]
    job = [*OWN, "trainer=ddp", "pretraining={objective:contrastive,max_epochs:1,batch_size:32}"]
    sweep = [
        "--multirun",
        "optim.lr=0.1,0.2",
        "hydra.sweep.dir=sweep",
    ]  # the second has its encoder
    done = command("torch.distributed.run", *launcher, "-m", "eegad.train", *job, *sweep)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("pretraining has already finished") == 1
    for number in "01":
        record = read_json(workspace / "sweep" / number / "run.json")
        assert (record["status"], record["device"][:7]) == ("finished", "2 x cpu")


@pytest.mark.long
def test_a_job_is_requeued_when_the_timeout_signal_reaches_all_of_its_processes(tmp_path):
    longer = ["trainer.max_epochs=12", "select.patience=null", "data.workers=2"]
    local = ["trainer=slurm", "hydra/launcher=submitit_local", f"hydra.sweep.dir={tmp_path}"]
    with psutil.Popen([sys.executable, "-m", "eegad.train", "-m", *TINY, *longer, *local]) as sweep:
        while sweep.poll() is None and not (tmp_path / "0/last.ckpt").exists():
            time.sleep(0.005)
        tasks = [
            p for p in sweep.children(recursive=True) if "submitit.core._submit" in p.cmdline()
        ]
        assert len(tasks) >= 3  # the job and its loader workers
        for task in reversed(tasks):
            task.send_signal(signal.SIGUSR2)  # what SLURM sends shortly before the time limit
        assert sweep.wait(300) == 0
    assert "Resuming from" in (tmp_path / "0/train.log").read_text()
    assert read_json(tmp_path / "0/metrics.json") == run(tmp_path / "plain", *longer)


def test_a_process_that_is_started_afresh_also_ignores_the_timeout_signal():
    received, line = [], [sys.executable, "-S", "-c", "import os; os.kill(os.getpid(), 12)"]
    before = signal.signal(signal.SIGUSR2, lambda *_: received.append(1))
    try:
        assert subprocess.run(line).returncode == -signal.SIGUSR2
        with children_ignore_timeout_signal():
            assert subprocess.run(line).returncode == 0
            os.kill(os.getpid(), signal.SIGUSR2)
            time.sleep(0.2)
            assert received == [1]
    finally:
        signal.signal(signal.SIGUSR2, before)
