"""Stochastic weight averaging as ADformer and LEAD run it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor


class WeightAverage(Callback):
    """The equal-weight mean of the parameters at each epoch's end, from `start_epoch` on.

    Training continues on the live weights, and validation sees the mean, which before
    `start_epoch` is the live weights. Within an epoch, it sees what the mean would be if the epoch
    ended there. Buffers such as batch-norm statistics stay live. Lightning's own callbacks do not
    fit: one never validates the mean, the other saves it an epoch late.
    """

    def __init__(self, start_epoch: int = 0) -> None:
        self.start_epoch = start_epoch
        self._mean: dict[str, Tensor] = {}
        self._live: dict[str, Tensor] = {}  # set aside while the module holds the mean
        self._count: int | None = None  # of the running epoch, until it is in the mean

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._count = trainer.current_epoch - self.start_epoch + 1

    def on_train_batch_start(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        self._restore(module)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if trainer.is_last_batch:
            self._mean, self._count = self._current(module), None

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        if not trainer.sanity_checking:
            self._show(module)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._restore(module)
        self._mean, self._count = self._current(module), None  # the epoch may have been cut short

    def swap(self, module: LightningModule) -> None:
        """Put the mean into the module, or the live weights if it holds the mean."""
        (self._restore if self._live else self._show)(module)

    @torch.no_grad()
    def _current(self, module: LightningModule) -> dict[str, Tensor]:
        if (count := self._count) is None:
            return self._mean
        return {
            name: self._mean[name].to(live.device).lerp(live, 1 / count)
            if count > 1 and name in self._mean
            else live.detach().clone()
            for name, live in module.named_parameters()
        }

    def _show(self, module: LightningModule) -> None:
        if not self._live:
            mean = self._current(module)
            self._live = {name: live.detach().clone() for name, live in module.named_parameters()}
            _assign(module, mean)

    def _restore(self, module: LightningModule) -> None:
        if self._live:
            _assign(module, self._live)
            self._live = {}

    def state_dict(self) -> dict[str, Any]:
        return {"mean": self._mean}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._mean = dict(state_dict["mean"])


@torch.no_grad()
def _assign(module: LightningModule, values: dict[str, Tensor]) -> None:
    for name, weight in module.named_parameters():
        if name in values:
            weight.copy_(values[name])


@contextmanager
def averaged_weights(trainer: Trainer, module: LightningModule) -> Iterator[None]:
    """Put the trainer's weight average, if it has one, into the module for a while."""
    callbacks = trainer.callbacks  # type: ignore[attr-defined]
    averages = [c for c in callbacks if isinstance(c, WeightAverage) and not c._live]
    for average in averages:
        average.swap(module)
    try:
        yield
    finally:
        for average in averages:
            average.swap(module)


def final_weights(trainer: Trainer, module: LightningModule) -> dict[str, Tensor]:
    """A CPU copy of the state that validation would see now."""
    with averaged_weights(trainer, module):
        return {name: value.detach().cpu().clone() for name, value in module.state_dict().items()}
