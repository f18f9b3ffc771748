import errno
import os
import random
import signal
import subprocess
import sys
import time

import pytest
from jobs import TINY, run, same_weights

from eegad import train
from eegad.storage.files import read_json

FOLDS = ["split=kfold", "split.folds=2"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, *FOLDS)
    return folder


def assert_same_result(folder, undisturbed):
    assert read_json(folder / "metrics.json") == read_json(undisturbed / "metrics.json")
    for fold in ("fold-00", "fold-01"):
        assert same_weights(folder / fold / "model.ckpt", undisturbed / fold / "model.ckpt")


@pytest.mark.long
def test_a_job_killed_at_random_moments_ends_with_the_same_result(undisturbed, tmp_path):
    rng = random.Random(0)
    line = [sys.executable, "-m", "eegad.train", *TINY, *FOLDS, f"hydra.run.dir={tmp_path}"]
    for fold, how in (("fold-00", signal.SIGTERM), ("fold-01", signal.SIGKILL)):
        with subprocess.Popen(line, stdout=subprocess.DEVNULL) as job:
            while job.poll() is None and not (tmp_path / fold / "last.ckpt").exists():
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.05))
            job.send_signal(how)
        assert job.returncode != 0
        left = "interrupted" if how == signal.SIGTERM else "running"
        assert read_json(tmp_path / "run.json")["status"] == left
    run(tmp_path, *FOLDS)
    assert_same_result(tmp_path, undisturbed)
    assert not list(tmp_path.rglob("*.part*"))


def test_a_disk_that_fills_at_any_write_loses_nothing(undisturbed, tmp_path, monkeypatch, capsys):
    """Each attempt gets a few more writes than the one before it, until one has enough."""
    arguments, messages = [*TINY, *FOLDS, f"hydra.run.dir={tmp_path}"], []
    for allowed in range(2, 40, 2):
        writes = iter(range(allowed))

        def fsync(_, writes=writes):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)
        try:
            train.main(arguments)
            break
        except SystemExit:
            messages.append(capsys.readouterr().err)
    assert len(messages) > 3
    assert all("The disk is full" in message for message in messages)
    assert_same_result(tmp_path, undisturbed)
