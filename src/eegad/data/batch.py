"""Labelled model inputs, in memory and in batches."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from torch import Tensor


class Batch(NamedTuple):
    """`x` holds µV windows or feature rows. `subject` indexes the cohort, `person` is equal for
    rows of one person, and `window` numbers the rows of their part of the split."""

    x: Tensor
    y: Tensor
    subject: Tensor
    person: Tensor
    window: Tensor


class RatedBatch(NamedTuple):
    """A `Batch` of windows at several sampling rates, with each window's `rate` in Hz. Only a model
    that has `window_rates` is given these."""

    x: Tensor
    y: Tensor
    subject: Tensor
    person: Tensor
    window: Tensor
    rate: Tensor


@dataclass(frozen=True)
class FeatureRows:
    """A feature row per window, with its class index and person. Synthetic rows have person -1.

    A large `x` is mapped from a file. `scratch` is a folder with room for further such arrays.
    """

    x: np.ndarray
    y: np.ndarray
    person: np.ndarray
    scratch: Path | None = None
