"""Marks by which a copy of a recording is recognised.

A mark is a hash of where one channel rises and falls most steeply in eight successive quarter
seconds. Names, channel order, unit and offset do not change it, and a format's rounding rarely
does. Marks are taken at the start and at each channel's steepest point, so that a longer or
cropped copy shares some. Two recordings that share any mark hold the same signal. A copy that was
filtered, re-referenced or resampled is not recognised.
"""

import hashlib
from collections import Counter

import numpy as np
from mne.io import BaseRaw

from eegad.preprocessing.layout import eeg_picks
from eegad.preprocessing.survey import read_block

_SEARCHED = 2**16  # samples
_RUNS = 8
_KEPT = 8  # marks per anchor; taking the lowest makes copies keep the same ones


def signatures(raw: BaseRaw) -> tuple[str, ...]:
    signal = read_block(raw, eeg_picks(raw), 0, min(raw.n_times, _SEARCHED))
    signal = np.nan_to_num(signal, nan=0, posinf=0, neginf=0)
    run = int(np.clip(raw.info["sfreq"] / 4, 32, 2048))
    lag, span = run // 8, _RUNS * run
    slopes = signal[:, lag:] - signal[:, :-lag]
    marks: list[str] = []
    if slopes.shape[1] >= 2 * span:
        peaks = np.abs(slopes[:, : 1 - span]).argmax(1)
        marks += _marks([row[peak : peak + span] for row, peak in zip(slopes, peaks, strict=True)])
    if slopes.shape[1] >= span:
        marks += _marks(list(slopes[:, :span]))
    if not marks:  # too short or too regular: only an exact copy is recognised
        whole = read_block(raw, eeg_picks(raw), max(0, raw.n_times - _SEARCHED), raw.n_times)
        marks = [_hash(b"".join(sorted(row.tobytes() for row in np.hstack([signal, whole]))))]
    return tuple(sorted(set(marks)))


def _marks(stretches: list[np.ndarray]) -> list[str]:
    """Flat or periodic stretches, and calibration pulses that several channels share, could be
    anyone's and give no mark."""
    counts: Counter[str] = Counter()
    for stretch in stretches:
        runs = stretch.reshape(_RUNS, -1)
        places = np.r_[runs.argmax(1), runs.argmin(1)]
        heights = np.unique(np.round(runs.max(1) / (np.abs(runs).max() or 1), 3))
        if len(set(places)) >= 10 and len(heights) >= 5:
            counts[_hash(places.astype("<i4").tobytes())] += 1
    return sorted(mark for mark, count in counts.items() if count == 1)[:_KEPT]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
