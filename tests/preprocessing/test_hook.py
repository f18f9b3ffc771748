"""`data.preprocessing.hook` runs in training and in prediction, and counts as the user's code."""

import sys

import numpy as np
import pytest
from jobs import COHORT, edit, run, write
from signals import eeg, folder_config, save

import eegad
from eegad.config import plugins
from eegad.data.cohort_loader import load_cohort
from eegad.entry import explain
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.storage.files import read_json

STEPS = """
    SEEN = []

    def louder(raw):
        SEEN.append(raw.n_times)
        return raw.apply_function(lambda x: 2 * x)

    def forgetful(raw):
        raw.crop(1)

    def reading(raw):
        open("absent.txt")

    def broken(raw):
        return raw.no_such_method()
"""


@pytest.fixture(autouse=True)
def steps(workspace, monkeypatch):
    monkeypatch.setattr(plugins, "_named", [])
    write("steps.py", STEPS)
    for seed in range(2):
        save(workspace / f"data/HC/s{seed}.edf", eeg(4, seed))


def signals(hook, jobs=1):
    data = folder_config("data", {"hook": hook}) | {"jobs": jobs}
    return np.array([s.signal() for s in load_cohort(data, "cache", labelled=False).subjects])


def test_it_changes_the_stored_signal_also_in_workers():
    np.testing.assert_allclose(signals("steps.louder", jobs=2), 2 * signals(None), atol=1e-2)


@pytest.mark.parametrize(
    ("hook", "error", "message"),
    [
        ("steps.forgetful", EegadError, "returned NoneType"),
        ("steps.loud", EegadError, "Did you mean louder"),
        ("steps.SEEN", EegadError, "must be a function"),
        ("louder", EegadError, "dotted path"),
        ("steps.broken", AttributeError, "no_such_method"),
    ],
)
def test_a_mistake_in_it_is_named(hook, error, message):
    with pytest.raises(error, match=message):
        signals(hook)


def test_a_file_that_it_misses_is_shown_with_its_line():
    with pytest.raises(OSError) as failure:
        signals("steps.reading")
    assert 'open("absent.txt")' in explain(failure.value)


def test_an_edit_trains_again_and_prediction_uses_it_without_importing_it(workspace):
    job = [*COHORT, "model=spectral", "data.window=4", "data.preprocessing.hook=steps.louder"]
    run("run", base=job)
    first = read_json(workspace / "run/run.json")["code"]["files"]["steps"]
    edit("steps.py", "2 * x", "3 * x")
    run("run", base=job)
    assert read_json(workspace / "run/run.json")["code"]["files"]["steps"] != first
    new = save(workspace / "new.edf", eeg(21))
    assert eegad.predict_recording(new, "run")["status"] != "refused"
    assert sys.modules["steps"].SEEN[-1] == 21 * 200

    del sys.modules["steps"]
    with pytest.raises(EegadError, match="--import steps"):
        load_checkpoint("run/model.ckpt")
    assert "--import steps" in eegad.predict_recording(new, "run")["reason"]
    assert "steps" not in sys.modules


def test_a_file_cannot_name_a_librarys_function_that_happens_to_be_loaded():
    with pytest.raises(EegadError, match="--import os"):
        plugins.loaded_function("os.remove")
