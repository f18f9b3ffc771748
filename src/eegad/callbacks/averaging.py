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
    `start_epoch` is the live weights. Buffers such as batch-norm statistics stay live. Lightning's
    own callbacks do not fit: one never validates the mean, the other saves it an epoch late.
    """

    def __init__(self, start_epoch: int = 0) -> None:
        self.start_epoch = start_epoch
        self._mean: dict[str, Tensor] = {}
        self._swapped = False

    @torch.no_grad()
    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        # Validation comes before `on_train_epoch_end`, so the update cannot wait until then.
        if not trainer.is_last_batch:
            return
        count = trainer.current_epoch - self.start_epoch + 1
        for name, live in module.named_parameters():
            if count > 1 and name in self._mean:
                self._mean[name] = self._mean[name].to(live.device).lerp(live, 1 / count)
            else:
                self._mean[name] = live.detach().clone()

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.swap(module)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self._swapped:
            self.swap(module)

    @torch.no_grad()
    def swap(self, module: LightningModule) -> None:
        """Exchange the module's parameters with the mean."""
        for name, live in module.named_parameters():
            if name in self._mean:
                mean, self._mean[name] = self._mean[name], live.detach().clone()
                live.copy_(mean)
        self._swapped = not self._swapped

    def state_dict(self) -> dict[str, Any]:
        return {"mean": self._mean}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._mean = dict(state_dict["mean"])


@contextmanager
def averaged_weights(trainer: Trainer, module: LightningModule) -> Iterator[None]:
    """Put the trainer's weight average, if it has one, into the module for a while."""
    callbacks = trainer.callbacks  # type: ignore[attr-defined]
    averages = [c for c in callbacks if isinstance(c, WeightAverage) and not c._swapped]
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
