"""Small jobs on the simulated cohort, shared by the tests of training."""

import subprocess
import sys
import time
from importlib import invalidate_caches
from pathlib import Path
from textwrap import dedent

import pytest
import torch

from eegad.callbacks.epochs import EpochRecord
from eegad.entry import compose
from eegad.training.job import train

COHORT = [
    "data=demo",
    "data.subjects=5",
    "data.seconds=9",
    "data.jobs=1",
    "data.preprocessing.ica=false",
]
NETWORK = [
    "model.d_model=8",
    "model.d_ff=8",
    "model.n_heads=2",
    "model.n_layers=1",
    "model.patch_lengths=[16,32]",
]
QUICK = ["data.batch_size=32", "trainer.max_epochs=3"]
TINY = [*COHORT, "model=adformer_small", *NETWORK, *QUICK]


def run(folder, *overrides, base=TINY):
    return train(compose("train", [*base, *overrides]), folder)


def command(module, *arguments, **options):
    line = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=400, **options)


def weights(path):
    return torch.load(path, weights_only=True)["state_dict"]


def same_weights(one, other):
    one, other = weights(one), weights(other)
    return one.keys() == other.keys() and all(torch.equal(one[key], other[key]) for key in one)


def interrupt(monkeypatch, after_epochs):
    """Stop the next job as Ctrl-C would, once this many epochs are saved."""
    original, calls = EpochRecord.on_train_epoch_end, iter(range(1, 99))

    def stop(*arguments):
        original(*arguments)
        if next(calls) == after_epochs:
            raise KeyboardInterrupt

    monkeypatch.setattr(EpochRecord, "on_train_epoch_end", stop)
    return pytest.raises((KeyboardInterrupt, SystemExit))


def write(path, source):
    """Write a user's file. File times are coarse, so it waits for the clock to move on."""
    time.sleep(0.02)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(dedent(source))
    invalidate_caches()


def edit(path, old, new):
    source = Path(path).read_text()
    assert old in source
    write(path, source.replace(old, new))


NET = """
    from torch import nn

    class Net(nn.Module):
        def __init__(self, n_channels, n_classes, width=4):
            super().__init__()
            self.filters = nn.Conv1d(n_channels, width, 9)
            self.out = nn.Linear(width, n_classes)

        def forward(self, x):
            return self.out(self.filters(x).square().mean(-1))
"""
OWN = [*COHORT, "model=module", "model.network=mine.Net", "data.batch_size=32"]
OWN += ["trainer.max_epochs=2"]
