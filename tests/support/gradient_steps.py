"""An epoch of any model or objective on made-up windows, on as many processes as there are."""

from dataclasses import dataclass, field
from functools import partial
from unittest.mock import patch

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule
from torch import nn

from eegad.config.blocks import Batching, TrainerSettings
from eegad.data.augment import AugmentationBank, SampleAugmentation
from eegad.data.window_dataset import WindowDataset
from eegad.models.recipe import Recipe
from eegad.testing.contract import rhythms
from eegad.training.components import build, build_model
from eegad.training.trainer import FoldRunner

CHANNELS = ["F7", "F8", "T3", "Cz", "T4", "P3", "P4", "O1", "O2", "Fz"]


@dataclass(frozen=True)
class Case:
    """At eight windows to a batch, the second of two is cut into shares of three and two."""

    model: dict
    seconds: float
    sfreq: float
    objective: dict | None = None
    recipe: dict = field(default_factory=dict)
    trainer: dict = field(default_factory=dict)
    windows: int = 13


class Net(nn.Module):
    """Batch norms of each kind. The last one has as many rows whatever the batch."""

    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.filters, self.table = nn.Conv2d(1, 3, (n_channels, 9)), nn.Parameter(torch.randn(5, 3))
        self.norms = nn.Sequential(
            nn.BatchNorm2d(3, momentum=None),
            nn.ELU(),
            nn.BatchNorm2d(3, affine=False, track_running_stats=False),
        )
        self.constant, self.out = nn.BatchNorm1d(3, track_running_stats=False), nn.Linear(3, 2)

    def forward(self, x):
        features = self.norms(self.filters(x[:, None])).square().mean((2, 3))
        return self.out(features * self.constant(self.table)[0])


class Lit(LightningModule):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.net = Net(n_channels, n_classes)

    def forward(self, x):
        return self.net(x)

    def training_step(self, batch):
        return nn.functional.cross_entropy(self(batch[0]), batch[1])


class _Gradients(Callback):
    def __init__(self):
        self.steps = []

    def on_before_optimizer_step(self, trainer, module, _):
        weights = module.named_parameters()
        self.steps.append({name: w.grad.clone() for name, w in weights if w.requires_grad})


def epoch(case, hardware, folder):
    """Each step's gradients, and the state and the loss at the end. The weights stand still."""
    torch.manual_seed(0)
    settings = {"model": case.model, "data": {"window": case.seconds}}
    module = model = build_model(settings, CHANNELS, case.sfreq, 2)
    rows = _rows(model, case.windows)
    if case.objective:
        module = build("objective", case.objective, model)
    _draw_nothing_per_window(module)
    module.recipe = Recipe(optimizer="sgd", lr=0.0, **case.recipe)
    options = TrainerSettings.parse({"max_epochs": 1} | case.trainer)
    runner = FoldRunner(folder, 0, options, Batching(batch_size=8, group_size=2), hardware)
    gradients = _Gradients()
    with patch("torch.compile", partial(torch.compile, backend="eager")):
        runner.fit(runner.trainer([gradients]), module, rows)
    loss = runner.record.history[0]["train/loss"]
    return {"steps": gradients.steps, "state": module.state_dict(), "loss": loss}


def epochs(cases, hardware, folder):
    """Save the `epoch` of each case. Every process of the group runs this."""
    for name, case in cases.items():
        found = epoch(case, hardware, folder / name)
        torch.save(found, folder / f"{name}-{torch.distributed.get_rank()}.pt")


def _rows(model, count):
    windows, person = rhythms(model, count)[0], np.arange(count) % 3
    if extract := model.features():
        windows = extract(windows)
    rate = np.resize(np.float32(model.window_rates), count) if model.window_rates else None
    return WindowDataset(windows.__getitem__, person % 2, person, person, rate)


def _draw_nothing_per_window(module):
    """What is drawn once for a whole batch stays: the processes must agree on that."""
    for layer in module.modules():
        if isinstance(layer, AugmentationBank):
            layer.__init__(["flip", "mask", "channel"])
        elif isinstance(layer, SampleAugmentation):
            layer.__init__(False, False, False)
        elif isinstance(layer, nn.Dropout):
            layer.p = 0.0
        for rate in ("dropout", "drop_prob", "attn_drop"):
            if isinstance(vars(layer).get(rate), float):
                setattr(layer, rate, 0.0)
