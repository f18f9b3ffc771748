"""Numba loops for the CPU. `compiled` and `fused` make differentiable functions of them."""

from eegad.models.layers.kernels.attention import apply_mask, attend, attend_backward, draw_mask
from eegad.models.layers.kernels.fused import add_and_norm, add_and_norm_backward, dropped_gelu
from eegad.models.layers.kernels.linear import project, weight_gradients

__all__ = [
    "add_and_norm",
    "add_and_norm_backward",
    "apply_mask",
    "attend",
    "attend_backward",
    "draw_mask",
    "dropped_gelu",
    "project",
    "weight_gradients",
]
