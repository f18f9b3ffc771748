"""Multi-head attention."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.layers import compiled
from eegad.models.layers.dot_product import attend
from eegad.models.layers.dropout import Dropout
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
        if n_heads < 1 or (d_head is None and d_model % n_heads):
            raise EegadError(
                f"model.n_heads={n_heads} does not divide the width {d_model}. Change one of them."
            )
        self.n_heads, self.dropout, self.causal = n_heads, Dropout(dropout), causal
        self.width = n_heads * (d_head or d_model // n_heads)
        self.qkv = Linear(d_model, 3 * self.width)
        self.out = Linear(self.width, d_model)

    @property
    def _rate(self) -> float:
        return self.dropout.p if self.training else 0.0

    def _heads(self, x: Tensor) -> Tensor:
        """View `(batch, tokens, n · width)` as `(batch, tokens, n, heads, d_head)`."""
        return x.unflatten(-1, (-1, self.n_heads, self.width // self.n_heads))

    def _mix(self, q: Tensor, k: Tensor, v: Tensor) -> Tensor:
        q, k, v = (part.transpose(1, 2) for part in (q, k, v))
        return self.out(attend(q, k, v, self._rate, self.causal).transpose(1, 2).flatten(2))


class SelfAttention(_Attention):
    """softmax(QKᵀ/√d_head)·V per head, with dropout on the weights, then an output projection."""

    def forward(self, x: Tensor) -> Tensor:
        qkv = self._heads(self.qkv(x))
        if not self.causal and compiled.suits_attention(qkv):
            return self.out(compiled.Attention.apply(qkv, self._rate).flatten(2))
        return self._mix(*qkv.unbind(2))

    def last(self, x: Tensor) -> Tensor:
        """`forward(x)[:, -1]`, at a small part of its cost.

        With one query no token needs projecting: q·(W_k x) = (W_kᵀ q)·x, and the weighted sum of
        W_v x is W_v times the weighted sum of x. The keys' bias shifts all scores alike.
        """
        w_q, w_k, w_v = self.qkv.weight.unflatten(0, (3, self.n_heads, -1))
        b_q, _, b_v = self.qkv.bias.unflatten(0, (3, self.n_heads, -1))
        q = (torch.einsum("bd,hed->bhe", x[:, -1], w_q) + b_q) * w_q.shape[1] ** -0.5
        weights = self.dropout((torch.einsum("bhe,hed->bhd", q, w_k) @ x.mT).softmax(-1))
        mixed = torch.einsum("bhd,hed->bhe", weights @ x, w_v) + weights.sum(-1, True) * b_v
        return self.out(mixed.flatten(1))


class CrossAttention(_Attention):
    """As `SelfAttention`, with queries from `x` and keys and values from `context`."""

    def forward(self, x: Tensor, context: Tensor) -> Tensor:
        sizes = [self.width, 2 * self.width]
        (w_q, w_kv), (b_q, b_kv) = self.qkv.weight.split(sizes), self.qkv.bias.split(sizes)
        queries, pairs = F.linear(x, w_q, b_q), F.linear(context, w_kv, b_kv)
        return self._mix(*self._heads(queries).unbind(2), *self._heads(pairs).unbind(2))
