"""Fitting a classifier to training windows, and choosing its weights on validation windows."""

import time
from dataclasses import dataclass

import numpy as np
from pytorch_lightning import Callback, Trainer

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.selection import KeepBest
from eegad.data.window_dataset import WindowDataset
from eegad.models.base import Classifier, FeatureClassifier
from eegad.models.recipe import Recipe
from eegad.settings.recipe import OptimSettings, SelectSettings
from eegad.training.fold.runner import FoldRunner


@dataclass(frozen=True)
class Fitted:
    """`trainer` can go on to test the model. A model without gradient steps has no epochs."""

    trainer: Trainer
    seconds: float
    epochs: int
    selected_epoch: int | None


def fit_classifier(
    runner: FoldRunner,
    model: Classifier,
    train: WindowDataset,
    val: WindowDataset | None,
    optim: OptimSettings,
    select: SelectSettings,
    callbacks: list[Callback],
) -> Fitted:
    """Fit `model`, and leave in it the weights that `select` asks for."""
    best = KeepBest(select.monitor, select.patience)
    trainer = runner.trainer([*callbacks, best], progress=model.iterative)
    started = time.perf_counter()
    if isinstance(model, FeatureClassifier):
        rows = train.feature_rows()
        if (resampled := model.fit(rows, runner.seed)) is not rows:
            train = WindowDataset.of(resampled)
    seconds = time.perf_counter() - started
    if not model.iterative:
        return Fitted(trainer, seconds, 0, None)

    validates = val is not None and runner.settings.limit_val_batches != 0
    model.recipe = Recipe.of(
        optim,
        class_weights=_class_weights(optim, train.y, model.n_classes),
        monitor=select.monitor if validates else "train/loss",
    )
    runner.fit(trainer, model, train, val)
    use_best = select.weights == "best" and bool(best.weights)
    model.load_state_dict(best.weights if use_best else final_weights(trainer, model))
    epochs = len(runner.record.history)
    selected = best.epoch if use_best else epochs - 1
    return Fitted(trainer, seconds + runner.record.seconds, epochs, selected)


def _class_weights(optim: OptimSettings, y: np.ndarray, n_classes: int) -> tuple[float, ...] | None:
    if optim.class_weights == "balanced":
        return tuple((len(y) / n_classes / np.bincount(y)).tolist())
    return tuple(map(float, optim.class_weights or ())) or None
