"""Which of Lightning's hooks a user's model defines, and which of those eegad cannot call."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pytorch_lightning import LightningModule
from pytorch_lightning.core import hooks
from torch import nn

from eegad.errors import EegadError

_HOLDERS = (hooks.ModelHooks, hooks.DataHooks, hooks.CheckpointHooks)
HOOKS = (
    *(name for holder in _HOLDERS for name in vars(holder) if not name.startswith("_")),
    *("training_step", "validation_step", "test_step", "predict_step", "backward"),
    *("configure_optimizers", "configure_callbacks", "configure_gradient_clipping"),
    *("optimizer_step", "optimizer_zero_grad", "lr_scheduler_step"),
)
BATCH_HOOKS = ("on_before_batch_transfer", "transfer_batch_to_device", "on_after_batch_transfer")
#: eegad makes the batches, and predicts by `forward`.
NEVER_CALLED = tuple(name for name in HOOKS if "predict" in name or name.endswith("_dataloader"))
_REPLACED = {
    "training_epoch_end": "on_train_epoch_end",
    "validation_epoch_end": "on_validation_epoch_end",
    "test_epoch_end": "on_test_epoch_end",
    "configure_sharded_model": "configure_model",
}


def is_own(module: nn.Module, method: str) -> bool:
    """Whether the method comes from the user's code, and not from eegad or Lightning."""
    holder = next((kind for kind in type(module).__mro__ if method in vars(kind)), LightningModule)
    return holder.__module__.partition(".")[0] not in ("eegad", "pytorch_lightning", "torch")


def own_hooks(module: nn.Module) -> list[str]:
    is_lightning = isinstance(module, LightningModule)
    return [name for name in HOOKS if is_lightning and is_own(module, name)]


@contextmanager
def replaced(module: nn.Module, name: str, method: Callable[..., Any]) -> Iterator[None]:
    """Give this one object another method for a while."""
    earlier = vars(module).get(name)
    vars(module)[name] = method
    try:
        yield
    finally:
        vars(module).pop(name, None)
        if earlier is not None:
            vars(module)[name] = earlier


def require_runnable(module: nn.Module) -> None:
    """Refuse a module whose training code this Lightning would pass over."""
    name, bases = type(module).__name__, type(module).__mro__
    if any(kind.__module__ == "lightning.pytorch.core.module" for kind in bases):
        raise EegadError(
            f"{name} derives from lightning.LightningModule, which eegad's Trainer cannot run. "
            "Derive it from pytorch_lightning.LightningModule."
        )
    if isinstance(module, LightningModule) and any(
        "dataloader_iter" in inspect.signature(getattr(module, step)).parameters
        for step in ("training_step", "validation_step", "test_step")
    ):
        raise EegadError(f"The steps of {name} must take a batch, and not a dataloader_iter.")
    for hook, today in _REPLACED.items():
        if isinstance(module, LightningModule) and is_own(module, hook):
            raise EegadError(f"Lightning has replaced {name}.{hook}. Use {today}(self).")
