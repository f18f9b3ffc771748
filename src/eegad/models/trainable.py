"""What supervised and self-supervised training have in common."""

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch import Tensor

from eegad.models.recipe import Recipe


class Trainable(LightningModule):
    """Owns the optimiser, and logs the training loss."""

    def __init__(self) -> None:
        super().__init__()
        self.recipe = Recipe()
        self._loss_sum: Tensor | float = 0.0
        self._steps = 0

    def track(self, loss: Tensor) -> Tensor:
        """Count a step's loss. It is logged once per epoch, so no step waits for the device."""
        self._loss_sum = self._loss_sum + loss.detach()
        self._steps += 1
        return loss

    def on_train_epoch_end(self) -> None:
        if self._steps:
            mean = torch.as_tensor(self._loss_sum / self._steps)
            self.log("train/loss", mean, sync_dist=True, logger=False)
        self._loss_sum, self._steps = 0.0, 0

    def configure_optimizers(self) -> OptimizerLRScheduler:
        # Under fp16 a fused optimiser unscales the gradients itself, too late to clip them.
        fused = self.trainer.precision != "16-mixed"
        epochs = self.trainer.max_epochs or 1
        steps = int(self.trainer.estimated_stepping_batches) if self.recipe.per_step else None
        return self.recipe.build(self.parameters(), epochs, fused, steps)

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
