"""The jobs of a sweep that run at once: none idles behind another, and nothing is made twice."""

import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from jobs import COHORT, TINY, command, write

from eegad.provenance.code import Code
from eegad.provenance.reuse import Reuse
from eegad.storage.cache import Cached, busy_last
from eegad.storage.files import read_json
from eegad.storage.slots import Slots

TWO = ["-m", "trainer=per_gpu", "hydra.launcher.n_jobs=2", "paths.cache=cache"]


@pytest.fixture
def sweep(workspace, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", ":".join(sys.path))
    return lambda *overrides: command("eegad.train", *overrides, *TWO, "hydra.sweep.dir=sweep")


@pytest.mark.long
def test_jobs_that_wait_for_an_encoder_let_others_start(sweep):
    write(
        "meeting.py",
        """
        import os
        from pathlib import Path
        from fold_hooks import wait_for
        from eegad.pretraining.contrastive import Contrastive

        class Meeting(Contrastive):
            def on_train_start(self):  # goes on only when both seeds are pretraining
                Path(f"pretraining-{os.getpid()}").touch()
                wait_for(lambda: len(list(Path().glob("pretraining-*"))) == 2, 90)
        """,
    )
    stage = ["pretraining.objective=contrastive", "pretraining.max_epochs=1"]
    stage += ["pretraining.batch_size=16", "+pretraining.options._target_=meeting.Meeting"]
    done = sweep(*TINY, *stage, "seed=1,2", "optim.lr=0.01,0.02,0.03")
    assert done.returncode == 0, done.stderr
    records = [read_json(Path(f"sweep/{job}/run.json")) for job in range(6)]
    assert {record["status"] for record in records} == {"finished"}
    assert len(list(Path("cache/encoders").glob("*-*"))) == 2
    assert len({record["encoder"] for record in records}) == 2


@pytest.mark.long
def test_jobs_share_the_preprocessing_of_a_cold_cache(sweep):
    write(
        "steps_taken.py",
        """
        import os, time
        from pathlib import Path
        from fold_hooks import wait_for

        def note(raw):
            with open(f"made-{os.getpid()}", "a") as file:
                file.write("x")
            wait_for(lambda: len(list(Path().glob("made-*"))) >= 2, 90)
            return raw
        """,
    )
    job = [*(o for o in COHORT if "jobs" not in o), "model=spectral", "data.window=2", "seed=1,2"]
    done = sweep(*job, "data.preprocessing.hook=steps_taken.note")
    assert done.returncode == 0, done.stderr
    made = [len(path.read_text()) for path in Path().glob("made-*")]
    assert (len(made), sum(made)) == (2, 10)


@pytest.mark.long
def test_a_job_whose_process_is_killed_does_not_stop_the_sweep(sweep, monkeypatch):
    monkeypatch.setenv("TROUBLE", "die 0")
    done = sweep(*TINY, "+callbacks.hook._target_=fold_hooks.Trouble", "seed=1,2,3")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "Job 0 failed: Its process was ended by signal 9" in done.stdout
    assert [Path(f"sweep/{job}/metrics.json").exists() for job in range(3)] == [False, True, True]


def test_an_array_that_another_job_is_computing_comes_last(tmp_path):
    cached, begun, go_on = Cached("rows", Code(), Reuse()), threading.Event(), threading.Event()

    def slowly():
        begun.set()
        go_on.wait()
        return np.array([7])

    other = threading.Thread(target=cached.array, args=(tmp_path, "a", slowly))
    other.start()
    begun.wait()
    found = busy_last(
        "ab", lambda key, wait: cached.array(tmp_path, key, np.ones(1).copy, wait=wait)
    )
    assert next(found)[0] == "b"
    go_on.set()
    assert next(found) == ("a", [7])


def test_slots_limit_the_workers_of_all_jobs_together(tmp_path):
    one, other = Slots(tmp_path, 2), Slots(tmp_path, 2)
    with one.take():
        with other.take():
            assert one.take_if_free() is None
        with one.take_if_free():
            assert other.take_if_free() is None
