"""Optimiser, schedule and loss settings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import torch
from pytorch_lightning.utilities.types import LRSchedulerConfigType, OptimizerLRScheduler
from torch.optim import Optimizer, lr_scheduler

from eegad.config.blocks import OptimSettings
from eegad.config.frames import user_frames
from eegad.config.plugins import constructor_arguments, resolve
from eegad.errors import EegadError, require_choice

_OWN_SCHEDULES = ("cosine", "exponential", "constant", "warmup")
_ALIASES = {"one_cycle": "OneCycleLR", "onecycle": "OneCycleLR", "warmup_cosine": "warmup"}
_PER_STEP = ("warmup", "OneCycleLR", "CyclicLR")
_USUAL = OptimSettings()


@dataclass(frozen=True)
class Recipe:
    """The `optim` block of the config, with class weights resolved to a number per class.
    `monitor` is the score that a ReduceLROnPlateau schedule watches, and `minimize` says that
    lower is better; None goes by whether it is a loss."""

    optimizer: str = _USUAL.optimizer
    lr: float = _USUAL.lr
    weight_decay: float = _USUAL.weight_decay
    schedule: str = _USUAL.schedule
    gamma: float = _USUAL.gamma
    class_weights: tuple[float, ...] | None = None
    subject_loss: float = _USUAL.subject_loss
    optimizer_options: Mapping[str, Any] = field(default_factory=dict)
    schedule_options: Mapping[str, Any] = field(default_factory=dict)
    interval: str | None = _USUAL.interval
    warmup_epochs: float = _USUAL.warmup_epochs
    monitor: str = "train/loss"
    minimize: bool | None = None

    @classmethod
    def of(cls, optim: OptimSettings, **values: Any) -> "Recipe":
        values.setdefault("class_weights", None)
        return cls(**optim.plain() | values)

    @property
    def per_step(self) -> bool:
        """Whether the schedule moves with every optimiser step, and not once an epoch."""
        if self.interval:
            return self.interval == "step"
        return self._schedule_name.rpartition(".")[2].lower() in map(str.lower, _PER_STEP)

    @property
    def _schedule_name(self) -> str:
        return _ALIASES.get(self.schedule, self.schedule)

    def check(self) -> None:
        """Try the optimiser and the schedule, so that a mistake shows before the slow work."""
        self.build([torch.nn.Parameter(torch.zeros(2, 2))], 10, fused=False, steps=100)

    def build(
        self,
        parameters: Iterable[torch.nn.Parameter],
        epochs: int,
        fused: bool = True,
        steps: int | None = None,
    ) -> OptimizerLRScheduler:
        """The optimiser and its schedule. `steps` counts the optimiser steps of all `epochs`."""
        optimizer = self._optimizer([p for p in parameters if p.requires_grad], fused)
        ticks = steps if self.per_step and steps else epochs
        schedule: LRSchedulerConfigType = {
            "scheduler": self._schedule(optimizer, epochs, ticks),
            "interval": "step" if self.per_step else "epoch",
            "monitor": self.monitor,
        }
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def factor(self, epoch: float, epochs: int) -> float:
        """The share of `lr` that is used after `epoch` epochs. `warmup` rises linearly over
        `warmup_epochs`, or half of the run if that is shorter, and then follows a cosine."""
        if self._schedule_name == "warmup":
            rise = min(self.warmup_epochs, epochs / 2)
            if epoch < rise:
                return 0.01 + 0.99 * epoch / rise
            return (1 + math.cos(math.pi * (epoch - rise) / (epochs - rise))) / 2
        if self.schedule == "cosine":
            return (1 + math.cos(math.pi * epoch / epochs)) / 2
        return self.gamma**epoch if self.schedule == "exponential" else 1.0

    def _optimizer(self, trained: list[torch.nn.Parameter], fused: bool) -> Optimizer:
        kind = _find("optim.optimizer", self.optimizer, torch.optim, Optimizer, ())
        usual: dict[str, Any] = {"lr": self.lr, "weight_decay": self.weight_decay}
        if self.optimizer == "sgd":
            usual["momentum"] = 0.9
        if kind in (torch.optim.Adam, torch.optim.AdamW):
            fits = (p.is_floating_point() and p.device.type in ("cpu", "cuda") for p in trained)
            usual["fused"] = fused and all(fits) and "foreach" not in self.optimizer_options
        return _construct("optimizer", kind, trained, usual, self.optimizer_options)

    def _schedule(self, optimizer: Optimizer, epochs: int, ticks: int) -> Any:
        if self._schedule_name in _OWN_SCHEDULES:
            if self.schedule_options:
                raise EegadError(f"optim.schedule={self.schedule} takes no optim.schedule_options.")
            per_epoch = ticks / epochs
            return lr_scheduler.LambdaLR(optimizer, lambda t: self.factor(t / per_epoch, epochs))
        base, short = lr_scheduler.LRScheduler, (*_OWN_SCHEDULES, "one_cycle")
        kind = _find("optim.schedule", self._schedule_name, lr_scheduler, base, short)
        usual: dict[str, Any] = {"max_lr": self.lr, "total_steps": ticks, "T_max": ticks}
        if kind is lr_scheduler.ReduceLROnPlateau:
            if self.per_step:
                raise EegadError(
                    "ReduceLROnPlateau moves with each epoch's score. Remove optim.interval=step."
                )
            minimize = self.monitor.endswith("loss") if self.minimize is None else self.minimize
            usual["mode"] = "min" if minimize else "max"
        if kind is lr_scheduler.ExponentialLR:
            usual["gamma"] = self.gamma
        usual["cycle_momentum"] = bool({"momentum", "betas"} & set(optimizer.defaults))
        return _construct("schedule", kind, optimizer, usual, self.schedule_options)


def _find(option: str, name: str, home: ModuleType, base: type, short: tuple[str, ...]) -> type:
    """A class by its dotted path, or by its name in `home` in any case."""
    if "." in name:
        kind = resolve(name, option)
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise EegadError(f"{option}={name} must be a subclass of torch's {base.__name__}.")
        return kind
    classes = (k for k in vars(home).values() if isinstance(k, type) and issubclass(k, base))
    known = {k.__name__.lower(): k for k in classes if k is not base and k.__name__[0] != "_"}
    if name.lower() not in known:
        require_choice(option, name, [*short, *(kind.__name__ for kind in known.values())])
    return known[name.lower()]


def _construct(
    role: str, kind: type, first: Any, usual: Mapping[str, Any], options: Mapping[str, Any]
) -> Any:
    """Pass those of the `usual` arguments that the class accepts, and all of the user's."""
    accepted = constructor_arguments(kind)
    try:
        return kind(first, **{k: v for k, v in usual.items() if k in accepted} | dict(options))
    except (TypeError, ValueError) as error:
        raise EegadError(
            f"The {role} {kind.__name__} cannot be built ({error}). Give its arguments as "
            f"+optim.{role}_options.NAME=VALUE.{user_frames(error)}"
        ) from None
