"""The temporal convolutional network."""

from itertools import pairwise
from typing import Any

from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.layers import (
    Dropout,
)
from eegad.models.layers.checks import require_sizes


class TCN(SignalClassifier):
    """`n_layers` residual blocks of width `d_model` and one of `d_out`, then the maximum over time.

    The convolutions are causal, and block i has dilation 2^i.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_model: int = 128,
        d_out: int = 320,
        n_layers: int = 6,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(d_out=d_out)
        steps = enumerate(pairwise([n_channels, *[d_model] * n_layers, d_out]))
        # From a dilation of the window's length on, the earlier taps see only padding.
        self.blocks = nn.Sequential(*(_Block(*step, min(2**i, n_times)) for i, step in steps))
        self.dropout = Dropout(dropout)
        self.head = nn.Linear(d_out, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.dropout(self.blocks(x)).max(-1).values


class _Block(nn.Module):
    def __init__(self, n_inputs: int, width: int, dilation: int) -> None:
        super().__init__()

        def causal(size: int) -> list[nn.Module]:
            past = nn.ZeroPad1d((2 * dilation, 0))
            return [nn.GELU(), past, nn.Conv1d(size, width, 3, dilation=dilation)]

        self.path = nn.Sequential(*causal(n_inputs), *causal(width))
        self.skip = nn.Identity() if n_inputs == width else nn.Conv1d(n_inputs, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.path(x) + self.skip(x)
