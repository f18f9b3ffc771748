"""What makes an epoch repeatable: its seed, its row of history and the checkpoint after it."""

import logging
import math
import random
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.utilities.types import LRSchedulerConfig
from torch.optim.lr_scheduler import LambdaLR, OneCycleLR

from eegad.errors import EegadError
from eegad.evaluation.metric import not_finite
from eegad.models.trainable import planned_epochs
from eegad.storage.files import write_csv

log = logging.getLogger(__name__)
_SHOWN = ("train/loss", "val/sample_f1", "val/subject_f1", "probe/sample_f1", "probe/subject_f1")


def seed_all(seed: int) -> None:
    """eegad draws with torch or with generators of its own. A user's code may use the other two."""
    torch.manual_seed(seed)
    np.random.seed(seed % 2**32)
    random.seed(seed)


def main_scores(row: dict[str, float]) -> str:
    """The few scores of an epoch that the terminal shows."""
    return "  ".join(f"{name} {row[name]:.3f}" for name in _SHOWN if name in row)


class TrainingLoss(Callback):
    """`train/loss`, the mean of what an epoch's steps return. No step waits for the device."""

    def __init__(self) -> None:
        self._sum: torch.Tensor | float = 0.0
        self._steps = 0

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, *_: Any
    ) -> None:
        if isinstance(outputs, dict) and (loss := outputs.get("loss")) is not None:
            # Lightning has divided it by that number.
            self._sum = self._sum + loss.detach().mean() * trainer.accumulate_grad_batches
            self._steps += 1

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._publish(trainer)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._publish(trainer)
        self._sum, self._steps = 0.0, 0

    def _publish(self, trainer: Trainer) -> None:
        if self._steps:
            mean = trainer.strategy.reduce(torch.as_tensor(self._sum / self._steps).float())
            if not mean.isfinite():
                raise not_finite(f"The training loss is {mean} in epoch {trainer.current_epoch}")
            trainer.callback_metrics["train/loss"] = mean


class EpochRecord(Checkpoint):
    """Writes `history.csv` and `last.ckpt` after each epoch, and logs the epoch's row.

    Each epoch is seeded from `seed`, its number and the rank, so a resumed run draws what an
    uninterrupted one would. `stamp` is added to the checkpoint. Lightning's ModelCheckpoint does
    not fit: with a monitor, it writes `last.ckpt` only when the score improves.
    """

    def __init__(self, folder: Path, seed: int, stamp: dict[str, Any]) -> None:
        self.folder, self.seed, self.stamp = folder, seed, stamp
        self.history: list[dict[str, float]] = []
        self.seconds = 0.0
        self._lr = self._started = math.nan

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        for config in trainer.lr_scheduler_configs if self.history else ():
            self._catch_up(trainer, config)

    def _catch_up(self, trainer: Trainer, config: LRSchedulerConfig) -> None:
        """Bring a schedule from a resume point to where an uninterrupted run would have it."""
        schedule, done = config.scheduler, len(self.history)
        by_epoch = config.interval == "epoch" and trainer.lightning_module.automatic_optimization
        if isinstance(schedule, LambdaLR):  # the run may have been resumed with more epochs
            if by_epoch:  # max_steps may have ended the last one before the schedule moved
                schedule.last_epoch = done // config.frequency
            groups = schedule.optimizer.param_groups
            for group, factor in zip(groups, schedule.lr_lambdas, strict=True):
                group["lr"] = group["initial_lr"] * factor(schedule.last_epoch)
        elif config.reduce_on_plateau and by_epoch and done % config.frequency == 0:
            if (score := self.history[-1].get(str(config.monitor))) is not None:
                # Lightning steps it after saving.
                trainer.lightning_module.lr_scheduler_step(schedule, score)
        elif isinstance(schedule, OneCycleLR):
            per_step = config.interval == "step"
            if schedule.total_steps < (
                trainer.estimated_stepping_batches if per_step else planned_epochs(trainer)
            ):
                raise EegadError(
                    "A one-cycle schedule cannot be continued past its last epoch. Remove "
                    "ckpt_path, or start from the weights with pretrained=."
                )

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        entropy = [self.seed, trainer.current_epoch, trainer.global_rank]
        seed_all(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        groups = [group for optimizer in trainer.optimizers for group in optimizer.param_groups]
        self._lr, self._started = float(groups[0]["lr"]) if groups else 0.0, time.perf_counter()
        trainer.callback_metrics.clear()  # a score taken every few epochs must not be repeated

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        scores = {name: float(value) for name, value in trainer.callback_metrics.items()}
        if not all(weight.isfinite().all() for weight in module.parameters()):
            raise not_finite(f"The weights are NaN or infinite after epoch {trainer.current_epoch}")
        row = {"epoch": trainer.current_epoch, "lr": self._lr} | scores
        self.seconds += time.perf_counter() - self._started
        self.history.append(row)
        trainer.save_checkpoint(self.folder / "last.ckpt", weights_only=False)
        if trainer.is_global_zero:
            write_csv(self.folder / "history.csv", self.history)
            for logger in trainer.loggers:
                logger.log_metrics(row, step=trainer.global_step)
            if (row["epoch"] + 1) % math.ceil(planned_epochs(trainer) / 20) == 0:
                log.info("epoch %3d  %s", row["epoch"], main_scores(row))

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.is_global_zero:  # also when a resumed run had no epoch left
            write_csv(self.folder / "history.csv", self.history)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint.update(self.stamp)

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history, "seconds": self.seconds}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.history, self.seconds = state_dict["history"], state_dict["seconds"]
