"""The baseline that reads no EEG: logistic regression on age and sex."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from eegad.data.batch import FeatureRows
from eegad.errors import EegadError
from eegad.models.baselines.classical import FittedClassifier
from eegad.processes.startup import large_imports

NEEDS_NO_EEG = (
    "The demographics model reads only age and sex, and no EEG, so it cannot score a recording. "
    "It is a control to compare with. Use a model of the EEG, such as model=spectral."
)
_FEMALE = {"F": 1.0, "M": 0.0}


@dataclass(frozen=True)
class Traits:
    """One row for a subject: age in years, and sex as 1 for female. Unknown values are NaN."""

    names: tuple[str, ...]

    def of_subject(self, info: Mapping[str, Any]) -> np.ndarray:
        values = {"age": info.get("age"), "sex": _FEMALE.get(str(info.get("sex")))}
        return np.array([values[name] for name in self.names], np.float32)

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        raise EegadError(NEEDS_NO_EEG)


class Demographics(FittedClassifier):
    """Class-balanced logistic regression on the standardised `inputs`, with each person counted
    once. An unknown value is the training mean. `c` is the inverse strength of the L2 penalty."""

    mean: Tensor
    scale: Tensor
    weight: Tensor
    bias: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        inputs: Sequence[str] = ("age", "sex"),
        c: float = 1.0,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        self.traits, self.c, size = Traits(tuple(inputs)), c, len(inputs)
        self.keep(mean=np.zeros(size), scale=np.ones(size))
        self.keep(weight=np.zeros((size, n_classes)), bias=np.zeros(n_classes))

    def features(self) -> Traits:
        return self.traits

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        with large_imports():
            from sklearn.linear_model import LogisticRegression

        self.require_every_class(train)
        share = 1 / np.bincount(train.person)[train.person]
        known = np.ma.masked_invalid(np.asarray(train.x, np.float64))
        mean = np.ma.filled(np.ma.average(known, 0, share), 0)
        sd = np.sqrt(np.ma.filled(np.ma.average((known - mean) ** 2, 0, share), 0))
        scale = np.where(sd > 1e-6, sd, 1)
        balance = share.sum() / self.n_classes / np.bincount(train.y, share)
        fitted = LogisticRegression(C=self.c, max_iter=1000).fit(
            ((known - mean) / scale).filled(0), train.y, share * balance[train.y]
        )
        self.keep(mean=mean, scale=scale, weight=fitted.coef_.T, bias=fitted.intercept_)
        return train

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            logits = ((x - self.mean) / self.scale).nan_to_num(0) @ self.weight + self.bias
        # With two classes scikit-learn keeps one column: the log-odds of the second.
        return torch.nn.functional.pad(logits, (self.n_classes - logits.shape[1], 0))
