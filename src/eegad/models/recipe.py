"""Optimiser, schedule and loss settings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import torch
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch.optim.lr_scheduler import LambdaLR


@dataclass(frozen=True)
class Recipe:
    """The `optim` block of the config, with class weights resolved to a number per class."""

    optimizer: str = "adamw"
    lr: float = 1e-4
    weight_decay: float = 0.01
    schedule: str = "cosine"
    gamma: float = 0.98
    class_weights: tuple[float, ...] | None = None
    subject_loss: float = 0.0

    def build(
        self, parameters: Iterable[torch.nn.Parameter], epochs: int, fused: bool = True
    ) -> OptimizerLRScheduler:
        """The optimiser, with a schedule that steps once per epoch."""
        trained = [p for p in parameters if p.requires_grad]
        kind = torch.optim.AdamW if self.optimizer == "adamw" else torch.optim.Adam
        fused = fused and all(
            p.is_floating_point() and p.device.type in ("cpu", "cuda") for p in trained
        )
        optimizer = kind(trained, lr=self.lr, weight_decay=self.weight_decay, fused=fused)
        return [optimizer], [LambdaLR(optimizer, lambda epoch: self.factor(epoch, epochs))]

    def factor(self, epoch: int, epochs: int) -> float:
        """The share of `lr` that an epoch uses."""
        if self.schedule == "cosine":
            return (1 + math.cos(math.pi * epoch / epochs)) / 2
        return self.gamma**epoch if self.schedule == "exponential" else 1.0
