"""Scaled dot-product attention, by the fastest route for the device."""

import math
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from eegad.data.augment import keep_mask

_BLOCK = 2**18  # attention weights computed at a time: 1 MB, which stays in cache
_SHORT = 128  # tokens; for more, PyTorch's fused CPU kernel wins unless there is dropout
_MOST_SEQUENCES = 65_535  # CUDA's fused kernels fail above this, the limit of a grid's side
_SAFE_EXPONENT = 40.0  # 2**±40 is far from float32's limits, also when squared


def attend(q: Tensor, k: Tensor, v: Tensor, p: float, causal: bool) -> Tensor:
    """dropout(softmax(QKᵀ/√d))·V, for `(batch, heads, tokens, d)` and dropout rate `p`."""
    plain_cpu = q.is_cpu and not torch.is_autocast_enabled("cpu") and q.dtype.itemsize >= 4
    if plain_cpu and (p > 0 or k.shape[2] <= _SHORT) and not torch.compiler.is_compiling():
        heads = (part.flatten(0, 1) for part in (q, k, v))
        return _BlockAttention.apply(*heads, p, causal).unflatten(0, q.shape[:2])
    if len(q) > _MOST_SEQUENCES:
        parts = zip(*(part.split(_MOST_SEQUENCES) for part in (q, k, v)), strict=True)
        return torch.cat([attend(a, b, c, p, causal) for a, b, c in parts])
    return F.scaled_dot_product_attention(q, k, v, dropout_p=p, is_causal=causal)


class _BlockAttention(torch.autograd.Function):
    """Attention over `(heads, tokens, d)`, in blocks of heads, with few passes over the weights.

    With E = exp(S), the dropout mask M and r = 1 / ((1 − p)·ΣE) per row, O = r·(E∘M)·V: the
    division is done on the small output. For the gradient G of O,
    dV = (E∘M)ᵀ·(r·G) and dS = (E∘M)∘((r·G)·Vᵀ) − E·(1 − p)·Σ(r·G∘O).
    """

    @staticmethod
    def forward(ctx: Any, q: Tensor, k: Tensor, v: Tensor, p: float, causal: bool) -> Tensor:
        out, sums = q.new_empty(q.shape), q.new_empty(*q.shape[:2], 1)
        size = max(1, _BLOCK // (q.shape[1] * k.shape[1]))
        ctx.blocks, ctx.p = [slice(i, i + size) for i in range(0, len(q), size)], p
        saved: list[Tensor | None] = []
        for block in ctx.blocks:
            weights = _exponentials(q[block], k[block], causal)
            mask = keep_mask(weights.shape, p) if p else None
            torch.sum(weights, -1, keepdim=True, out=sums[block])
            torch.bmm(_masked(weights, mask), v[block], out=out[block])
            if any(ctx.needs_input_grad):
                saved += weights, mask
        scale = sums.mul_(1 - p).reciprocal_()
        ctx.save_for_backward(q, k, v, out.mul_(scale), scale, *saved)
        return out

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        q, k, v, out, scale, *saved = ctx.saved_tensors
        dq, dk, dv = (part.new_empty(part.shape) for part in (q, k, v))
        grad, factor = grad * scale, q.shape[-1] ** -0.5
        shift = (grad * out).sum(-1, keepdim=True).mul_(ctx.p - 1)
        for block, weights, mask in zip(ctx.blocks, saved[::2], saved[1::2], strict=True):
            kept = _masked(weights, mask)
            torch.bmm(kept.mT, grad[block], out=dv[block])
            scores = torch.bmm(grad[block], v[block].mT).mul_(kept).addcmul_(weights, shift[block])
            dq[block].baddbmm_(scores, k[block], beta=0, alpha=factor)
            dk[block].baddbmm_(scores.mT, q[block], beta=0, alpha=factor)
        return dq, dk, dv, None, None


def _exponentials(q: Tensor, k: Tensor, causal: bool) -> Tensor:
    """exp(QKᵀ/√d), up to a factor per row. It uses exp2, which is three times as fast as exp."""
    scores = q.new_empty(len(q), q.shape[1], k.shape[1])
    scores.baddbmm_(q, k.mT, beta=0, alpha=math.log2(math.e) / math.sqrt(q.shape[-1]))
    lowest, highest = scores.aminmax()
    if causal:
        scores += scores.new_full(scores.shape[1:], -math.inf).triu(1)
    if max(-lowest.item(), highest.item()) > _SAFE_EXPONENT:
        scores -= scores.amax(-1, keepdim=True)
    return scores.exp2_()


def _masked(weights: Tensor, mask: Tensor | None) -> Tensor:
    return weights if mask is None else mask.to(weights.dtype).mul_(weights)
