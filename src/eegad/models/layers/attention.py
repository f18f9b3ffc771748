"""Multi-head attention."""

import torch.nn.functional as F
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.layers.dropout import require_rate
from eegad.models.layers.linear import Linear


class _Attention(nn.Module):
    def __init__(
        self,
        d_model: int,
        n_heads: int,
        dropout: float = 0.0,
        d_head: int | None = None,
        causal: bool = False,
    ) -> None:
        super().__init__()
        require_rate(dropout)
        if n_heads < 1 or (d_head is None and d_model % n_heads):
            raise EegadError(
                f"model.n_heads={n_heads} does not divide the width {d_model}. Change one of them."
            )
        self.n_heads, self.dropout, self.causal = n_heads, dropout, causal
        self.width = n_heads * (d_head or d_model // n_heads)
        self.qkv = Linear(d_model, 3 * self.width)
        self.out = Linear(self.width, d_model)

    def _between(self, x: Tensor, context: Tensor) -> Tensor:
        sizes = [self.width, 2 * self.width]
        weights, biases = self.qkv.weight.split(sizes), self.qkv.bias.split(sizes)
        keys, values = F.linear(context, weights[1], biases[1]).chunk(2, -1)
        return self._mix(F.linear(x, weights[0], biases[0]), keys, values)

    def _mix(self, *qkv: Tensor) -> Tensor:
        q, k, v = (part.unflatten(-1, (self.n_heads, -1)).transpose(1, 2) for part in qkv)
        p = self.dropout if self.training else 0.0
        mixed = F.scaled_dot_product_attention(q, k, v, dropout_p=p, is_causal=self.causal)
        return self.out(mixed.transpose(1, 2).flatten(2))


class SelfAttention(_Attention):
    """softmax(QKᵀ/√d_head)·V per head, with dropout on the weights, then an output projection."""

    def forward(self, x: Tensor) -> Tensor:
        return self._mix(*self.qkv(x).chunk(3, -1))


class CrossAttention(_Attention):
    """As `SelfAttention`, with queries from `x` and keys and values from `context`."""

    def forward(self, x: Tensor, context: Tensor) -> Tensor:
        return self._between(x, context)
