"""Small jobs on the simulated cohort, shared by the tests of training."""

import subprocess
import sys

import torch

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
