"""A transformer layer's dropout, fused with its GELU and with its residual sums and norms."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from eegad.models.layers.compiled import draw_mask, is_full_size, kernels, run


def dropped_activation(x: Tensor, activation: nn.Module, dropout: nn.Dropout) -> Tensor:
    """dropout(activation(x))."""
    exact_gelu = type(activation) is nn.GELU and activation.approximate == "none"
    if exact_gelu and _pays(x, dropout):
        return _DroppedGelu.apply(x, dropout.p)
    return dropout(activation(x))


def add_and_norm(x: Tensor, update: Tensor, dropout: nn.Dropout, norm: nn.Module) -> Tensor:
    """norm(x + dropout(update))."""
    if type(norm) is nn.LayerNorm and _pays(x, dropout) and _pays(update, dropout):
        affine = norm.weight is not None and norm.bias is not None
        if affine and x.shape == update.shape and norm.normalized_shape == x.shape[2:]:
            return _AddAndNorm.apply(x, update, norm.weight, norm.bias, dropout.p, norm.eps)
    return norm(x + dropout(update))


def _pays(x: Tensor, dropout: nn.Dropout) -> bool:
    return dropout.training and dropout.p > 0 and is_full_size(x)


class _DroppedGelu(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, p: float) -> Tensor:
        slope, out, mask = x.new_empty(x.shape), x.new_empty(x.shape), draw_mask((x.numel(),), p)
        run(
            kernels().dropped_gelu, x.flatten(), mask, 1 / (1 - p), slope.view(-1), out=out.view(-1)
        )
        ctx.save_for_backward(slope)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        return grad * ctx.saved_tensors[0], None


class _AddAndNorm(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, update: Tensor, weight: Tensor, bias: Tensor, p: float, eps: float
    ) -> Tensor:
        rows, out, ctx.gain = x.flatten(0, 1), x.new_empty(x.shape), 1 / (1 - p)
        mask, scales, z = draw_mask(rows.shape, p), x.new_empty(len(rows)), x.new_empty(rows.shape)
        given = rows, update.flatten(0, 1), mask, ctx.gain, torch.stack([weight, bias]), eps
        run(kernels().add_and_norm, *given, scales, z, out=out.flatten(0, 1))
        ctx.save_for_backward(mask, weight, scales, z)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        mask, weight, scales, z = ctx.saved_tensors
        of_x, of_update = torch.empty_like(z), torch.empty_like(z)
        of_affine = z.new_zeros(torch.get_num_threads(), 2, len(weight))
        given = grad.flatten(0, 1), mask, ctx.gain, weight, scales, z
        run(kernels().add_and_norm_backward, *given, of_affine, of_update, out=of_x)
        return of_x.view(grad.shape), of_update.view(grad.shape), *of_affine.sum(0), None, None
