"""Frequency bands from the discrete wavelet transform."""

import math

import numpy as np
import pywt

from eegad.errors import EegadError

#: Edges in Hz. Each band is a run of whole octaves, so of whole detail levels.
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 16), "beta": (16, 32), "gamma": (32, 64)}
_WAVELET = "db4"


def require_dyadic(sfreq: float) -> None:
    """Refuse a rate at which the transform's octaves are not the bands."""
    if sfreq < 128 or not math.log2(sfreq).is_integer():
        raise EegadError(
            f"The wavelet bands need 128, 256, 512, ... Hz, and the signal has {sfreq:g} Hz. "
            "Set data.preprocessing.sfreq=256."
        )


def band_signals(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Split `(..., time)`, at least 7 s, into float64 `(bands, ..., time)` in the order of `BANDS`.

    Each band is the inverse db4 transform of its own detail levels, with symmetric extension.
    """
    require_dyadic(sfreq)
    levels = round(math.log2(sfreq))  # the coarsest detail is then 0.5-1 Hz
    parts = pywt.wavedec(np.asarray(signal, np.float64), _WAVELET, "symmetric", levels)
    upper_edges = [0.5 * 2**index for index in range(len(parts))]
    bands = np.empty((len(BANDS), *signal.shape))
    for band, (low, high) in zip(bands, BANDS.values(), strict=True):
        kept = [
            part if low < edge <= high else np.zeros_like(part)
            for part, edge in zip(parts, upper_edges, strict=True)
        ]
        band[...] = pywt.waverec(kept, _WAVELET, "symmetric")[..., : signal.shape[-1]]
    return bands
