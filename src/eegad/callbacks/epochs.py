"""What makes an epoch repeatable: its seed, its row of history and the checkpoint after it."""

import logging
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.utilities.types import LRSchedulerConfig
from torch.optim.lr_scheduler import LambdaLR, OneCycleLR, ReduceLROnPlateau

from eegad.errors import EegadError
from eegad.storage.files import write_csv

log = logging.getLogger(__name__)
_SHOWN = ("train/loss", "val/sample_f1", "val/subject_f1", "probe/sample_f1", "probe/subject_f1")


class EpochRecord(Checkpoint):
    """Writes `history.csv` and `last.ckpt` after each epoch, and logs the epoch's row.

    Each epoch seeds torch from `seed`, its number and the rank, so a resumed run draws what an
    uninterrupted one would. `stamp` is added to the checkpoint. Lightning's ModelCheckpoint does
    not fit: with a monitor, it writes `last.ckpt` only when the score improves.
    """

    def __init__(self, folder: Path, seed: int, stamp: dict[str, Any]) -> None:
        self.folder, self.seed, self.stamp = folder, seed, stamp
        self.history: list[dict[str, float]] = []
        self.seconds = 0.0
        self._lr = self._started = math.nan

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        for config in trainer.lr_scheduler_configs:
            self._catch_up(trainer, config)

    def _catch_up(self, trainer: Trainer, config: LRSchedulerConfig) -> None:
        """Bring a schedule from a resume point to where an uninterrupted run would have it."""
        schedule = config.scheduler
        if isinstance(schedule, LambdaLR):  # the run may have been resumed with more epochs
            groups = schedule.optimizer.param_groups
            for group, factor in zip(groups, schedule.lr_lambdas, strict=True):
                group["lr"] = group["initial_lr"] * factor(schedule.last_epoch)
        elif isinstance(schedule, ReduceLROnPlateau) and schedule.last_epoch < len(self.history):
            schedule.step(self.history[-1][str(config.monitor)])  # Lightning steps it after saving
        elif isinstance(schedule, OneCycleLR) and self.history:
            per_step = config.interval == "step"
            if schedule.total_steps < (
                trainer.estimated_stepping_batches if per_step else trainer.max_epochs or 0
            ):
                raise EegadError(
                    "A one-cycle schedule cannot be continued past its last epoch. Remove "
                    "ckpt_path, or start from the weights with pretrained=."
                )

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        entropy = [self.seed, trainer.current_epoch, trainer.global_rank]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        self._lr, self._started = trainer.optimizers[0].param_groups[0]["lr"], time.perf_counter()
        trainer.callback_metrics.clear()  # a score taken every few epochs must not be repeated

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        scores = {name: float(value) for name, value in trainer.callback_metrics.items()}
        if not math.isfinite(scores["train/loss"]):
            raise EegadError(
                f"The training loss is {scores['train/loss']} in epoch {trainer.current_epoch}. "
                "Lower optim.lr, or set trainer.precision=32-true."
            )
        row = {"epoch": trainer.current_epoch, "lr": self._lr} | scores
        self.seconds += time.perf_counter() - self._started
        self.history.append(row)
        trainer.save_checkpoint(self.folder / "last.ckpt", weights_only=False)
        if trainer.is_global_zero:
            write_csv(self.folder / "history.csv", self.history)
            for logger in trainer.loggers:
                logger.log_metrics(row, step=trainer.global_step)
            if (row["epoch"] + 1) % math.ceil((trainer.max_epochs or 1) / 20) == 0:
                shown = "  ".join(f"{name} {row[name]:.3f}" for name in _SHOWN if name in row)
                log.info("epoch %3d  %s", row["epoch"], shown)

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
