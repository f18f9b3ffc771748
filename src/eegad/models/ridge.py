"""Ridge classifiers that learn to ignore known disturbances of their features."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Linear(NamedTuple):
    weight: np.ndarray
    bias: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return x @ self.weight + self.bias

    def then(self, other: "Linear") -> "Linear":
        return Linear(self.weight @ other.weight, other(self.bias))


class BlockRidge:
    """The mean of one ridge regression on one-hot classes for each block of standardised features.

    `x` is `(people, features)`, in blocks of `sizes`. The rows of `shifts` are changes of the
    features that should not change the score: penalising them equals training on endless copies
    of each person, each moved by one of the shifts in either direction.
    """

    def __init__(
        self, x: np.ndarray, y: np.ndarray, shifts: np.ndarray, sizes: Sequence[int]
    ) -> None:
        self.x, self.y = x, y
        self._blocks = []
        scale = x.std(0).clip(1e-3)
        for start, stop in pairwise(np.cumsum([0, *sizes])):
            moved = shifts[:, start:stop] / scale[start:stop]
            variance, axes = np.linalg.eigh(moved.T @ moved / len(moved))
            axes = axes / scale[start:stop, None]
            self._blocks.append((axes, variance.clip(0), x[:, start:stop] @ axes))

    def fit(self, chosen: np.ndarray, penalty: float) -> Linear:
        """Fit to the people in the mask `chosen`, with the classes weighted equally."""
        y, n_classes = self.y[chosen], self.y.max() + 1
        share = 1 / np.bincount(y)[y]
        share /= share.sum()
        root = np.sqrt(share * len(y))[:, None]
        targets = np.eye(n_classes)[y] - 1 / n_classes
        weights = []
        for axes, variance, rotated in self._blocks:
            stiffness = np.sqrt(len(y) * variance + penalty * len(variance))
            z = root * (rotated[chosen] - share @ rotated[chosen]) / stiffness
            dual = np.linalg.solve(z @ z.T + np.eye(len(y)), root * targets)
            weights.append(axes @ (z.T @ dual / stiffness[:, None]))
        weight = np.concatenate(weights) / len(weights)
        return Linear(weight, share @ (targets - self.x[chosen] @ weight))
