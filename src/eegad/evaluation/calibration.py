"""Calibrating subject-level scores on few people."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

_SLOPE_SD, _BIAS_SD = 1.0, 0.25  # of the prior
_LEAST_PROBABILITY = 0.005


@dataclass(frozen=True)
class Calibration:
    """p = softmax(slope · logits + bias), for classes that are equally likely beforehand.

    `mean` and `covariance` are Laplace's approximation to the posterior of (log slope, *bias).
    """

    mean: np.ndarray
    covariance: np.ndarray
    n_people: int

    @classmethod
    def fit(cls, logits: np.ndarray, labels: np.ndarray) -> "Calibration":
        """Fit to `(people, classes)` logits of people whom the model did not train on.

        The prior is centred on no change, so a dozen people move it little and none leave it.
        Targets are smoothed as by Platt, so that a few right decisions do not yield certainty.
        """
        n_people, n_classes = logits.shape
        precision = np.array([_SLOPE_SD, *[_BIAS_SD] * n_classes]) ** -2.0
        size = np.bincount(labels, minlength=n_classes)[labels]
        weights = n_people / n_classes / size
        doubt = 1 / (size[:, None] + 2)
        targets = np.where(np.eye(n_classes)[labels], 1 - doubt, doubt / (n_classes - 1))

        def loss(values: np.ndarray) -> float:
            fit = (targets * log_softmax(_moved(logits, values), -1)).sum(-1) if n_people else []
            return float(precision @ values**2 / 2 - weights @ fit)

        mean = minimize(loss, np.zeros(1 + n_classes), method="L-BFGS-B").x
        information = np.diag(precision)
        for row, weight in zip(logits, weights, strict=True):
            p, jacobian = (
                softmax(_moved(row, mean)),
                np.c_[np.exp(mean[0]) * row, np.eye(n_classes)],
            )
            information += weight * jacobian.T @ (np.diag(p) - np.outer(p, p)) @ jacobian
        return cls(mean, np.linalg.inv(information), n_people)

    @property
    def slope(self) -> float:
        return float(np.exp(self.mean[0]))

    @property
    def bias(self) -> np.ndarray:
        return self.mean[1:]

    def apply(self, logits: np.ndarray) -> np.ndarray:
        """Probabilities of `(..., classes)` logits."""
        return softmax(_moved(logits, self.mean), -1)

    def sample(self, logits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Probabilities of `(draws, classes)` logits, each under its own plausible calibration."""
        values = rng.multivariate_normal(self.mean, self.covariance, len(logits))
        return softmax(_moved(logits, values), -1)


def as_logits(probabilities: np.ndarray) -> np.ndarray:
    """Centred log probabilities, bounded so that a saturated model can still be calibrated."""
    logs = np.log(np.asarray(probabilities, np.float64) + _LEAST_PROBABILITY)
    return logs - logs.mean(-1, keepdims=True)


def _moved(logits: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.exp(values[..., :1]) * logits + values[..., 1:]
