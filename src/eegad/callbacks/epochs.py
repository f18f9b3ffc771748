"""What makes an epoch repeatable: its seed, its row of history and the checkpoint after it."""

import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint
from torch.optim.lr_scheduler import LambdaLR

from eegad.errors import EegadError
from eegad.files import write_csv

log = logging.getLogger(__name__)
_SHOWN = ("train/loss", "val/sample_f1", "val/subject_f1", "probe/sample_f1", "probe/subject_f1")


class EpochRecord(Checkpoint):
    """Writes `history.csv` and `last.ckpt` after each epoch, and passes the row to `report`.

    Each epoch seeds torch from `seed`, its number and the rank, so a resumed run draws what an
    uninterrupted one would. `stamp` is added to the checkpoint.
    """

    def __init__(
        self,
        folder: Path,
        seed: int,
        stamp: dict[str, Any],
        report: Callable[[dict[str, float]], None],
    ) -> None:
        self.folder, self.seed, self.stamp, self.report = folder, seed, stamp, report
        self.history: list[dict[str, float]] = []
        self.seconds = 0.0
        self._lr = self._started = math.nan

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        # The saved rate belongs to the saved `max_epochs`, which a resumed run may have raised.
        for schedule in (config.scheduler for config in trainer.lr_scheduler_configs):
            if isinstance(schedule, LambdaLR):
                for group, factor in zip(
                    schedule.optimizer.param_groups, schedule.lr_lambdas, strict=True
                ):
                    group["lr"] = group["initial_lr"] * factor(schedule.last_epoch)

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
            self.report(row)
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
