"""Scaled dot-product attention, by the fastest route for the device."""

import torch
import torch.nn.functional as F
from torch import Tensor

from eegad.data.masks import keep_mask


def attend(q: Tensor, k: Tensor, v: Tensor, p: float, causal: bool) -> Tensor:
    """dropout(softmax(QKᵀ/√d))·V, for `(batch, heads, tokens, d)` and dropout rate `p`."""
    if p == 0 or not q.is_cpu or torch.compiler.is_compiling():
        return F.scaled_dot_product_attention(q, k, v, dropout_p=p, is_causal=causal)
    scores = (q * q.shape[-1] ** -0.5) @ k.mT
    if causal:
        scores = scores + scores.new_full(scores.shape[-2:], -torch.inf).triu(1)
    return (scores.softmax(-1) * keep_mask(scores.shape, p).to(scores.dtype)) @ v / (1 - p)
