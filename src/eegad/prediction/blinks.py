"""Counting blinks, because open eyes weaken the alpha rhythm as dementia does."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.signal import butter, find_peaks, sosfiltfilt

from eegad.datasets.records import Done
from eegad.preprocessing.pipeline import Cleaned, preprocess

_POLES = ("Fp1", "Fp2")
_LEAST_UV = 60.0
_WIDTH_SECONDS = (0.05, 0.4)  # at half height
_FEWEST = 3


def blinks_per_minute(raw: BaseRaw, cleaned: Cleaned, settings: Mapping[str, Any]) -> float:
    """The rate of brief positive waves at both frontal poles, before ICA. A few count as none."""
    if not set(_POLES) <= set(cleaned.channels) or cleaned.sfreq <= 20:
        return 0.0
    if "eye" in cleaned.quality["component_kinds"]:
        cleaned = preprocess(raw, settings, Done(ica=True))
    poles = cleaned.signal[[cleaned.channels.index(name) for name in _POLES]]
    band = butter(2, (0.5, 8), "bandpass", fs=cleaned.sfreq, output="sos")
    both = sosfiltfilt(band, poles).min(0)
    widths = tuple(np.multiply(_WIDTH_SECONDS, cleaned.sfreq))
    count = len(find_peaks(both, height=_LEAST_UV, width=widths, distance=cleaned.sfreq / 3)[0])
    return count / cleaned.quality["minutes_kept"] if count >= _FEWEST else 0.0
