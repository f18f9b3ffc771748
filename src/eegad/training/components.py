"""Building the classes that the config names: the model, the objective and callbacks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from pytorch_lightning import Callback

from eegad.config.components import Component, ModelSettings
from eegad.config.jobs import FitSettings, PretrainSettings
from eegad.config.plugins import constructor_arguments, resolve
from eegad.config.schema import Positive, SettingsPart
from eegad.data.windows import window_shape
from eegad.errors import EegadError, suggestion
from eegad.models.base import Classifier
from eegad.pretraining.base import Objective
from eegad.training.spec import JobSpec


class _Window(SettingsPart):
    window: Positive


class _Network(SettingsPart):
    model: ModelSettings
    data: _Window


def build_model(
    settings: FitSettings | Mapping[str, Any], channels: Sequence[str], sfreq: float, n_classes: int
) -> Classifier:
    """The untrained `model` of a config, for its `data.window`."""
    parts = settings if isinstance(settings, FitSettings) else _Network.parse(settings)
    n_times = window_shape(parts.data.window, 0, sfreq)[0]
    return build_classifier(parts.model, channels, n_times, sfreq, n_classes)


def build_classifier(
    model: ModelSettings, channels: Sequence[str], n_times: int, sfreq: float, n_classes: int
) -> Classifier:
    model = resolved_model(model)
    return build(
        "model",
        model,
        n_channels=len(channels),
        n_times=n_times,
        n_classes=n_classes,
        sfreq=sfreq,
        channel_names=list(channels),
    )


def build_objective(spec: JobSpec[PretrainSettings]) -> Objective:
    encoder = build_model(spec.settings, spec.cohort.channels, spec.cohort.sfreq, 2)
    return build("objective", spec.settings.objective, encoder)


def resolved_model(model: ModelSettings) -> ModelSettings:
    """The model with its classes imported and checked. A constructor must not import them, since
    it also runs when a checkpoint is read."""
    kind = resolve(model.target, "model._target_")
    if not (isinstance(kind, type) and issubclass(kind, Classifier)):
        raise EegadError(
            f"model._target_={model.target} is not derived from eegad's SignalClassifier or "
            "FeatureClassifier. For a plain nn.Module, use "
            f"model=module model.network={model.target}."
        )
    if not (model.target == "eegad.models.module.ModuleClassifier" and model.network):
        return model
    network = resolve(model.network, "model.network")
    if not isinstance(network, type):
        raise EegadError(f"model.network={model.network} must be a class, an nn.Module.")
    values, path = model.given(), f"{network.__module__}.{network.__name__}"
    if issubclass(network, Classifier):  # it needs no wrapper
        del values["network"]
        values = {k: v for k, v in values.items() if (k, v) != ("normalize", None)}
        return ModelSettings.parse(values | {"_target_": path}, "model")
    return ModelSettings.parse(values | {"network": path}, "model")


def build(
    group: str, component: Component | Mapping[str, Any], *arguments: Any, **shapes: Any
) -> Any:
    """Instantiate a config group's `_target_`, and name the group if an option does not fit."""
    component = Component.parse(component, group)
    kind = resolve(component.target, f"{group}._target_")
    options = {key: value for key, value in component.options.items() if key != "name"}
    try:
        return kind(*arguments, **options | shapes)
    except TypeError as error:
        if not (unknown := re.search(r"unexpected keyword argument '(\w+)'", str(error))):
            raise
        if unknown[1] in shapes:
            raise EegadError(
                f"{component.target} is given {', '.join(shapes)}, and does not accept "
                f"{unknown[1]}. Add **common to its constructor, and pass that to its base class."
            ) from None
        if unknown[1] not in options:
            raise
        hint = suggestion(unknown[1], constructor_arguments(kind))
        raise EegadError(f"This {group} has no option {group}.{unknown[1]}.{hint}") from None


def build_nested(key: str, value: Any) -> Any:
    """An option's value, with each `_target_` in it instantiated."""
    if not (isinstance(value, Mapping) and "_target_" in value):
        return value
    resolve(value["_target_"], f"{key}._target_")
    try:
        return instantiate(value, _convert_="all")
    except InstantiationException as error:
        raise EegadError(f"{key} cannot be built: {error.__cause__ or error}") from None


def build_callbacks(entries: Iterable[tuple[str, Component]]) -> list[Callback]:
    return [build_nested(f"callbacks.{name}", entry.given()) for name, entry in entries]
