"""What supervised and self-supervised training have in common."""

import math

import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch import Tensor

from eegad.models.recipe import Recipe


class Trainable(LightningModule):
    """Owns the optimiser."""

    def __init__(self) -> None:
        super().__init__()
        self.recipe = Recipe()

    def track(self, loss: Tensor) -> Tensor:
        """Returns `loss`. It is optional, as `train/loss` is the mean of what steps return."""
        return loss

    def trained_module(self) -> LightningModule:
        """The module whose steps and hooks the Trainer runs in fitting."""
        return self

    def configure_optimizers(self) -> OptimizerLRScheduler:
        trainer = self.trained_module().trainer
        # Under fp16 a fused optimiser unscales the gradients itself, too late to clip them.
        fused = trainer.precision != "16-mixed"
        steps = int(trainer.estimated_stepping_batches) if self.recipe.per_step else None
        return self.recipe.build(self.parameters(), planned_epochs(trainer), fused, steps)

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        # Lightning refuses to clip for a fused optimiser even under bf16, where nothing is scaled.
        if gradient_clip_val and gradient_clip_algorithm == "value":
            torch.nn.utils.clip_grad_value_(self.parameters(), gradient_clip_val)
        elif gradient_clip_val:
            torch.nn.utils.clip_grad_norm_(self.parameters(), gradient_clip_val)


def planned_epochs(trainer: Trainer) -> int:
    """The epochs that begin before `max_epochs` or `max_steps` ends the run."""
    if trainer.max_steps < 0:
        return trainer.max_epochs or 1
    steps = trainer.estimated_stepping_batches
    return math.ceil(
        steps / math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
    )
