"""Letting a training step under DDP see the whole batch, of which its process holds a share.

DDP averages the processes' gradients. That gives the gradient of one process only for a plain mean
over windows that do not affect each other. Any other loss or statistic goes through `gather` or
`pooled_moments`, which every process must call. Outside such a step they change nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import torch
import torch.distributed as dist
from torch import Tensor


@dataclass
class SharedDraws:
    """Random streams that start from the same `seed` in every process, one for each device."""

    seed: int
    generators: dict[torch.device, torch.Generator] = field(default_factory=dict)

    def on(self, device: torch.device) -> torch.Generator:
        if device not in self.generators:
            self.generators[device] = torch.Generator(device).manual_seed(self.seed)
        return self.generators[device]


@dataclass
class _Step:
    """That a process group exists is no guide: its leader also runs models on its own."""

    split: bool = False
    even: bool = True
    norms: bool = False
    draws: SharedDraws | None = None


_step = _Step()


@contextmanager
def shared_step(shares: list[int], draws: SharedDraws, norms: bool) -> Iterator[None]:
    """One training step on a batch that is cut into `shares`. A single share is the whole batch,
    in every process. With `norms`, batch norms take their statistics over all shares."""
    _step.split, _step.even, _step.draws = len(shares) > 1, len(set(shares)) == 1, draws
    _step.norms = norms and _step.split
    try:
        yield
    finally:
        vars(_step).update(vars(_Step()))


def batch_generator(device: torch.device | str = "cpu") -> torch.Generator | None:
    """The generator for a choice that holds for a whole batch, so that all processes make the same
    one. In a single process it is None, which stands for torch's own."""
    return _step.draws.on(torch.device(device)) if _step.draws else None


def gather(x: Tensor) -> Tensor:
    """The rows of all processes, in the batch's order and with gradients."""
    return _gather(x, _step.even) if _step.split else x


def pools_norms() -> bool:
    """Whether batch norms are to take their statistics from `pooled_moments` now."""
    return _step.norms


def pooled_moments(mean: Tensor, variance: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """The whole batch's mean, population variance and number of values, from those of a share."""
    own = torch.stack([mean, variance, torch.full_like(mean, count)])
    means, variances, counts = _gather(own[None], even=True).unbind(1)
    counts = counts.detach()
    weights = counts / counts.sum(0)
    mean = (weights * means).sum(0)
    return mean, (weights * (variances + (means - mean).square())).sum(0), counts.sum(0)


@torch.compiler.disable  # keeps the exchange out of CUDA graphs
def _gather(x: Tensor, even: bool) -> Tensor:
    if even:
        return _Stack.apply(x).flatten(0, 1)
    lengths = _Stack.apply(torch.tensor([len(x)], device=x.device)).flatten().tolist()
    padded = torch.cat([x, x.new_zeros(max(lengths) - len(x), *x.shape[1:])])
    return torch.cat([rows[:n] for rows, n in zip(_Stack.apply(padded), lengths, strict=True)])


class _Stack(torch.autograd.Function):
    """Each process's tensor, by rank. Its gradient is the sum of what all their losses ask."""

    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        stacked = x.new_empty(dist.get_world_size(), *x.shape)
        dist.all_gather(list(stacked), x.contiguous())
        return stacked

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        total = grad.clone(memory_format=torch.contiguous_format)
        dist.all_reduce(total)
        return total[dist.get_rank()]
