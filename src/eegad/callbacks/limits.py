"""Makes the Trainer's limits and validation intervals agree with selection and resuming."""

import logging
from typing import Any

from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint

log = logging.getLogger(__name__)


class Limits(Checkpoint):
    """Validates after the last step, wherever that falls, so that no training is lost to selection.

    It derives from Checkpoint to be called last, after the Timer of `max_time`.
    """

    def __init__(self) -> None:
        self._max_steps = -1

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        # With max_steps, Lightning takes any resume point for one from the middle of an epoch, and
        # ends that epoch a second time. So the limit is hidden while the point is restored.
        self._max_steps, trainer.fit_loop.epoch_loop.max_steps = trainer.max_steps, -1

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.fit_loop.epoch_loop.max_steps = self._max_steps
        if self._max_steps > 0 and (steps := trainer.estimated_stepping_batches) < self._max_steps:
            log.warning(
                "trainer.max_epochs=%d allows only %d steps. Raise it to reach trainer.max_steps.",
                trainer.max_epochs,
                steps,
            )
        if trainer.check_val_every_n_epoch != 1:  # a plateau is judged when there is a new score
            for config in trainer.lr_scheduler_configs:
                config.strict = False

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        last_epoch = trainer.current_epoch + 1 == trainer.max_epochs
        stopped = trainer.should_stop and trainer.fit_loop._can_stop_early
        if (
            stopped
            or 0 < self._max_steps <= trainer.global_step
            or (last_epoch and trainer.is_last_batch)
        ):
            trainer.check_val_every_n_epoch = trainer.val_check_batch = 1
