"""Scores a model whatever its own steps and hooks do or leave out."""

from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

from eegad.models.base import Classifier
from eegad.models.hooks import is_own


class Scoring(Callback):
    """Does what `Classifier`'s hooks do, where the user's code has taken their place.

    The Trainer may be running the `model` itself, or the LightningModule that it wraps.
    """

    def __init__(self, model: Classifier) -> None:
        self.model, self._counted = model, 0

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        Classifier.on_fit_start(self.model)

    def on_validation_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.model.votes.reset()

    def on_validation_batch_start(self, *_: Any, **__: Any) -> None:
        self._counted = len(self.model.votes.ids)

    def on_validation_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, *_: Any
    ) -> None:
        if len(self.model.votes.ids) == self._counted:
            if module is not self.model:
                batch = trainer.datamodule.scored_batch(batch)  # type: ignore[attr-defined]
            with trainer.precision_plugin.forward_context():
                Classifier.validation_step(self.model, batch, 0)

    def on_validation_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if module is not self.model or is_own(module, "on_validation_epoch_end"):
            scores = self.model.votes.compute().items()
            trainer.callback_metrics.update({f"val/{name}": value for name, value in scores})

    def on_test_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.model.votes.reset()

    def on_test_batch_start(self, *_: Any, **__: Any) -> None:
        self.on_validation_batch_start()

    def on_test_batch_end(self, trainer: Trainer, module: LightningModule, *step: Any) -> None:
        if module is self.model:
            self.on_validation_batch_end(trainer, module, *step)

    def on_test_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if module is self.model and is_own(module, "on_test_epoch_end"):
            self.model.tested = self.model.votes.windows()
