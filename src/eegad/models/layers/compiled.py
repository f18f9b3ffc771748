"""Compiled CPU attention, dropout and linear layers for full-size networks, with their gradients.

Compiling takes some seconds, once per installation, so small networks and batches do without.
"""

import math
import os
from collections.abc import Callable
from types import ModuleType
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.utils._python_dispatch import is_in_torch_dispatch_mode

_MEASURED = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
_WIDE, _WINDOWS, _VALUES = 128, 16, 2**20
_SMALL_PRODUCT = 2**18  # multiplications in a head; with more, it leaves the cache
_LARGE_PRODUCT = 2**24  # multiplications in a linear layer
_PANEL = 64  # every tile's width divides it
_owner: dict[str, int] = {}  # the process that started Numba's threads


def is_tuned_for(x: Tensor) -> bool:
    """True for float32 on a CPU with AVX2 or AVX-512, where the kernels were measured."""
    plain = not torch.is_autocast_enabled("cpu") and not torch.compiler.is_compiling()
    suitable = plain and _MEASURED and x.is_cpu and x.dtype == torch.float32 and not _is_forked()
    return suitable and not is_in_torch_dispatch_mode()  # a counter of operations would miss them


def suits_attention(qkv: Tensor) -> bool:
    batch, tokens, _, heads, d = qkv.shape
    if not is_tuned_for(qkv):  # asked first, or a compiled graph would depend on the batch size
        return False
    full_size = batch >= _WINDOWS and heads * d >= _WIDE
    return full_size and tokens * tokens * d <= _SMALL_PRODUCT


def is_full_size(x: Tensor) -> bool:
    """For tokens `(batch, tokens, width)`."""
    return is_tuned_for(x) and x.ndim == 3 and len(x) >= _WINDOWS and x.shape[2] >= _WIDE


def suits_linear(x: Tensor, weight: Tensor) -> bool:
    if not (is_full_size(x) and is_tuned_for(weight)):
        return False
    whole_tiles = all(size >= _WIDE and size % _PANEL == 0 for size in weight.shape)
    fitting = x.shape[2] == weight.shape[1]  # the kernel checks no bounds
    return whole_tiles and fitting and x.numel() * len(weight) >= _LARGE_PRODUCT


def suits_dropout(x: Tensor) -> bool:
    return is_tuned_for(x) and x.numel() >= _VALUES and x.is_contiguous()


class Attention(torch.autograd.Function):
    """Maps Q, K and V, `(batch, tokens, 3, heads, d)`, to `(batch, tokens, heads, d)`."""

    @staticmethod
    def forward(ctx: Any, qkv: Tensor, p: float) -> Tensor:
        batch, tokens, _, heads, d = qkv.shape
        mask = draw_mask((batch, heads if p else 0, tokens, tokens), p)
        ctx.save_for_backward(qkv, mask)
        ctx.gain = 1 / (1 - p)
        return run(
            kernels().attend, qkv, mask, ctx.gain, out=qkv.new_empty(batch, tokens, heads, d)
        )

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        qkv, mask = ctx.saved_tensors
        return run(
            kernels().attend_backward, qkv, mask, ctx.gain, grad, out=qkv.new_empty(qkv.shape)
        ), None


class Linear(torch.autograd.Function):
    """`F.linear`, for sizes that `suits_linear` accepts."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        x = x.contiguous()
        ctx.save_for_backward(x, weight)
        return _project(x, weight.T, bias)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        (x, weight), grad = ctx.saved_tensors, grad.contiguous()
        of_x = _project(grad, weight, weight.new_empty(0)) if ctx.needs_input_grad[0] else None
        if not any(ctx.needs_input_grad[1:]):
            return of_x, None, None
        parts = weight.new_zeros(torch.get_num_threads(), *weight.shape)
        of_bias = weight.new_zeros(parts.shape[:2])
        rows = x.flatten(0, -2), grad.flatten(0, -2)
        run(kernels().weight_gradients, *rows, of_bias, out=parts)
        return of_x, parts.sum(0), of_bias.sum(0)


class Dropout(torch.autograd.Function):
    """Dropout in one pass each way, with a mask of one byte per value."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, p: float) -> Tensor:
        mask, ctx.gain = draw_mask((x.numel(),), p), 1 / (1 - p)
        ctx.save_for_backward(mask)
        return _masked(x, mask, ctx.gain)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        return _masked(grad, ctx.saved_tensors[0], ctx.gain), None


def draw_mask(shape: tuple[int, ...], p: float) -> Tensor:
    """As `keep_mask`, from a generator whose words all threads can compute at once."""
    size = math.prod(shape)
    words = torch.empty(-(-size // 4), dtype=torch.uint32)
    if size:
        run(kernels().draw_mask, int(torch.randint(2**62, ())), round(p * 2**16), out=words)
    return words.view(torch.uint8)[:size].view(shape)


def _is_forked() -> bool:
    """Numba ends a forked process that uses its parent's OpenMP threads."""
    return _owner.get("pid", os.getpid()) != os.getpid()


def _project(x: Tensor, matrix: Tensor, bias: Tensor) -> Tensor:
    out = x.new_empty(*x.shape[:-1], matrix.shape[1])
    run(kernels().project, x.flatten(0, -2), matrix, bias, out=out.flatten(0, -2))
    return out


def _masked(x: Tensor, mask: Tensor, gain: float) -> Tensor:
    out = x.new_empty(x.shape)
    run(kernels().apply_mask, x.flatten(), mask, gain, out=out.view(-1))
    return out


def kernels() -> ModuleType:
    """They are imported on first use, since Numba takes a while to load."""
    from eegad.models.layers import kernels

    return kernels


def run(kernel: Callable[..., None], *arguments: Tensor | float, out: Tensor) -> Tensor:
    """Call a kernel on as many threads as torch uses."""
    import numba

    _owner.setdefault("pid", os.getpid())
    threads = torch.get_num_threads()
    limit = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    numba.set_num_threads(min(threads, limit))
    if torch.get_num_threads() != threads:  # on starting, Numba resets the OpenMP that they share
        torch.set_num_threads(threads)
    values = (a.detach().contiguous().numpy() if isinstance(a, Tensor) else a for a in arguments)
    kernel(*values, out.numpy())
    return out
