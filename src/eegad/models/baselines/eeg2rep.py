"""EEG2Rep's encoder, in the form that the LEAD paper ran."""

from typing import Any

import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.layers import (
    Encoder,
    Positions,
)
from eegad.models.shapes import require_window

_KERNEL = 7


class EEG2Rep(SignalClassifier):
    """A transformer over a token per two samples, classified by the tokens' mean.

    With `d_head` set, the heads need not add up to `d_model`.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 12,
        n_layers: int = 20,
        dropout: float = 0.1,
        d_head: int | None = 10,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_window(self, _KERNEL + 1)
        self.embedding = _Embedding(n_channels, n_times // 2, d_model)
        self.encoder = Encoder(d_model, n_heads, d_ff, dropout, n_layers, d_head)
        self.head = nn.Linear(d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.encoder(self.embedding(x)).mean(1)


class _Embedding(nn.Module):
    def __init__(self, n_channels: int, n_tokens: int, d_model: int) -> None:
        super().__init__()
        self.filters = nn.Sequential(
            nn.Conv1d(n_channels, d_model, 1),
            _SharedFilter(),
            nn.SiLU(),
            nn.MaxPool1d(2),
            _SharedFilter(),
            nn.SiLU(),
        )
        positions = Positions(n_tokens, d_model)
        self.norms = nn.Sequential(nn.LayerNorm(d_model), positions, nn.LayerNorm(d_model))

    def forward(self, x: Tensor) -> Tensor:
        return self.norms(self.filters(x).transpose(1, 2))


class _SharedFilter(nn.Conv1d):
    """One temporal filter, with reflected padding, for every feature."""

    def __init__(self) -> None:
        super().__init__(1, 1, _KERNEL)

    def forward(self, x: Tensor) -> Tensor:
        width, bias = x.shape[1], self.get_parameter("bias")
        padded = F.pad(x, [_KERNEL // 2] * 2, "reflect")
        return F.conv1d(padded, self.weight.repeat(width, 1, 1), bias.repeat(width), groups=width)
