"""The yardstick: logistic regression on the power spectrum."""

from typing import Any

import numpy as np
from torch import Tensor

from eegad.models.baselines.classical import SpectralClassifier
from eegad.processes.startup import large_imports


class Spectral(SpectralClassifier):
    """Class-balanced logistic regression. `c` is the inverse strength of its L2 penalty."""

    weight: Tensor
    bias: Tensor

    def __init__(
        self, n_channels: int, n_times: int, n_classes: int, c: float = 0.01, **common: Any
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.c = c
        self.keep(weight=np.zeros((self.n_features, n_classes)), bias=np.zeros(n_classes))

    def fit_standardised(self, x: np.ndarray, y: np.ndarray, seed: int) -> None:
        with large_imports():
            from sklearn.linear_model import LogisticRegression

        fitted = LogisticRegression(C=self.c, class_weight="balanced", max_iter=1000).fit(x, y)
        self.keep(weight=fitted.coef_.T, bias=fitted.intercept_)

    def logits(self, x: Tensor) -> Tensor:
        return x @ self.weight + self.bias
