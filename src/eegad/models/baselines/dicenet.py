"""DICE-Net: a small transformer each on band power and on coherence."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.features.dice import BANDS, DICEFeatures, epoch_starts
from eegad.models.base import FeatureClassifier
from eegad.models.layers import (
    Dropout,
    EncoderLayer,
    Positions,
)
from eegad.models.shapes import require_window

_EPOCHS_PER_STEP = 5
_HIDDEN = 24


class DICENet(FeatureClassifier):
    """Maps the `(batch, 2, channels, epochs, bands)` rows of `DICEFeatures` to logits.

    A token is a time step, with a value per channel and a learnable one. With two classes there is
    one output, and the first class's logit is 0.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_ff: int = 2048,
        n_heads: int = 2,
        n_layers: int = 1,
        dropout: float = 0.1,
        head_dropout: float = 0.2,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_window(self, (_EPOCHS_PER_STEP + 1) * round(self.sfreq))
        if self.sfreq < 2 * BANDS[-1][1]:
            raise EegadError(
                f"DICENet uses up to {BANDS[-1][1]} Hz, which {self.sfreq:g} Hz sampling lacks. "
                "Set data.preprocessing.sfreq=128."
            )
        n_steps = len(epoch_starts(n_times, self.sfreq)) - _EPOCHS_PER_STEP + 1
        self.branches = nn.ModuleList(
            _Branch(n_channels, n_steps, n_heads, d_ff, dropout, n_layers) for _ in range(2)
        )
        self.head = nn.Sequential(
            nn.LayerNorm(2 * n_steps),
            Dropout(head_dropout),
            nn.Linear(2 * n_steps, _HIDDEN),
            nn.BatchNorm1d(_HIDDEN),
            nn.ReLU(),
            Dropout(head_dropout),
            nn.Linear(_HIDDEN, 1 if n_classes == 2 else n_classes),
        )

    def features(self) -> DICEFeatures:
        return DICEFeatures(self.sfreq)

    def forward(self, x: Tensor) -> Tensor:
        columns = [branch(x[:, index]) for index, branch in enumerate(self.branches)]
        logits = self.head(torch.cat(columns, 1))
        return F.pad(logits, (1, 0)) if self.n_classes == 2 else logits


class _Branch(nn.Module):
    def __init__(
        self, n_channels: int, n_steps: int, n_heads: int, d_ff: int, dropout: float, n_layers: int
    ) -> None:
        super().__init__()
        kernel, width = (_EPOCHS_PER_STEP, len(BANDS)), n_channels + 1
        self.conv = nn.Conv2d(n_channels, n_channels, kernel, groups=n_channels)
        self.positions = Positions(n_steps, n_channels)
        self.column = nn.Parameter(torch.randn(n_steps, 1))
        d_head = max(1, width // n_heads)  # so that any number of channels will do
        self.layers = nn.Sequential(
            *(EncoderLayer(width, n_heads, d_ff, dropout, d_head, nn.ReLU) for _ in range(n_layers))
        )

    def forward(self, x: Tensor) -> Tensor:
        steps = self.positions(F.gelu(self.conv(x))[..., 0].transpose(1, 2))
        return self.layers(torch.cat([self.column.expand(len(x), -1, -1), steps], -1))[..., 0]
