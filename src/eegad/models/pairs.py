"""Training a user's LightningModule by its own steps, on `(x, y)` batches.

The Trainer is given that module itself, so all of Lightning works in it as usual. The classifier
that wraps it normalises the windows, and scores it by its `forward`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from pytorch_lightning.utilities import move_data_to_device
from torch import Tensor
from torch.utils._pytree import tree_leaves
from torch.utils.data import DataLoader

from eegad.data.batch import Batch
from eegad.data.datamodule import FoldData
from eegad.errors import EegadError
from eegad.models.base import Classifier
from eegad.models.hooks import BATCH_HOOKS, is_own, replaced


class PairData(FoldData):
    """Gives the module inside `model` normalised windows and their classes. `stored` is the whole
    of the current batch. Its `val` rows are also those of a test."""

    stored: Batch

    def __init__(self, model: Classifier, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.model, self.module = model, model.trained_module()
        self._own_hooks = [name for name in BATCH_HOOKS if is_own(self.module, name)]

    def setup(self, stage: str) -> None:
        assert self.trainer is not None
        self.model.to(self.trainer.strategy.root_device)

    def teardown(self, stage: str) -> None:
        self.model.cpu()

    def test_dataloader(self) -> DataLoader[Batch] | list[Any]:
        return self.val_dataloader()

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        assert self.trainer is not None
        if self.trainer.lightning_module is not self.module:  # eegad is testing the classifier
            return batch
        self.stored = move_data_to_device(batch, self.model.device)
        pair = [self.model.inputs(self.stored.x.clone()), self.stored.y.clone()]
        return self.module.on_before_batch_transfer(pair, dataloader_idx)

    def scored_batch(self, given: Any) -> Batch:
        """The stored form of the batch that the module was `given` for validation."""
        if self._own_hooks:
            x = self.model.inputs(self.stored.x)
            if not any(isinstance(v, Tensor) and torch.equal(v, x) for v in tree_leaves(given)):
                raise EegadError(
                    f"{type(self.module).__name__}.{self._own_hooks[-1]} changes the windows in "
                    "validation too, but a saved model predicts by forward alone. Move that change "
                    "into forward, or make it only `if self.trainer.training`."
                )
        return self.stored

    @contextmanager
    def with_missing_steps(self) -> Iterator[None]:
        """Lend the module eegad's loss and optimiser, if it has none of its own."""

        def training_step(batch: Any, *_: Any) -> Tensor:
            return self.model.loss(self.model(batch[0]), self.stored._replace(y=batch[1]))

        usual = {
            "training_step": training_step,
            "validation_step": lambda *_: None,  # without one, Lightning does not validate
            "configure_optimizers": self.model.configure_optimizers,
        }
        with ExitStack() as lent:
            for name, method in usual.items():
                if not is_own(self.module, name):
                    lent.enter_context(replaced(self.module, name, method))  # type: ignore[arg-type]
            yield
