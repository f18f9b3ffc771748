"""ManualFeature: one linear layer on 31 features per channel."""

from typing import Any

from torch import Tensor, nn

from eegad.data.batch import FeatureRows
from eegad.features.manual import N_FEATURES, ManualFeatures
from eegad.models.base import FeatureClassifier
from eegad.models.layers.checks import require_switches
from eegad.models.scaling import Scaler


class ManualFeature(FeatureClassifier):
    """Maps `(batch, channels, 31)` to logits.

    `zscore` normalises each window's channels before the features are taken, and `standardize`
    scales each feature by its mean and SD in the training fold.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        zscore: bool = True,
        standardize: bool = True,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_switches(zscore=zscore, standardize=standardize)
        self._zscore, self._standardize = zscore, standardize
        self.scaler = Scaler(n_channels, N_FEATURES)
        self.head = nn.Linear(n_channels * N_FEATURES, n_classes)

    def features(self) -> ManualFeatures:
        return ManualFeatures(self.sfreq, self._zscore)

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        if self._standardize:
            self.scaler.fit_moments(train.x)
        return train

    def inputs(self, x: Tensor) -> Tensor:
        return self.scaler(x)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(x.flatten(1))
