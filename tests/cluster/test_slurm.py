"""Sweeps under a real SLURM, which these tests start on loopback: `make test-slurm`."""

import json
import subprocess
import sys

import pytest
import torch
from fold_hooks import wait_for
from jobs import TINY, run, same_weights, weights, write
from slurm_cluster import Unavailable, private_cluster

from eegad.storage.files import read_csv, read_json

pytestmark = pytest.mark.slurm
SLURM = ["trainer=slurm", "hydra.launcher.gpus_per_node=null", "hydra.sweep.dir=sweep"]
SLOW = """
    import os, time
    from pytorch_lightning import Callback

    class Slow(Callback):
        def on_train_epoch_start(self, trainer, module):
            first_try = os.environ.get("SLURM_JOB_ID") and not os.environ.get("SLURM_RESTART_COUNT")
            if first_try and trainer.current_epoch == 2:
                open("waiting", "w").close()
                for _ in range(6000):  # a signal to another thread does not end a long sleep
                    time.sleep(0.1)
"""


@pytest.fixture(scope="module")
def cluster():
    try:
        with private_cluster() as started:
            yield started
    except Unavailable as why:
        pytest.fail(str(why), pytrace=False)


@pytest.fixture
def submit(cluster, workspace):
    def start(*overrides):
        line = [sys.executable, "-m", "eegad", "train", "-m", *TINY, *SLURM, *overrides]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(line, env=cluster.env, **pipes)

    return start


def output(process, status=0):
    said = process.communicate(timeout=600)[0]
    assert process.returncode == status and "Traceback" not in said and "sacct" not in said, said
    return said


def test_a_sweep_runs_as_an_array_and_a_failed_job_says_why(submit, workspace):
    said = output(submit("data.window=1,99,2"), status=1)
    assert "Job 1 failed: data.window=99 s is longer" in said
    listed = subprocess.check_output([sys.executable, "-m", "eegad", "status", "sweep", "--json"])
    assert [job["status"] for job in json.loads(listed)] == ["finished", "failed", "finished"]
    run(workspace / "here")
    assert same_weights("sweep/0/model.ckpt", "here/model.ckpt")


def test_two_tasks_train_one_job_together(submit, workspace):
    output(submit("trainer.devices=2", "trainer.accelerator=cpu"))
    assert read_json(workspace / "sweep/0/run.json")["device"].startswith("2 x cpu")
    run(workspace / "here", "trainer=ddp")
    torch.testing.assert_close(weights("sweep/0/model.ckpt"), weights("here/model.ckpt"))


def test_a_job_that_runs_out_of_time_is_queued_again_and_resumes(submit, workspace):
    write("slow.py", SLOW)
    job = ["+callbacks.slow._target_=slow.Slow", "data.workers=2"]
    output(submit(*job, "hydra.launcher.timeout_min=2", "hydra.launcher.signal_delay_s=45"))
    assert (workspace / "waiting").exists()
    assert "Resuming from" in (workspace / "sweep/0/train.log").read_text()
    assert [row["epoch"] for row in read_csv(workspace / "sweep/0/history.csv")] == list("012")
    run(workspace / "here", *job)
    assert same_weights("sweep/0/model.ckpt", "here/model.ckpt")


def test_a_cancelled_job_ends_the_wait(submit, cluster, workspace):
    write("slow.py", SLOW)
    process = submit("+callbacks.slow._target_=slow.Slow")
    wait_for((workspace / "waiting").exists)
    cluster.run("scancel", *cluster.queue())
    assert "ended without a result (CANCELLED)" in output(process, status=1)


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("hydra.launcher.partition=nowhere", "hydra.launcher.partition (now nowhere)"),
        ("hydra.launcher.gpus_per_node=1", "hydra.launcher.gpus_per_node"),
        ("hydra.launcher.mem_gb=9000", "hydra.launcher.mem_gb (now 9000)"),
    ],
)
def test_a_job_that_sbatch_rejects_gets_a_plain_error(submit, override, advice):
    said = output(submit(override), status=1)
    assert "error: sbatch did not accept the sweep" in said and advice in said
