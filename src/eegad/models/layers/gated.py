"""LEAD 2026's layer. Its tokens are `(batch, channels, patches, width)`."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.layers.attention import SelfAttention
from eegad.models.layers.dropout import Dropout
from eegad.models.layers.linear import Linear


class GatedLayer(nn.Module):
    """Attention over time (t) and over channels (s) in parallel, mixed by a gate g per feature.

    u = h + drop(g·t + (1 − g)·s) with g = sigmoid(W·[t; s]), and then
    LN(u + drop(W₂·(a·SiLU(b)))) with [a; b] = W₁·LN(u).
    """

    def __init__(self, d_model: int, n_heads: int, d_ff: int, dropout: float) -> None:
        super().__init__()
        self.temporal_norm, self.spatial_norm = nn.LayerNorm(d_model), nn.LayerNorm(d_model)
        self.temporal = SelfAttention(d_model, n_heads, dropout)
        self.spatial = SelfAttention(d_model, n_heads, dropout)
        self.gate = Linear(2 * d_model, d_model)
        nn.init.xavier_uniform_(self.gate.weight)
        nn.init.zeros_(self.gate.bias)
        self.norm1, self.norm2 = nn.LayerNorm(d_model), nn.LayerNorm(d_model)
        self.linear1, self.linear2 = Linear(d_model, 2 * d_ff), Linear(d_ff, d_model)
        self.dropout = Dropout(dropout)

    def forward(self, h: Tensor) -> Tensor:
        batch, n_channels, n_patches, width = h.shape
        t = self.temporal(self.temporal_norm(h).flatten(0, 1))
        s = self.spatial(self.spatial_norm(h).transpose(1, 2).flatten(0, 1))
        s = s.unflatten(0, (batch, n_patches)).transpose(1, 2)
        tokens = (part.reshape(batch, n_channels * n_patches, width) for part in (h, t, s))
        return self._fuse(*tokens).view(h.shape)

    def last_patch(self, h: Tensor) -> Tensor:
        """`forward(h)[:, :, -1]`, without computing the other patches."""
        t = self.temporal.last(self.temporal_norm(h).flatten(0, 1)).unflatten(0, h.shape[:2])
        return self._fuse(h[:, :, -1], t, self.spatial(self.spatial_norm(h[:, :, -1])))

    def _fuse(self, h: Tensor, t: Tensor, s: Tensor) -> Tensor:
        gate = self.gate(torch.cat([t, s], -1)).sigmoid()
        u = h + self.dropout(s + gate * (t - s))
        a, b = self.linear1(self.norm1(u)).chunk(2, -1)
        return self.norm2(u + self.dropout(self.linear2(a * F.silu(b))))
