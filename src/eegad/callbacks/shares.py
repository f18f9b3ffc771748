"""What makes a step on several processes, each with its share of the batch, the step of one."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm

from eegad.data.whole_batch import SharedDraws, pooled_moments, pools_norms, shared_step
from eegad.models.hooks import replaced


class WholeBatches(Callback):
    """Opens `data.whole_batch` to each training step, and weighs a process's loss by its share.

    With `norms`, batch norms take their statistics over all processes. torch's SyncBatchNorm would
    do that on GPUs only.
    """

    def __init__(self, norms: bool = True) -> None:
        self.norms = norms
        self._fit, self._step = ExitStack(), ExitStack()
        self._epoch: tuple[Iterator[list[int]], SharedDraws] | None = None
        self._weight = 1.0

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        for layer in module.modules() if self.norms else ():
            if isinstance(layer, _BatchNorm) and can_pool(layer):
                self._fit.enter_context(replaced(layer, "forward", partial(_pooled_norm, layer)))

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        if self._epoch is None:  # only now has the epoch been seeded
            assert trainer.train_dataloader is not None
            draws = SharedDraws(trainer.strategy.broadcast(torch.initial_seed()))
            self._epoch = trainer.train_dataloader.sampler.shares(), draws
        shares = next(self._epoch[0])
        self._weight = shares[trainer.global_rank % len(shares)] * len(shares) / sum(shares)
        self._step.enter_context(shared_step(shares, self._epoch[1], self.norms))

    def on_before_backward(self, trainer: Trainer, module: LightningModule, loss: Tensor) -> None:
        # The weights average to 1, so a loss that has gathered the whole batch stays as it is.
        if (weight := self._weight) != 1:
            loss.register_hook(lambda grad: grad * weight)

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, *_: Any
    ) -> None:
        self._step.close()
        if self._weight != 1 and isinstance(outputs, dict) and outputs.get("loss") is not None:
            outputs["loss"] = outputs["loss"] * self._weight  # for `train/loss`

    def on_train_epoch_end(self, *_: Any) -> None:
        self._step.close()  # a module's hook can end the epoch within a step
        self._epoch = None

    def on_train_end(self, *_: Any) -> None:
        self._step.close()
        self._fit.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()


def can_pool(norm: nn.Module) -> bool:
    """Whether a batch norm computes just what torch's does, so that it can be stood in for."""
    return type(norm).forward is _BatchNorm.forward


def _pooled_norm(norm: _BatchNorm, x: Tensor) -> Tensor:
    if not (norm.training and pools_norms()):
        return _BatchNorm.forward(norm, x)
    exact = x.to(torch.promote_types(x.dtype, torch.float32))
    variance, mean = torch.var_mean(exact, [0, *range(2, x.ndim)], correction=0)
    mean, variance, count = pooled_moments(mean, variance, x.numel() // x.shape[1])
    if norm.track_running_stats:
        _track(norm, mean.detach(), variance.detach() * count / (count - 1))
    scale, along = (variance + norm.eps).rsqrt(), (-1, *[1] * (x.ndim - 2))
    scale = scale if norm.weight is None else scale * norm.weight
    shift = -mean * scale if norm.bias is None else norm.bias - mean * scale
    return torch.addcmul(shift.view(along), exact, scale.view(along)).to(x.dtype)


def _track(norm: Any, mean: Tensor, variance: Tensor) -> None:
    norm.num_batches_tracked += 1
    momentum = 1 / int(norm.num_batches_tracked) if norm.momentum is None else norm.momentum
    norm.running_mean.lerp_(mean, momentum)
    norm.running_var.lerp_(variance, momentum)
