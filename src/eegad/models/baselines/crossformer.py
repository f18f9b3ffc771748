"""Crossformer: attention over time within each channel, then across channels."""

from typing import Any

import torch
from torch import Tensor, nn

from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import extend
from eegad.models.layers import (
    CrossAttention,
    Dropout,
    EncoderLayer,
    FeedForward,
    Linear,
    Positions,
)
from eegad.models.layers.checks import require_sizes


class Crossformer(SignalClassifier):
    """Cuts channels into segments. Each block after the first merges neighbouring segments."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        segment_length: int = 12,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 6,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(segment_length=segment_length)
        n_segments = -(-n_times // segment_length)
        self.embedding = _Segments(n_channels, n_segments, segment_length, d_model)
        self.blocks = nn.Sequential()
        for index in range(n_layers):
            if index:
                n_segments = -(-n_segments // 2)
                self.blocks.append(_Merge(d_model))
            self.blocks.append(_TwoStage(n_segments, d_model, n_heads, d_ff, dropout))
        self.dropout = Dropout(dropout)
        self.head = nn.Linear(n_channels * n_segments * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.dropout(self.blocks(self.embedding(x)).flatten(1))


class _Segments(nn.Module):
    """`(batch, channels, time)` to `(batch, channels, segments, d_model)`, as in every block."""

    def __init__(self, n_channels: int, n_segments: int, length: int, d_model: int) -> None:
        super().__init__()
        self.length = length
        self.project = Linear(length, d_model, bias=False)
        self.positions = Positions(n_segments, d_model)
        self.table = nn.Parameter(torch.randn(n_channels, n_segments, d_model))
        self.norm = nn.LayerNorm(d_model)

    def forward(self, x: Tensor) -> Tensor:
        segments = extend(x, -x.shape[-1] % self.length).unflatten(-1, (-1, self.length))
        return self.norm(self.positions(self.project(segments)) + self.table)


class _Merge(nn.Module):
    def __init__(self, d_model: int) -> None:
        super().__init__()
        self.norm, self.project = nn.LayerNorm(2 * d_model), Linear(2 * d_model, d_model)

    def forward(self, x: Tensor) -> Tensor:
        pairs = extend(x, x.shape[2] % 2, dim=2).unflatten(2, (-1, 2)).flatten(3)
        return self.project(self.norm(pairs))


class _TwoStage(nn.Module):
    """After a layer over time, each segment's router reads the channels and they read it back."""

    def __init__(
        self, n_segments: int, d_model: int, n_heads: int, d_ff: int, dropout: float
    ) -> None:
        super().__init__()
        self.time = EncoderLayer(d_model, n_heads, d_ff, dropout)
        self.routers = nn.Parameter(torch.randn(n_segments, 1, d_model))
        self.collect = CrossAttention(d_model, n_heads, dropout)
        self.distribute = CrossAttention(d_model, n_heads, dropout)
        self.feed_forward = FeedForward(d_model, d_ff, dropout)

    def forward(self, x: Tensor) -> Tensor:
        batch = len(x)
        channels = self.time(x.flatten(0, 1)).view(x.shape).transpose(1, 2).flatten(0, 1)
        collected = self.collect(self.routers.repeat(batch, 1, 1), channels)
        channels = self.feed_forward(channels, self.distribute(channels, collected))
        return channels.unflatten(0, (batch, -1)).transpose(1, 2)
