"""The project's own model, built to hold up on recordings from other sites."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from scipy.special import log_softmax, softmax
from torch import Tensor

from eegad.data.batch import FeatureRows
from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.features.screening import ScreeningFeatures
from eegad.models.baselines.classical import FittedClassifier
from eegad.models.ridge import BlockRidge, Linear

_INNER_FOLDS = 10
_FEWEST_FOR_DISCRIMINANT = 5  # people per class
_MOST_SHIFTS = 4000  # windows that show how amplifiers move the features
_LOGITS_PER_SCORE = 5.0  # where calibration starts: scores estimate 0 or 1, less their mean


class _Trial(NamedTuple):
    """One penalty's model for each inner fold, their calibration, and each person's loss."""

    penalty: float
    inner: list[Linear]
    to_logits: Linear
    losses: np.ndarray


class Screener(FittedClassifier):
    """The mean of four ridge classifiers, one for each block of `ScreeningFeatures`.

    Each is fitted to the people's mean features, with classes balanced, and minimises

        Σ (y − w·x)² + augmentation · people · E(w·Δ)² + penalty · features · |w|²,

    where Δ is how far another amplifier moves a window's features. Cross-validation over the
    training people chooses among `penalties` and calibrates the logits. Its mean window
    probabilities and labels stay in `held_out_probabilities` and `held_out_labels`.
    """

    pools_validation: ClassVar[bool] = True

    weight: Tensor
    bias: Tensor
    penalty: Tensor
    held_out_probabilities: Tensor
    held_out_labels: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        penalties: Sequence[float] = (0.3, 1.0, 3.0),
        augmentation: float = 1.0,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        if not isinstance(penalties, Sequence) or min(penalties, default=0) <= 0:
            raise EegadError("model.penalties must list numbers above 0, such as [0.3,1,3].")
        if augmentation < 0:
            raise EegadError(f"model.augmentation={augmentation} is negative. Use 0 or more.")
        self.penalties, self.augmentation = penalties, augmentation
        names = self.channel_names or [""] * n_channels
        self._features = ScreeningFeatures(float(self.sfreq), tuple(names))
        self._sizes = list(self._features.block_sizes().values())
        self.keep(
            weight=np.zeros((sum(self._sizes), n_classes)),
            bias=np.zeros(n_classes),
            penalty=np.zeros(1),
            held_out_probabilities=np.zeros((0, n_classes)),
            held_out_labels=np.zeros(0, int),
        )

    def features(self) -> ScreeningFeatures:
        return self._features

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            return x[:, 0] @ self.weight + self.bias

    def summary(self) -> dict[str, float]:
        return {"penalty": round(float(self.penalty), 6)}

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        self.require_every_class(train)
        if len(np.unique(train.person)) < 2:
            raise EegadError("The screener needs two or more training people. Add subjects.")
        rng = np.random.default_rng(seed)
        pairs, unit = np.unique(np.c_[train.person, train.y], axis=0, return_inverse=True)
        person, y = pairs.T
        rows = [np.flatnonzero(unit == index) for index in range(len(y))]
        x = np.stack([train.x[own, 0].mean(0, np.float64) for own in rows])
        sample = train.x[rng.permutation(len(train.x))[:_MOST_SHIFTS]].astype(np.float64)
        shifts = np.sqrt(self.augmentation) * (sample[:, 1] - sample[:, 0])
        ridge, fold = BlockRidge(x, y, shifts, self._sizes), _deal(person, y, rng)

        trial = _choose([_try(ridge, p, fold) for p in sorted(self.penalties, reverse=True)])
        held_out = [
            softmax(trial.inner[index].then(trial.to_logits)(train.x[own, 0]), -1).mean(0)
            for index, own in zip(fold, rows, strict=True)
        ]
        final = ridge.fit(np.ones(len(y), bool), trial.penalty).then(trial.to_logits)
        self.keep(
            weight=final.weight,
            bias=final.bias,
            penalty=np.array([trial.penalty], float),
            held_out_probabilities=np.stack(held_out),
            held_out_labels=y,
        )
        return train


def _deal(person: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each row's inner fold: classes are spread evenly, and a person stays in one fold."""
    order = np.lexsort((rng.random(len(y)), y))
    place = {name: index for index, name in enumerate(dict.fromkeys(person[order]))}
    return np.array([place[name] % _INNER_FOLDS for name in person])


def _try(ridge: BlockRidge, penalty: float, fold: np.ndarray) -> _Trial:
    y = ridge.y
    inner = [ridge.fit(fold != index, penalty) for index in range(fold.max() + 1)]
    scores = np.stack([inner[index](x) for index, x in zip(fold, ridge.x, strict=True)])
    rough = _discriminant(scores, y)
    calibration = Calibration.fit(rough(scores), y)
    to_logits = rough.then(Linear(calibration.slope * np.eye(scores.shape[1]), calibration.bias))
    losses = -log_softmax(to_logits(scores), -1)[np.arange(len(y)), y] / np.bincount(y)[y]
    return _Trial(penalty, inner, to_logits, losses)


def _discriminant(scores: np.ndarray, y: np.ndarray) -> Linear:
    """From held-out scores to rough logits.

    Least squares seldom picks a class that lies between two others, as FTD does between HC and AD.
    A linear discriminant of its scores does, given enough people.
    """
    n_classes = scores.shape[1]
    if n_classes == 2 or np.bincount(y).min() < _FEWEST_FOR_DISCRIMINANT:
        return Linear(_LOGITS_PER_SCORE * np.eye(n_classes), np.zeros(n_classes))
    means = np.stack([scores[y == label].mean(0) for label in range(n_classes)])
    within = np.cov((scores - means[y]).T) + 1e-4 * np.eye(n_classes)
    weight = np.linalg.solve(within, means.T)
    bias = -np.diag(means @ weight) / 2
    return Linear(weight - weight.mean(1, keepdims=True), bias - bias.mean())


def _choose(trials: list[_Trial]) -> _Trial:
    """The first trial whose held-out log loss is within a standard error of the lowest."""
    losses = np.stack([trial.losses for trial in trials])
    excess = losses - losses[losses.sum(1).argmin()]
    return trials[int((excess.mean(1) <= excess.std(1) / np.sqrt(losses.shape[1])).argmax())]
