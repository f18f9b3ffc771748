"""iTransformer: a token per channel."""

from typing import Any

from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import Readout
from eegad.models.layers import Dropout, Encoder, Linear


class ITransformer(SignalClassifier):
    """Embeds each channel's whole series and attends across the channels, with no positions."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 6,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.embedding = nn.Sequential(Linear(n_times, d_model), Dropout(dropout))
        self.encoder = Encoder(d_model, n_heads, d_ff, dropout, n_layers)
        self.readout = Readout(dropout)
        self.head = nn.Linear(n_channels * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.readout(self.encoder(self.embedding(x)))
