"""ADformer: a multi-granularity transformer with a temporal and a spatial branch."""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.augment import FULL_BANK, AugmentationBank
from eegad.errors import EegadError, require_choice
from eegad.models.base import SignalClassifier
from eegad.models.layers import Dropout, Positions
from eegad.models.layers.checks import require_size_lists, require_sizes, require_switches
from eegad.models.layers.embedding import ChannelEmbedding, PatchEmbedding
from eegad.models.layers.granular import Gate, GranularLayer

_CACHED_VALUES = 2**18  # tokens × width that one core's cache holds, with what a layer derives


class GranularTransformer(SignalClassifier):
    """The network of ADformer, LEAD and Medformer, which differ only in these arguments.

    See `ADformer`. `final_norm` puts one layer norm on all routers. `channel_positions` adds the
    channels' sinusoidal encoding to the signal before it is cut into patches.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        patch_lengths: Sequence[int],
        channel_counts: Sequence[int],
        n_layers: int,
        d_model: int,
        d_ff: int,
        n_heads: int,
        dropout: float,
        augmentations: Sequence[str],
        router: str = "last_token",
        inter_attention: bool = True,
        gating: bool = False,
        final_norm: bool = False,
        channel_positions: bool = False,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_choice("model.router", router, ("explicit", "last_token"))
        require_sizes(n_layers=n_layers, d_model=d_model, d_ff=d_ff, n_heads=n_heads)
        require_switches(inter_attention=inter_attention, gating=gating, final_norm=final_norm)
        _require_granularities(patch_lengths, channel_counts, n_times)
        self.granularities = _names("patch", patch_lengths) + _names("channels", channel_counts)
        self.augment = AugmentationBank(augmentations)
        self.positions = Positions(n_channels, n_times) if channel_positions else nn.Identity()

        # Modules are grouped by depth, not by branch, so that `stages` runs from input to output.
        branches: dict[str, Any] = {}
        for branch, embedding, sizes in (
            ("temporal", PatchEmbedding, patch_lengths),
            ("spatial", ChannelEmbedding, channel_counts),
        ):
            if sizes:
                branches[branch] = nn.ModuleList(
                    embedding(n_channels, n_times, size, d_model, router == "explicit")
                    for size in sizes
                )
        self.embeddings: Any = nn.ModuleDict(branches)
        tokens = max(e.n_tokens for branch in branches.values() for e in branch)
        self._values_per_window = tokens * d_model
        layer = d_model, n_heads, d_ff, dropout, inter_attention
        self.layers: Any = nn.ModuleList(
            _Level({b: GranularLayer(len(e), *layer) for b, e in branches.items()})
            for _ in range(n_layers)
        )
        self.norm = nn.LayerNorm(d_model) if final_norm else nn.Identity()
        self.gate = Gate(len(self.granularities)) if gating else nn.Identity()
        self.dropout = Dropout(dropout)
        self.head = nn.Linear(len(self.granularities) * d_model, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        """h = dropout(GELU(routers)), `(batch, granularities · d_model)`, temporal ones first."""
        routers = torch.cat([self._routers(piece) for piece in self._pieces(x)])
        return self.dropout(F.gelu(self.gate(self.norm(routers)))).flatten(1)

    def summary(self) -> dict[str, float]:
        """With gating, each granularity's share; the shares sum to 1."""
        if not isinstance(self.gate, Gate):
            return {}
        shares = zip(self.granularities, self.gate.shares().tolist(), strict=True)
        return {f"gate/{name}": share for name, share in shares}

    def _routers(self, x: Tensor) -> Tensor:
        branches = []
        for name, embeddings in self.embeddings.items():
            place = self.positions if name == "temporal" else lambda view: view
            branches.append([embed(place(self.augment(x))) for embed in embeddings])
        *inner, last = self.layers
        for level in inner:
            branches = level(branches)
        return torch.cat(last(branches, routers_only=True), 1)

    def _pieces(self, x: Tensor) -> Sequence[Tensor]:
        """Split the batch for CPU inference, so that a piece stays in cache through all layers."""
        if self.training or not x.is_cpu or torch.compiler.is_compiling():
            return [x]
        windows = _CACHED_VALUES * torch.get_num_threads() / self._values_per_window
        return x.tensor_split(max(1, min(len(x), round(len(x) / windows))))


class _Level(nn.ModuleDict):
    """Each branch's `GranularLayer` at one depth."""

    def forward(self, branches: list[list[Tensor]], routers_only: bool = False) -> list[Any]:
        layers: Any = self.values()
        pairs = zip(layers, branches, strict=True)
        return [layer.routers(groups) if routers_only else layer(groups) for layer, groups in pairs]


class ADformer(GranularTransformer):
    """Maps normalised `(batch, channels, time)` to logits.

    Each of `patch_lengths` (samples) is a temporal granularity and each of `channel_counts` a
    spatial one; an empty list removes that branch. In training each granularity draws its own entry
    of `augmentations` (see `AugmentationBank`). `router` is `explicit` for the paper's equations
    or `last_token` for the authors' code. `inter_attention` lets a branch's routers attend to each
    other. `gating` learns a weight per granularity, which `summary` returns.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        patch_lengths: Sequence[int] = (4, 8),
        channel_counts: Sequence[int] = (38, 76),
        n_layers: int = 6,
        router: str = "explicit",
        d_model: int = 128,
        d_ff: int = 256,
        n_heads: int = 8,
        dropout: float = 0.1,
        augmentations: Sequence[str] = FULL_BANK,
        inter_attention: bool = True,
        gating: bool = False,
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
            router=router,
            inter_attention=inter_attention,
            gating=gating,
            **common,
        )


def _require_granularities(lengths: Sequence[int], counts: Sequence[int], n_times: int) -> None:
    require_size_lists(patch_lengths=lengths, channel_counts=counts)
    if not lengths and not counts:
        raise EegadError(
            "model.patch_lengths and model.channel_counts are both empty, so no branch is left. "
            "Give one of them an entry."
        )
    if max(lengths, default=0) > n_times:
        raise EegadError(
            f"model.patch_lengths has {max(lengths)}, and a window has only {n_times} samples. "
            "Shorten the patch or raise data.window."
        )


def _names(kind: str, sizes: Sequence[int]) -> list[str]:
    """`patch_8`, then `patch_8_2` for a second granularity of that size."""
    turns = [list(sizes)[: index + 1].count(size) for index, size in enumerate(sizes)]
    return [f"{kind}_{s}" + f"_{n}" * (n > 1) for s, n in zip(sizes, turns, strict=True)]
