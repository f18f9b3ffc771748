"""Fits on a few made-up windows, without a cohort or a run folder, and the manual's tables."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch
from pytorch_lightning import Callback
from torch import nn

from eegad.callbacks.averaging import WeightAverage
from eegad.config.blocks import Batching, OptimSettings, SelectSettings, TrainerSettings
from eegad.data.window_dataset import WindowDataset
from eegad.models import SignalClassifier
from eegad.training.arguments import check_trainer_options
from eegad.training.devices.hardware import resolve
from eegad.training.fold import fit_classifier
from eegad.training.trainer import FoldRunner

SHAPE = {"n_channels": 2, "n_times": 8, "n_classes": 2}
Y = np.arange(16) % 2
X = (40 + 9 * np.random.default_rng(0).normal(size=(16, 2, 8))).astype(np.float32)
X[:, 0, 0] += 20 * Y
ROWS = WindowDataset(X.__getitem__, Y, np.arange(16) % 4, np.arange(16) % 4)


class Small(SignalClassifier):
    def __init__(self, **common):
        super().__init__(**SHAPE | common)
        self.head = nn.Linear(16, 2)

    def encode(self, x):
        return x.flatten(1)


def flat(module):
    return torch.cat([weight.detach().flatten() for weight in module.parameters()])


class Watcher(Callback):
    """The weights after each step and in each validation. It can stop the run as an error would."""

    def __init__(self, fail_in=None):
        self.stepped, self.validated, self.fail_in = [], [], fail_in

    def on_train_batch_end(self, trainer, module, *_):
        if trainer.current_epoch == self.fail_in:
            raise InterruptedError
        self.stepped.append(flat(module))

    def on_validation_batch_start(self, trainer, module, *_):
        if not trainer.sanity_checking and not _[1]:
            self.validated.append(flat(module))


def fit(folder, make=Small, *, optim=(), select=(), augment=(), fail_in=None, own=None, **trainer):
    """Three epochs of four batches, with averaging."""
    settings = TrainerSettings.parse({"accelerator": "cpu", "max_epochs": 3} | trainer)
    check_trainer_options(settings)
    torch.manual_seed(0)
    model, watcher = make(), Watcher(fail_in)
    model.votes.own = own or model.votes.own
    batching = Batching(batch_size=4, augment=augment)
    runner = FoldRunner(Path(folder), 0, settings, batching, resolve(settings), stamp={"format": 1})
    recipe = OptimSettings.parse({"lr": 0.05} | dict(optim))
    choice = SelectSettings.parse({"monitor": "val/loss"} | dict(select))
    done = fit_classifier(runner, model, ROWS, ROWS, recipe, choice, [WeightAverage(), watcher])
    found = {"model": model, "runner": runner, "history": runner.record.history}
    return SimpleNamespace(**vars(done), **vars(watcher), **found)


def documented(heading):
    """What docs/lightning.md says that eegad does with each name in the table below `heading`."""
    page = (Path(__file__).parents[2] / "docs/lightning.md").read_text()
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \| (\w+) \|", section, re.M)
    return {name: verb for names, verb in rows for name in re.findall(r"`(\w+)`", names)}
