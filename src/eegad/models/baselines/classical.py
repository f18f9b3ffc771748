"""What the classical models share: spectral features, a scaler, and weights kept in buffers."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, ClassVar

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor

from eegad.data.batch import FeatureRows
from eegad.data.feature_rows import chunks, moments, scratch_array
from eegad.errors import EegadError
from eegad.features.spectral import RelativePower
from eegad.models.base import FeatureClassifier

_SMALL = 2**25  # values in the training rows


class FittedClassifier(FeatureClassifier):
    """A model that `fit` trains completely. Its buffers take their sizes from the fit."""

    iterative: ClassVar[bool] = False

    def __init__(self, *args: Any, **common: Any) -> None:
        super().__init__(*args, **common)
        self.register_load_state_dict_pre_hook(_take_stored_sizes)

    def keep(self, **arrays: np.ndarray) -> None:
        """Store arrays as buffers of those names: int64 if they are integers, else float32."""
        for name, array in arrays.items():
            dtype = torch.int64 if array.dtype.kind in "iu" else torch.float32
            tensor = torch.tensor(np.ascontiguousarray(array), dtype=dtype, device=self.device)
            self.register_buffer(name, tensor)

    def require_every_class(self, train: FeatureRows) -> None:
        if len(np.unique(train.y)) < self.n_classes:
            raise EegadError(
                "A class has no training windows. Lower data.window, or set "
                "data.cross_boundaries=true."
            )


class SpectralClassifier(FittedClassifier):
    """Classifies standardised log relative power within `band` (Hz)."""

    mean: Tensor
    scale: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        band: Sequence[float] = (2.0, 30.0),
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        low, high = band
        self._power = RelativePower(float(self.sfreq), float(low), float(high))
        self.n_features = n_channels * len(self._power.freqs)
        self.keep(mean=np.zeros(self.n_features), scale=np.ones(self.n_features))

    def features(self) -> RelativePower:
        return self._power

    def fit(self, train: FeatureRows, seed: int) -> FeatureRows:
        self.require_every_class(train)
        mean, sd = moments(train.x)
        scale, x = sd.clip(1e-6), scratch_array(train.x.shape, np.float64, train.scratch)
        for chunk in chunks(x):
            x[chunk] = (train.x[chunk] - mean) / scale
        self.keep(mean=mean, scale=scale)
        # NumPy's and SciPy's threads wait for each other, which slows a small fit many times over.
        with _thread_pools().limit(limits=1 if x.size < _SMALL else None, user_api="blas"):
            self.fit_standardised(x, train.y, seed)
        return train

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast(x.device.type, enabled=False):
            logits = self.logits((x - self.mean) / self.scale)
        # With two classes scikit-learn keeps one column: the log-odds of the second.
        return torch.nn.functional.pad(logits, (self.n_classes - logits.shape[1], 0))

    def fit_standardised(self, x: np.ndarray, y: np.ndarray, seed: int) -> None:
        raise TypeError(f"{type(self).__name__} must define fit_standardised()")

    def logits(self, x: Tensor) -> Tensor:
        raise TypeError(f"{type(self).__name__} must define logits()")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (so that its BLAS is found)

    return ThreadpoolController()


def _take_stored_sizes(
    module: torch.nn.Module, state: Mapping[str, Tensor], prefix: str, *_: Any
) -> None:
    for name, buffer in list(module.named_buffers(recurse=False)):
        if prefix + name in state:
            module.register_buffer(name, buffer.new_empty(state[prefix + name].shape))
