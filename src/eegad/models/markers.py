"""The bundled model's markers and regression, as a model to train and compare like any other."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from eegad.data.batch import FeatureRows
from eegad.errors import EegadError
from eegad.features.markers import MARKER_SETS, MARKERS, WindowMarkers
from eegad.models.baselines.classical import FittedClassifier
from eegad.models.marker_regression import DEFAULT_C, fit_markers


class Markers(FittedClassifier):
    """Class-balanced logistic regression on each person's mean markers of slowing. `c` is the
    inverse strength of its L2 penalty. `marker_set=2` corrects the markers for electrode drift, as
    the bundled model does."""

    weight: Tensor
    bias: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        c: float = DEFAULT_C,
        marker_set: int = 1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        if not isinstance(c, int | float) or not c > 0:
            raise EegadError(f"model.c={c} must be a number above 0, such as {DEFAULT_C}.")
        if type(marker_set) is not int or marker_set not in MARKER_SETS:
            raise EegadError(
                f"model.marker_set={marker_set} must be 1, or 2 to correct for electrode drift."
            )
        self.c = c
        names = self.channel_names or [""] * n_channels
        self._features = WindowMarkers(float(self.sfreq), tuple(names), marker_set)
        self.keep(weight=np.zeros((len(MARKERS), n_classes)), bias=np.zeros(n_classes))

    def features(self) -> WindowMarkers:
        return self._features

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            return x @ self.weight + self.bias

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        self.require_every_class(train)
        pairs, unit = np.unique(np.c_[train.person, train.y], axis=0, return_inverse=True)
        y = pairs[:, 1]
        x = np.stack([train.x[unit == index].mean(0, np.float64) for index in range(len(y))])
        self.keep(**fit_markers(x, y, 1 / np.bincount(y)[y], self.c)._asdict())
        return train
