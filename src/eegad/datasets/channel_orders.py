"""Which of the two usual orders 19 unnamed channels are in, by their signals.

The scalp smears every source, so under the true order near electrodes correlate most. An order's
fit is Pearson's r, over all pairs of channels, between their correlation and their nearness.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegad.datasets.electrodes import STANDARD, channel_order
from eegad.errors import EegadError

_ORDERS = ("standard", "nihon_kohden")
# The sites of STANDARD seen from above, in steps of 20% of the head.
_RIGHT = (-0.6, 0.6, -1.6, -0.8, 0, 0.8, 1.6, -2, -1, 0, 1, 2, -1.6, -0.8, 0, 0.8, 1.6, -0.6, 0.6)
_FORWARD = (1.9,) * 2 + (1.1,) * 5 + (0,) * 5 + (-1.1,) * 5 + (-1.9,) * 2
_CLEAR_FIT = 0.5  # real cohorts reach 0.6 to 0.8 in their own order, and 0.35 in other usual ones
_ENOUGH_RECORDINGS = 5  # for one file to be judged unclear by itself
_BAND = (2, 30)  # Hz
_SECONDS, _WINDOWS = 2, 20


def correlations(signal: Any, sfreq: float) -> list[np.ndarray]:
    """The channels' median correlation at 2-30 Hz under an average reference, or nothing if there
    is no signal. Only a few stretches of `signal`, `(samples, channels)`, are read."""
    size = min(round(_SECONDS * sfreq), len(signal))
    if size < 2:
        return []
    freqs = np.fft.rfftfreq(size, 1 / sfreq)
    found = []
    for start in np.linspace(0, len(signal) - size, min(_WINDOWS, len(signal) // size)).astype(int):
        window = np.asarray(signal[start : start + size], float).T
        window = window - window.mean(0)
        spectra = np.fft.rfft((window - window.mean(1, keepdims=True)) * np.hanning(size))
        spectra = spectra[:, (freqs >= _BAND[0]) & (freqs <= _BAND[1])]
        if ((lengths := np.linalg.norm(spectra, axis=1)) > 0).all():  # neither padding nor NaN
            found.append((spectra @ spectra.conj().T).real / np.outer(lengths, lengths))
    return [np.median(found, 0)] if found else []


def choose_order(files: Mapping[str, np.ndarray]) -> tuple[str, str]:
    """The order that all files are in, and the reason. `files` holds each one's `correlations`, as
    `(recordings, channels, channels)`."""
    pooled = np.concatenate(list(files.values()))
    fits = _fits(pooled)
    best = max(fits, key=fits.__getitem__)
    fix = "Find out the order, and set data.channel_order to standard, nihon_kohden or a list."
    if fits[best] < _CLEAR_FIT:
        raise EegadError(
            f"The files name no channels, and their signals do not show the order: {_told(fits)}, "
            f"where {_CLEAR_FIT} is needed. {fix}"
        )
    for name, own in files.items():
        alone = _fits(own)
        judged = len(own) >= _ENOUGH_RECORDINGS or max(alone.values()) >= _CLEAR_FIT
        if judged and alone[best] < _CLEAR_FIT:
            raise EegadError(
                f"The files name no channels, and {name} does not seem to be in the {best} order "
                f"of the others: {_told(alone)}. {fix}"
            )
    return best, (
        f"the {best} order, which the signals of {len(pooled)} recordings show ({_told(fits)}; "
        "data.channel_order overrides it)"
    )


def _fits(recordings: np.ndarray) -> dict[str, float]:
    fits = dict.fromkeys(_ORDERS, 0.0)
    pairs = np.triu_indices(len(STANDARD), 1)
    for order in _ORDERS if len(recordings) else ():
        sites = [STANDARD.index(name) for name in channel_order(order, len(STANDARD))]
        places = np.c_[_RIGHT, _FORWARD][sites]
        distances = np.linalg.norm(places[:, None] - places, axis=2)
        fits[order] = float(np.corrcoef(np.median(recordings, 0)[pairs], -distances[pairs])[0, 1])
    return fits


def _told(fits: Mapping[str, float]) -> str:
    return "the fit is " + " and ".join(f"{fit:.2f} for {order}" for order, fit in fits.items())
