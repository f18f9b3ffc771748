"""Labelled model inputs, in memory and in batches, and their normalisation."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

NORMALIZATIONS = ("channel", "window", "none")
_FLAT = 1e-8  # µV²: keeps a flat channel at zero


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


def normalize(x: Tensor, mode: str) -> Tensor:
    """Normalise `(batch, channels, time)` with population SDs.

    `channel` z-scores each channel. `window` centres each channel and divides by one SD over the
    window, which keeps the channels' relative amplitudes.
    """
    if mode == "none":
        return x
    centred = x - x[..., :1]  # exactly zero for a flat channel, whatever its offset
    centred -= centred.mean(-1, keepdim=True)
    over = (-1,) if mode == "channel" else (-2, -1)
    energy = torch.linalg.vector_norm(centred, dim=over, keepdim=True).square()
    return centred * (energy / x.shape[over[0] :].numel() + _FLAT).rsqrt()
