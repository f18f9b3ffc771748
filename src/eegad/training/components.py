"""Building the classes that the config names: the model, objective, callbacks and so on."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from pytorch_lightning import Callback
from torchmetrics import Metric

from eegad.callbacks.inputs import Augment, Augmentation
from eegad.config.components import Component, ModelSettings
from eegad.config.frames import user_frames
from eegad.config.jobs import FitSettings, PretrainSettings, TrainSettings
from eegad.config.plugins import constructor_arguments, resolve
from eegad.config.schema import Positive, SettingsPart
from eegad.data.augment import built_in
from eegad.data.windows import window_shape
from eegad.errors import EegadError, suggestion
from eegad.evaluation.metric import OwnMetrics, WindowScores
from eegad.models.base import Classifier, SignalClassifier
from eegad.pretraining.base import Objective
from eegad.training.spec import JobSpec

# Names that eegad's own scores have, alone or after `subject_`.
_SCORE_NAME = re.compile(
    r"loss|(sample_|subject_)?(f1|accuracy|auroc|sensitivity|specificity|precision|recall)"
    r"(_low|_high)?"
)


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
                + user_frames(error)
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
        cause = error.__cause__ or error
        raise EegadError(f"{key} cannot be built: {cause}{user_frames(cause)}") from None


def build_callbacks(entries: Iterable[tuple[str, Component]]) -> list[Callback]:
    return [build_nested(f"callbacks.{name}", entry.given()) for name, entry in entries]


def build_augment(entries: Sequence[Any], model: Classifier) -> list[Callback]:
    """The callback that applies `data.augment` to this model, if there is anything to apply."""
    if entries and not isinstance(model, SignalClassifier):
        raise EegadError(
            f"data.augment changes windows of signal, and {type(model).__name__} works on stored "
            "features. Remove it, or choose a signal model, such as model=eegnet."
        )
    return [Augment(model, [_augmentation(entry, model) for entry in entries])] if entries else []


def _augmentation(entry: Any, model: Classifier) -> Augmentation:
    if isinstance(entry, str):
        if "." not in entry or not all(map(str.isidentifier, entry.split("."))):
            return built_in(entry)
        entry = {"_target_": entry}
    path = Component.parse(entry, "data.augment").target
    kind = resolve(path, "data.augment")
    if isinstance(kind, type):
        accepted = constructor_arguments(kind)
        shapes = ("n_channels", "n_times", "sfreq", "channel_names")
        entry = {name: getattr(model, name) for name in shapes if name in accepted} | entry
    step = build_nested("data.augment", entry | {"_partial_": not isinstance(kind, type)})

    def checked(x: torch.Tensor) -> torch.Tensor:
        changed = (step.to(x.device) if isinstance(step, torch.nn.Module) else step)(x)
        if not isinstance(changed, torch.Tensor) or changed.shape != x.shape:
            raise EegadError(
                f"{path} in data.augment must return a tensor of the shape that it is given, "
                f"{tuple(x.shape)}, which is (batch, channels, time)."
            )
        return changed.to(x.dtype)

    if not callable(step):
        raise EegadError(f"{path} in data.augment must be a function, or a class with a call.")
    return checked


def build_metrics(entries: Mapping[str, Component | None], n_classes: int) -> OwnMetrics:
    """The `metrics` block, tried on made-up windows so that a mistake shows before training."""
    metrics = {}
    for name, entry in entries.items():
        if entry is None:
            continue
        if _SCORE_NAME.fullmatch(name) or not re.fullmatch(r"[\w-]+", name):
            raise EegadError(
                f"metrics.{name} needs another name, such as my_score: a word that none of eegad's "
                "own scores has."
            )
        values, kind = entry.given(), resolve(entry.target, f"metrics.{name}._target_")
        higher = values.pop("higher_is_better", None)
        if not (isinstance(kind, type) and issubclass(kind, Metric)):
            raise EegadError(f"metrics.{name}._target_ must be a subclass of torchmetrics.Metric.")
        if "num_classes" in {
            *constructor_arguments(kind),
            *inspect.signature(kind.__new__).parameters,
        }:
            values.setdefault("num_classes", n_classes)
        metrics[name] = build_nested(f"metrics.{name}", values)
        if higher is not None:
            if not isinstance(higher, bool):
                raise EegadError(f"metrics.{name}.higher_is_better must be true or false.")
            vars(metrics[name])["higher_is_better"] = higher  # torchmetrics forbids assigning it
        _try_metric(name, metrics[name], n_classes)
    return OwnMetrics(metrics)


def score_own_metrics(
    spec: JobSpec[TrainSettings], repeats: Sequence[Sequence[tuple[Any, ...]]], positive: int
) -> dict[str, float]:
    """The `test/` scores of the `metrics` block. A repeat has each fold's `WindowScores`."""
    own, found = build_metrics(spec.settings.metrics, len(spec.cohort.classes)), defaultdict(list)
    for folds in repeats:
        pooled = WindowScores(*map(np.concatenate, zip(*folds, strict=True)))
        for name, value in own.score(pooled, positive).items():
            found[f"test/{name}"].append(value)
    return {name: float(np.mean(values)) for name, values in found.items()}


def _try_metric(name: str, metric: Metric, n_classes: int) -> None:
    rows = np.arange(4 * n_classes)
    probabilities = np.random.default_rng(0).dirichlet(np.ones(n_classes), len(rows))
    try:
        OwnMetrics({name: metric}).score(WindowScores(probabilities, rows % n_classes, rows), 1)
    except EegadError:
        raise
    except (RuntimeError, ValueError, TypeError, IndexError) as error:
        raise EegadError(
            f"metrics.{name} fails on probabilities (rows, {n_classes}) and class indices (rows,): "
            f"{error}{user_frames(error)}"
        ) from error
