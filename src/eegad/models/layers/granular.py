"""ADformer's layer over several granularities, and a gate over their routers."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from eegad.models.layers.attention import SelfAttention
from eegad.models.layers.transformer import FeedForward


class GranularLayer(nn.Module):
    """Maps each granularity's `(batch, tokens, width)` to the same shape (Eq. 8-10).

    Each granularity has its own attention. With `inter_attention`, the outputs of the routers (the
    last tokens) then attend to each other. The feed-forward block and the norms are shared.
    """

    def __init__(
        self,
        n_granularities: int,
        d_model: int,
        n_heads: int,
        d_ff: int,
        dropout: float,
        inter_attention: bool = True,
    ) -> None:
        super().__init__()
        sizes = d_model, n_heads, dropout
        self.intra: Any = nn.ModuleList(SelfAttention(*sizes) for _ in range(n_granularities))
        self.inter = SelfAttention(*sizes) if inter_attention and n_granularities > 1 else None
        self.feed_forward = FeedForward(d_model, d_ff, dropout)

    def forward(self, groups: Sequence[Tensor]) -> list[Tensor]:
        attended = [attention(x) for attention, x in zip(self.intra, groups, strict=True)]
        if self.inter is not None:
            routers = self.inter(_last_tokens(attended)).unbind(1)
            for tokens, router in zip(attended, routers, strict=True):
                tokens[:, -1] = router
        return [self.feed_forward(x, a) for x, a in zip(groups, attended, strict=True)]

    def routers(self, groups: Sequence[Tensor]) -> Tensor:
        """The last token of each output of `forward`, `(batch, granularities, width)`, alone."""
        pairs = zip(self.intra, groups, strict=True)
        attended = torch.stack([attention.last(x) for attention, x in pairs], 1)
        if self.inter is not None:
            attended = self.inter(attended)
        return self.feed_forward(_last_tokens(groups), attended)


class Gate(nn.Module):
    """Scales each of n routers by n times its learned share. The shares start equal."""

    def __init__(self, n_granularities: int) -> None:
        super().__init__()
        self.logits = nn.Parameter(torch.zeros(n_granularities))

    def shares(self) -> Tensor:
        return self.logits.softmax(0)

    def forward(self, routers: Tensor) -> Tensor:
        return routers * (len(self.logits) * self.shares())[:, None]


def _last_tokens(groups: Sequence[Tensor]) -> Tensor:
    return torch.stack([tokens[:, -1] for tokens in groups], 1)
