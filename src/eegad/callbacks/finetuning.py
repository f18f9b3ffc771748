"""Freezing and gradual unfreezing of a pretrained encoder."""

from pytorch_lightning import Callback, LightningModule, Trainer
from torch import nn

from eegad.models.base import SignalClassifier


class Unfreeze(Callback):
    """Trains only the head for `frozen_epochs`, then frees `stages_per_epoch` more blocks each
    epoch, from the output down; None frees them all at once.

    A frozen weight has its gradient dropped, since DDP fixes `requires_grad` when it starts.
    """

    def __init__(self, frozen_epochs: int = 0, stages_per_epoch: int | None = None) -> None:
        self.frozen_epochs, self.stages_per_epoch = frozen_epochs, stages_per_epoch
        self._frozen: list[nn.Parameter] = []

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        if not isinstance(module, SignalClassifier):  # a LightningModule that a classifier wraps
            module = trainer.datamodule.model  # type: ignore[attr-defined]
        assert isinstance(module, SignalClassifier)
        free = set(module.head.parameters())
        stages = [stage for stage in module.stages() if not set(stage.parameters()) <= free]
        thawing = max(0, trainer.current_epoch - self.frozen_epochs + 1)
        n_free = thawing * (self.stages_per_epoch or len(stages))
        for stage in [module] if thawing and n_free >= len(stages) else stages[::-1][:n_free]:
            free.update(stage.parameters())
        self._frozen = [weight for weight in module.parameters() if weight not in free]
        for layer in module.modules():
            if getattr(layer, "track_running_stats", False):
                layer.train(set(layer.parameters()) <= free)

    def on_after_backward(self, trainer: Trainer, module: LightningModule) -> None:
        for weight in self._frozen:
            weight.grad = None
