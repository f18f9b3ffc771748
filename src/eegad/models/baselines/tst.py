"""The time-series transformer: a token per time point. It is also TS2Vec's encoder."""

from typing import Any

from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import Readout, TimeEmbedding
from eegad.models.layers import Encoder


class TST(SignalClassifier):
    """With `d_head` set, the heads need not add up to `d_model`."""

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
        d_head: int | None = None,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.embedding = TimeEmbedding(n_channels, n_times, d_model, dropout)
        self.encoder = Encoder(d_model, n_heads, d_ff, dropout, n_layers, d_head)
        self.readout = Readout(dropout)
        self.head = nn.Linear(n_times * d_model, n_classes)

    def tokens(self, x: Tensor) -> Tensor:
        """The encoder's `(batch, time, d_model)` output."""
        return self.encoder(self.embedding(x))

    def encode(self, x: Tensor) -> Tensor:
        return self.readout(self.tokens(x))
