"""BIOT, in the form that the ADformer and LEAD papers ran: no STFT, and full attention."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from eegad.data.augment import AugmentationBank
from eegad.models.base import SignalClassifier
from eegad.models.baselines.blocks import Readout, extend
from eegad.models.layers import (
    Encoder,
    Linear,
    Positions,
)
from eegad.models.layers.checks import require_sizes


class BIOT(SignalClassifier):
    """A transformer over single-channel patches.

    With `d_head` set, the heads need not add up to `d_model`.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        patch_length: int = 32,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 12,
        dropout: float = 0.1,
        d_head: int | None = None,
        augmentations: Sequence[str] = ("mask", "channel"),
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_sizes(patch_length=patch_length)
        self.augment = AugmentationBank(augmentations)
        self.embedding = _Patches(n_channels, n_times, patch_length, d_model)
        self.encoder = Encoder(d_model, n_heads, d_ff, dropout, n_layers, d_head)
        self.readout = Readout(dropout)
        self.head = nn.Linear(self.embedding.table.numel(), n_classes)

    def encode(self, x: Tensor) -> Tensor:
        return self.readout(self.encoder(self.embedding(self.augment(x))))


class _Patches(nn.Module):
    def __init__(self, n_channels: int, n_times: int, length: int, d_model: int) -> None:
        super().__init__()
        self.length, n_patches = length, n_times // length + 1
        self.offset = nn.Parameter(0.02 * torch.randn(n_channels, n_times))
        self.project = Linear(length, d_model, bias=False)
        self.positions = Positions(n_patches, d_model)
        self.table = nn.Parameter(0.02 * torch.randn(n_channels, n_patches, d_model))

    def forward(self, x: Tensor) -> Tensor:
        patches = extend(x + self.offset, self.length).unfold(-1, self.length, self.length)
        return (self.positions(self.project(patches)) + self.table).flatten(1, 2)
