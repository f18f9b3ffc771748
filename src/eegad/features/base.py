"""What a feature extractor looks like."""

from typing import Protocol

import numpy as np


class Features(Protocol):
    """A frozen dataclass that maps `(windows, channels, time)` in µV to float32 `(windows, ...)`.

    Each window is handled alone and nothing is fitted. Its `repr` keys the cache in the store, so
    it holds every setting, and a `version` field that goes up when the values change.
    """

    def __call__(self, windows: np.ndarray) -> np.ndarray: ...
