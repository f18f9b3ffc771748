"""What reaches a model in its steps: augmented windows in training, and never raw ones."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor

from eegad.errors import EegadError
from eegad.models.base import Classifier
from eegad.models.hooks import is_own, replaced

Augmentation = Callable[[Tensor], Tensor]


class RawInputs(EegadError):
    """A model's own step gave the network other inputs than those that it is scored on."""


class Augment(Callback):
    """`data.augment`: applies each of `steps` to what `model.inputs` gives, in training only."""

    def __init__(self, model: Classifier, steps: Sequence[Augmentation]) -> None:
        self.model, self.steps = model, steps
        self._training = self._used = False

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        plain = self.model.inputs

        def inputs(x: Tensor) -> Tensor:
            x = plain(x)
            if self._training and self.model.training:
                self._used = True
                for step in self.steps:
                    x = step(x)
            return x

        vars(self.model)["inputs"], self._training = inputs, True

    def on_train_batch_end(self, *_: Any) -> None:
        if not self._used:
            raise EegadError(
                f"data.augment does not reach the training_step of {type(self.model).__name__}. "
                "Get the logits from self.batch_logits(batch), or the windows from "
                "self.inputs(batch.x)."
            )

    def on_validation_start(self, *_: Any) -> None:
        self._training = False

    def on_validation_end(self, *_: Any) -> None:
        self._training = True

    def on_train_end(self, *_: Any) -> None:
        vars(self.model).pop("inputs", None)


class WatchInputs(Callback):
    """Watches the first batch of each step that a `Classifier` of the user's defines itself."""

    def __init__(self, model: Classifier) -> None:
        self.model, self._watch = model, ExitStack()
        shared = is_own(model, "batch_logits")
        steps = ("training_step", "validation_step", "test_step")
        self._left = {step for step in steps if shared or is_own(model, step)}
        if is_own(model, "batch_loss"):
            self._left.add("training_step")

    def _start(self, step: str, batch: Any) -> None:
        if step in self._left:
            self._left.remove(step)
            self._watch.enter_context(refusing_raw_inputs(self.model, batch.x, step))

    def _end(self, *_: Any, **__: Any) -> None:
        self._watch.close()

    def on_train_batch_start(self, _: Any, __: Any, batch: Any, *more: Any) -> None:
        self._start("training_step", batch)

    def on_validation_batch_start(self, _: Any, __: Any, batch: Any, *more: Any) -> None:
        self._start("validation_step", batch)

    def on_test_batch_start(self, _: Any, __: Any, batch: Any, *more: Any) -> None:
        self._start("test_step", batch)

    on_train_batch_end = on_validation_batch_end = on_test_batch_end = _end

    def on_exception(self, trainer: Trainer, module: LightningModule, error: BaseException) -> None:
        self._watch.__exit__(type(error), error, error.__traceback__)


@contextmanager
def refusing_raw_inputs(model: Classifier, stored: Tensor, step: str) -> Iterator[None]:
    """Raise RawInputs if the block runs the model on `stored` without `model.inputs`."""
    with torch.no_grad():
        wanted = type(model).inputs(model, stored)
    given: dict[str, list[Any]] = {"inputs": [], "forward": [], "encode": [], "layers": []}

    def watched(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            given[name] += [*arguments, *options.values()][:1]
            return method(*arguments, **options)

        return call

    with ExitStack() as undo:
        for name in ("inputs", "forward", "encode"):
            if hasattr(model, name):
                undo.enter_context(replaced(model, name, watched(name, getattr(model, name))))
        for layer in model.modules():
            hook = layer.register_forward_pre_hook(lambda _, x: given["layers"].extend(x[:1]))
            undo.callback(hook.remove)
        try:
            yield
        except ValueError as error:
            if "too many values to unpack" in str(error):
                error.add_note("The batch has the fields x, y, subject, person and window.")
            raise
    if _same(stored, wanted):
        return
    entered = [*given["forward"], *given["encode"]]
    seen = [*entered, *given["layers"]]
    skipped = seen and not given["inputs"] and not any(_same(x, wanted) for x in seen)
    if skipped or any(_same(x, stored) for x in entered):
        raise RawInputs(
            f"In its {step}, {type(model).__name__} runs on batch.x as it is stored (windows are "
            "in µV), but it is scored on normalised inputs. Get the logits from "
            "self.batch_logits(batch), or the inputs from self.inputs(batch.x). To use µV "
            "throughout, set model.normalize=none."
        )


def _same(x: Any, other: Tensor) -> bool:
    alike = isinstance(x, Tensor) and x.numel() == other.numel() and x.device == other.device
    return alike and torch.allclose(x.flatten().float(), other.flatten().float(), 1e-2, 1e-3)
