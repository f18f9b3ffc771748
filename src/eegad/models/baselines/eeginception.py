"""EEGInception, in the form that the ADformer and LEAD papers ran."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.layers import (
    Dropout,
)
from eegad.models.layers.checks import require_size_lists, require_sizes

_KERNELS = (8, 16, 32)


class EEGInception(SignalClassifier):
    """An inception stage for each of `widths`, then the mean over time."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        widths: Sequence[int] = (96, 192, 384),
        bottleneck: int = 32,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(bottleneck=bottleneck)
        require_size_lists(widths=widths)
        if not widths or any(width % len(_KERNELS) for width in widths):
            raise EegadError(f"model.widths={widths} must be a list of multiples of 3.")
        steps = pairwise([n_channels, *widths])
        self.blocks = nn.Sequential(*(_Stage(*step, bottleneck, dropout) for step in steps))
        self.dropout = Dropout(dropout)
        self.head = nn.Linear(widths[-1], n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.dropout(self.blocks(x).mean(-1))


class _Stage(nn.Module):
    def __init__(self, n_inputs: int, width: int, bottleneck: int, dropout: float) -> None:
        super().__init__()
        self.bottleneck = nn.Conv1d(n_inputs, bottleneck, 1, bias=False)
        self.branches = nn.ModuleList(
            nn.Conv1d(bottleneck, width // len(_KERNELS), size, padding=size // 2, bias=False)
            for size in _KERNELS
        )
        self.middle = nn.Sequential(nn.BatchNorm1d(width), nn.ReLU(), Dropout(dropout))
        self.depthwise = nn.Conv1d(width, 2 * width, 1, groups=width, bias=False)
        self.pointwise = nn.Conv1d(2 * width, width, 1, bias=False)
        self.out = nn.Sequential(nn.BatchNorm1d(width), nn.ReLU())

    def forward(self, x: Tensor) -> Tensor:
        x = self.bottleneck(x)
        x = self.middle(torch.cat([branch(x) for branch in self.branches], 1))
        # pointwise(depthwise(x)) as one convolution, which skips the signal of twice the width
        kernel = (self.pointwise.weight * self.depthwise.weight[:, 0]).unflatten(1, (-1, 2)).sum(2)
        return self.out(F.conv1d(x, kernel))
