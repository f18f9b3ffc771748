"""The blocks that name a class to build: the model, the objective, callbacks and the logger."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from eegad.config.schema import (
    Fraction,
    Names,
    OneOrMore,
    OpenSettings,
    Positive,
    SettingsPart,
    ZeroOrMore,
    expecting,
)
from eegad.errors import EegadError, require_choice

LOGGERS = ("csv", "wandb", "tensorboard", "mlflow")
_Sizes = Annotated[tuple[OneOrMore, ...], expecting("a [list] of whole numbers, 1 or more")]


class _UsualOptions(SettingsPart):
    """Options that many classes share. They are checked here, before torch is imported."""

    patch_lengths: _Sizes = (1,)
    channel_counts: _Sizes = (1,)
    d_model: OneOrMore = 1
    d_ff: OneOrMore = 1
    d_head: OneOrMore | None = None
    d_projection: OneOrMore = 1
    n_heads: OneOrMore = 1
    n_layers: OneOrMore = 1
    dropout: Fraction = 0
    head_dropout: Fraction = 0
    temperature: Positive = 1
    start_epoch: ZeroOrMore = 0
    frozen_epochs: ZeroOrMore = 0
    stages_per_epoch: OneOrMore | None = None


class Component(OpenSettings):
    """A class, by its dotted path, and the `options` of its constructor."""

    target: Annotated[str, expecting("a dotted path, such as pkg.Net")] = Field(alias="_target_")

    def check_usual_options(self, key: str) -> None:
        """Other people's classes may mean something else by the same names."""
        if self.target.startswith("eegad.") and "network" not in self.options:
            _UsualOptions.parse(self.options, key)

    def targets(self) -> list[str]:
        """The dotted path of its class, and of each class that its options name."""
        return [self.target, *nested_targets(self.options)]


class ModelSettings(Component):
    name: str

    @model_validator(mode="before")
    @classmethod
    def _named_after_its_class(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("name") is None and "_target_" in values:
            return values | {"name": str(values.get("network") or values["_target_"])}
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_usual_options("model")
        if self.target.startswith("eegad.models.module.") and not isinstance(
            self.options.get("network"), str
        ):
            raise EegadError("model.network must name a class, as in model.network=my_models.Net.")
        if self.options.get("patch_lengths") == [] == self.options.get("channel_counts"):
            raise EegadError(
                "model.patch_lengths and model.channel_counts are both empty, which leaves no "
                "branch. Give at least one granularity."
            )
        return self

    @property
    def network(self) -> str | None:
        """The dotted path of the plain network that `model=module` wraps."""
        network = self.options.get("network")
        return network if isinstance(network, str) and "." in network else None

    def targets(self) -> list[str]:
        return [*super().targets(), *filter(None, [self.network])]

    def with_options(self, **values: Any) -> "ModelSettings":
        return ModelSettings.parse(self.plain() | values, "model")


class ObjectiveSettings(Component):
    name: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_usual_options("objective")
        return self


class LoggerSettings(OpenSettings):
    """One of `LOGGERS` by its `name`, or any Lightning logger by its `target`."""

    name: str = "csv"
    target: str | None = Field(default=None, alias="_target_")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target is None:
            require_choice("logger.name", self.name, LOGGERS)
            if self.name == "wandb":
                WandbSettings.parse(self.options, "logger")
        return self


class WandbSettings(OpenSettings):
    """Its other `options` go to `wandb.init`."""

    project: str | int = "eegad"
    entity: str | None = None
    group: str | int | None = None
    tags: Names = ()
    mode: Literal["online", "offline", "disabled"] | None = None


def nested_targets(value: Any) -> Iterator[str]:
    """Each `_target_` anywhere inside plain config values."""
    if isinstance(value, Mapping):
        if isinstance(value.get("_target_"), str):
            yield value["_target_"]
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from nested_targets(item)
