"""Keeping a fold's progress in its folder, for `eegad status`."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

from eegad.errors import EegadError
from eegad.models.trainable import planned_epochs
from eegad.reporting.run.state import PROGRESS, Progress

_WRITE_SECONDS = 2


def epochs_done(trainer: Trainer, batch_index: int) -> float:
    """After this batch, with the running epoch as a fraction."""
    return trainer.current_epoch + (batch_index + 1) / trainer.num_training_batches


class KeepProgress(Callback):
    """The pace is that since the first step, which also pays for warming up."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._written = folder, 0.0
        self._first: tuple[float, float] | None = None

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        now, done = time.monotonic(), epochs_done(trainer, index)
        if self._first is None:
            self._first = now, done
            self._epochs = planned_epochs(trainer)
        elif trainer.is_global_zero and now - self._written > _WRITE_SECONDS:
            self._written, epochs = now, self._epochs
            pace = (now - self._first[0]) / max(done - self._first[1], 1e-9)
            progress = Progress(trainer.current_epoch + 1, epochs, done / epochs, pace * epochs)
            with suppress(OSError, EegadError):  # the epoch's checkpoint will say what is wrong
                progress.save(self.folder)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        if trainer.is_global_zero:
            (self.folder / PROGRESS).unlink(missing_ok=True)

    def on_exception(self, trainer: Trainer, *_: Any) -> None:
        self.on_train_end(trainer)
