"""The arguments of Lightning's Trainer that eegad refuses, or that have no effect here.

All others are passed on. docs/lightning.md has the whole table."""

import inspect
import logging
import re
from typing import Any

from pytorch_lightning import Trainer
from pytorch_lightning.strategies import DDPStrategy, SingleDeviceStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from eegad.config.blocks import TrainerSettings
from eegad.errors import EegadError, suggestion
from eegad.training.components import build_nested

log = logging.getLogger(__name__)

#: Refused unless they have Lightning's default, with the reason.
REFUSED = {
    "callbacks": "eegad needs its own beside yours. Use +callbacks.NAME._target_=CLASS.",
    "plugins": "eegad starts the processes and writes the checkpoints itself. Remove it.",
    "enable_checkpointing": "Resuming needs last.ckpt. Remove it.",
    "barebones": "It turns off the logging and the checkpoints that selection and resuming need.",
}
#: The result is the same without them, so they get a note.
WITHOUT_EFFECT = {
    "logger": "Use logger=NAME or +logger._target_=CLASS.",
    "default_root_dir": "Use hydra.run.dir.",
    "use_distributed_sampler": "eegad's samplers share out the windows themselves.",
    "limit_predict_batches": "eegad does not call Trainer.predict.",
    "model_registry": "eegad uploads no models. Take model.ckpt from the run's folder.",
}
_OF_VALIDATION = ("val_check_interval", "check_val_every_n_epoch", "num_sanity_val_steps")
_COUNTS = ("max_steps", "check_val_every_n_epoch", "accumulate_grad_batches")
_STRATEGIES = re.compile(r"auto|single_device|ddp(_find_unused_parameters_(true|false))?")


def check_trainer_options(settings: TrainerSettings) -> None:
    known = inspect.signature(Trainer).parameters
    for key, value in settings.options.items():
        if key not in known:
            hint = suggestion(key, known) or " Remove it."
            raise EegadError(f"Lightning's Trainer has no option trainer.{key}.{hint}")
        if reason := _objection(key, value, known[key].default):
            raise EegadError(f"trainer.{key}={value} cannot be used. {reason}")
    for key, value in passed_options(settings).items():
        # These two act on the whole process as soon as they are given.
        if key not in ("strategy", "deterministic"):
            _try(key, value, settings.options[key])


def passed_options(settings: TrainerSettings) -> dict[str, Any]:
    """The options that go to Lightning as they are. eegad makes `overfit_batches`' batches."""
    kept_back = {*REFUSED, *WITHOUT_EFFECT, "overfit_batches"}
    options = settings.options.items()
    return {key: build_nested(f"trainer.{key}", v) for key, v in options if key not in kept_back}


def unused_options(settings: TrainerSettings, validates: bool = True) -> list[str]:
    """A note for each option that will have no effect."""
    reasons = WITHOUT_EFFECT | dict.fromkeys(
        () if validates else _OF_VALIDATION, "This job has no validation during training."
    )
    return [f"trainer.{k} has no effect. {reasons[k]}" for k in settings.options if k in reasons]


def _objection(key: str, value: Any, default: Any) -> str | None:
    if key in REFUSED:
        asks_for_nothing = value in (None, True) if key == "enable_checkpointing" else not value
        return None if asks_for_nothing else REFUSED[key]
    if key in _COUNTS and value != default and not (type(value) is int and value > 0):
        return (
            None if (key, value) == ("check_val_every_n_epoch", None) else "It must be 1 or more."
        )
    if key == "overfit_batches":
        count, share = type(value) is int and value >= 0, type(value) is float and 0 <= value <= 1
        return None if count or share else "It must be a number of batches, or a share up to 1."
    if key == "val_check_interval" and isinstance(value, str | dict):
        return "By the clock, the same job would select other weights each time. Count batches."
    if key == "deterministic" and value not in (None, True, False, "warn"):
        return "It must be true, false or warn."
    if key == "strategy" and not _suits(build_nested("trainer.strategy", value)):
        return (
            "eegad starts the processes itself, and averages whole weights in each. Use auto, ddp "
            "or ddp_find_unused_parameters_true."
        )
    return None


def _suits(strategy: Any) -> bool:
    if isinstance(strategy, str):
        return bool(_STRATEGIES.fullmatch(strategy))
    plain_ddp = type(strategy) is DDPStrategy and strategy._start_method == "popen"
    return plain_ddp or type(strategy) is SingleDeviceStrategy


def _try(key: str, value: Any, typed: Any) -> None:
    """Let Lightning judge the value now, and not after the data has been preprocessed."""
    quiet: dict[str, Any] = {"logger": False, "enable_progress_bar": False}
    logging.getLogger("pytorch_lightning").setLevel(logging.WARNING)
    try:
        Trainer(accelerator="cpu", devices=1, **quiet | {key: value})
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise EegadError(f"trainer.{key}={typed} cannot be used. {error}") from None
