"""Arrays and MNE Epochs as windows in µV."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from mne import BaseEpochs

from eegad.errors import EegadError


@dataclass(frozen=True)
class GivenWindows:
    """`signal` is `(windows, channels, time)` in µV. Only Epochs give the rest."""

    signal: np.ndarray
    channels: list[str] | None = None
    sfreq: float | None = None
    events: np.ndarray | None = None


def as_windows(x: Any, channels: Sequence[str] | None = None) -> GivenWindows:
    """Of Epochs, take these `channels` in this order, or else the EEG channels that are not bad.
    scikit-learn's splitters hand on a list of single Epochs."""
    parts = x if isinstance(x, list) else [x]
    if parts and isinstance(parts[0], BaseEpochs):
        first = parts[0]
        kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
        good = [name for name, kind in kinds if kind == "eeg" and name not in first.info["bads"]]
        names = list(channels or good)
        if not names or (missing := [name for name in names if name not in first.ch_names]):
            raise EegadError(f"The Epochs lack {', '.join(missing) if names else 'EEG channels'}.")
        volts = np.concatenate([part.get_data(picks=names, verbose="ERROR") for part in parts])
        events = np.concatenate([part.events[:, 2] for part in parts])
        return GivenWindows(_checked(volts * 1e6), names, first.info["sfreq"], events)
    return GivenWindows(_checked(x))


def _checked(values: Any) -> np.ndarray:
    signal = np.asarray(values, np.float32)
    if signal.ndim != 3 or not signal.size:
        raise EegadError(f"x must be Epochs or (windows, channels, time), not {signal.shape}.")
    if not np.isfinite(signal).all():
        raise EegadError("x holds NaN or infinite values. Drop or repair those windows.")
    return signal
