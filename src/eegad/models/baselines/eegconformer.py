"""EEGConformer, in the simplified form that the ADformer and LEAD papers ran."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import Readout
from eegad.models.layers import Dropout, Encoder
from eegad.models.shapes import require_window

_KERNEL, _POOL, _STRIDE = 25, 4, 2


class EEGConformer(SignalClassifier):
    """A temporal and a spatial convolution, pooling into tokens, then a transformer."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 12,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_window(self, _KERNEL + _POOL - 1)
        self.embedding = nn.Sequential(
            _TemporalSpatial(n_channels, d_model),
            nn.BatchNorm1d(d_model),
            nn.ELU(),
            nn.AvgPool1d(_POOL, _STRIDE),
            Dropout(dropout),
            nn.Conv1d(d_model, d_model, 1),
        )
        self.encoder = Encoder(d_model, n_heads, d_ff, dropout, n_layers)
        self.readout = Readout(dropout)
        n_tokens = (n_times - _KERNEL + 1 - _POOL) // _STRIDE + 1
        self.head = nn.Linear(n_tokens * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.readout(self.encoder(self.embedding(x).transpose(1, 2).contiguous()))


class _TemporalSpatial(nn.Module):
    """`spatial(temporal(x))`. Nothing lies between the two, so they run as one cheaper kernel."""

    def __init__(self, n_channels: int, width: int) -> None:
        super().__init__()
        self.temporal = nn.Conv2d(1, width, (1, _KERNEL))
        self.spatial = nn.Conv2d(width, width, (n_channels, 1))

    def forward(self, x: Tensor) -> Tensor:
        mixing = self.spatial.weight[..., 0]
        kernel = torch.einsum("ofc,fk->ock", mixing, self.temporal.weight[:, 0, 0])
        assert self.temporal.bias is not None
        return F.conv1d(x, kernel, F.linear(self.temporal.bias, mixing.sum(2), self.spatial.bias))
