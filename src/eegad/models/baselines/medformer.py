"""Medformer: ADformer's temporal branch alone."""

from collections.abc import Sequence
from typing import Any

from eegad.data.augment import FULL_BANK
from eegad.models.adformer import GranularTransformer


class Medformer(GranularTransformer):
    """The form that the ADformer paper ran. LEAD's adds `final_norm`, and MTDNet's also
    `channel_positions`: see `GranularTransformer`."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        patch_lengths: Sequence[int] = (2, 4, 8),
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        n_layers: int = 12,
        dropout: float = 0.1,
        augmentations: Sequence[str] = FULL_BANK,
        **common: Any,
    ) -> None:
        common.setdefault("channel_counts", [])  # a checkpoint hands it back
        super().__init__(
            n_channels,
            n_times,
            n_classes,
            patch_lengths=patch_lengths,
            d_model=d_model,
            d_ff=d_ff,
            n_heads=n_heads,
            n_layers=n_layers,
            dropout=dropout,
            augmentations=augmentations,
            **common,
        )
