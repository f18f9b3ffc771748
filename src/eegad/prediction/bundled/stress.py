"""The same recordings as other equipment, or another state, would have given them."""

from collections.abc import Callable

import numpy as np
from mne.io import BaseRaw
from scipy.signal import butter, sosfilt

from eegad.datasets.formats import from_array

_HEADSET = ("F7", "F3", "F4", "F8", "T3", "T4", "T5", "T6", "O1", "O2")
_NO_TEMPORAL = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
_LINE_HZ, _LINE_UV = 5.3, 20.0
_MUSCLE_UV = 8.0

Change = Callable[[BaseRaw], BaseRaw]


def _with(raw: BaseRaw, change: Callable[[np.ndarray, float], np.ndarray]) -> BaseRaw:
    sfreq = raw.info["sfreq"]
    return from_array(change(raw.get_data() * 1e6, sfreq), raw.ch_names, sfreq)


def _only(sites: tuple[str, ...]) -> Change:
    return lambda raw: raw.copy().pick(list(sites))


def _filtered(hz: float, kind: str, order: int) -> Change:
    def change(signal: np.ndarray, sfreq: float) -> np.ndarray:
        return sosfilt(butter(order, hz, kind, fs=sfreq, output="sos"), signal)

    return lambda raw: _with(raw, change)


def add_line(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A line with two harmonics, of a different strength in each channel."""
    phase = 2 * np.pi * _LINE_HZ * np.arange(signal.shape[1]) / sfreq
    wave = sum(np.sin(order * phase) / order**2 for order in (1, 2, 3))
    return signal + np.random.default_rng(0).normal(0, _LINE_UV, (len(signal), 1)) * wave


def weaken_alpha(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A third of the amplitude at 10 Hz, and all of it below 7 and above 13 Hz."""
    offset = np.clip((np.fft.rfftfreq(signal.shape[1], 1 / sfreq) - 10) / 3, -1, 1)
    gain = 3 ** -(np.cos(offset * np.pi / 2))
    return np.fft.irfft(np.fft.rfft(signal) * gain, signal.shape[1])


def _add_muscle(raw: BaseRaw) -> BaseRaw:
    def change(signal: np.ndarray, sfreq: float) -> np.ndarray:
        noise = np.random.default_rng(0).normal(0, _MUSCLE_UV, signal.shape)
        temporal = np.isin(raw.ch_names, ["T3", "T4"])[:, None]
        return signal + temporal * sosfilt(butter(2, 20, "high", fs=sfreq, output="sos"), noise)

    return _with(raw, change)


CHANGES: dict[str, Change] = {
    "First 8 s only": lambda raw: raw.copy().crop(0, 8),
    "The ten 10-20 sites of a 14-channel headset": _only(_HEADSET),
    "No temporal electrodes": _only(_NO_TEMPORAL),
    "Only T3, T4, O1 and O2": _only(("T3", "T4", "O1", "O2")),
    "High-pass at 2 Hz": _filtered(2, "high", 2),
    "Low-pass at 30 Hz": _filtered(30, "low", 4),
    "Interference at 5.3 Hz": lambda raw: _with(raw, add_line),
    "Muscle noise at T3 and T4": _add_muscle,
    "Alpha cut to a third of its amplitude": lambda raw: _with(raw, weaken_alpha),
}
