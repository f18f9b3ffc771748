"""A perceptron with one hidden layer on the power spectrum."""

import warnings
from typing import Any

import numpy as np
from torch import Tensor

from eegad.models.baselines.classical import SpectralClassifier


class MLP(SpectralClassifier):
    """`hidden` ReLU units with the L2 penalty `alpha`, trained by Adam for at most `epochs`."""

    hidden_weight: Tensor
    hidden_bias: Tensor
    weight: Tensor
    bias: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        hidden: int = 64,
        alpha: float = 1.0,
        epochs: int = 50,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.hidden, self.alpha, self.epochs = hidden, alpha, epochs
        self.keep(
            hidden_weight=np.zeros((self.n_features, hidden)),
            hidden_bias=np.zeros(hidden),
            weight=np.zeros((hidden, n_classes)),
            bias=np.zeros(n_classes),
        )

    def fit_standardised(self, x: np.ndarray, y: np.ndarray, seed: int) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        network = MLPClassifier(
            (self.hidden,), alpha=self.alpha, max_iter=self.epochs, random_state=seed
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # `epochs` is a budget
            network.fit(x, y)
        (hidden_weight, weight), (hidden_bias, bias) = network.coefs_, network.intercepts_
        self.keep(hidden_weight=hidden_weight, hidden_bias=hidden_bias, weight=weight, bias=bias)

    def logits(self, x: Tensor) -> Tensor:
        return (x @ self.hidden_weight + self.hidden_bias).relu() @ self.weight + self.bias
