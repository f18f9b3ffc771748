"""Early stopping, and the choice of the weights to test."""

import math
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor

from eegad.callbacks.averaging import final_weights
from eegad.errors import EegadError

_MIN_GAIN = 1e-5


class KeepBest(Callback):
    """Keeps the weights that scored best on `monitor`, and stops after `patience` worse
    validations. `minimize` says that lower is better; None goes by whether it is a loss.

    Score and weights are saved inside the one resume checkpoint, so a kill cannot part them,
    as it can with Lightning's EarlyStopping and ModelCheckpoint.
    """

    def __init__(self, monitor: str, patience: int | None, minimize: bool | None = None) -> None:
        self.monitor, self.patience = monitor, patience
        self.minimize = monitor.endswith("loss") if minimize is None else minimize
        self.score, self.epoch, self.waited = -math.inf, -1, 0
        self.longest = 0  # wait; a stop that `min_epochs` has put off stays due
        self.weights: dict[str, Tensor] = {}

    @property
    def exhausted(self) -> bool:
        return self.patience is not None and max(self.waited, self.longest) >= self.patience

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.should_stop = self.exhausted  # a resumed run may have stopped already

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.sanity_checking:
            return
        if self.monitor not in trainer.callback_metrics:
            known = ", ".join(name for name in trainer.callback_metrics if name.startswith("val/"))
            raise EegadError(
                f"select.monitor={self.monitor} was not measured. Choose from: {known}."
            )
        score = float(trainer.callback_metrics[self.monitor])
        if self.minimize:
            score = -score
        if score > self.score + _MIN_GAIN:
            self.score, self.epoch, self.waited = score, trainer.current_epoch, 0
            self.weights = final_weights(trainer, module)
        else:
            self.waited += 1
            self.longest = max(self.longest, self.waited)
        trainer.should_stop |= self.exhausted

    def state_dict(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("score", "epoch", "waited", "longest", "weights")
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)
