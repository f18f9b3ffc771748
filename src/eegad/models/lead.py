"""LEAD's backbone and classifier."""

from collections.abc import Sequence
from typing import Any

from eegad.data.augment import FULL_BANK
from eegad.models.adformer import GranularTransformer


class LEAD(GranularTransformer):
    """ADformer with last-token routers and a final layer norm. `encode` returns the paper's h."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        patch_lengths: Sequence[int] = (4,),
        channel_counts: Sequence[int] = (76,),
        n_layers: int = 12,
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        dropout: float = 0.1,
        augmentations: Sequence[str] = FULL_BANK,
        final_norm: bool = True,
        **common: Any,
    ) -> None:
        super().__init__(
            n_channels,
            n_times,
            n_classes,
            patch_lengths=patch_lengths,
            channel_counts=channel_counts,
            n_layers=n_layers,
            d_model=d_model,
            d_ff=d_ff,
            n_heads=n_heads,
            dropout=dropout,
            augmentations=augmentations,
            final_norm=final_norm,
            **common,
        )
