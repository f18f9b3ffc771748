"""What a feature extractor looks like."""

from typing import Protocol

import numpy as np


class Features(Protocol):
    """A frozen dataclass that maps `(windows, channels, time)` in µV to float32 `(windows, ...)`.

    Each window is handled alone and nothing is fitted. Its `repr` keys the cache in the store, so
    it holds every setting. A change to its code is noticed, and the rows are computed again.
    """

    def __call__(self, windows: np.ndarray) -> np.ndarray: ...
