"""Power spectra on one frequency grid, whatever the rate and the window length."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft, rfftfreq

from eegad.errors import EegadError

STEP = 0.5  # Hz between the bins of the grid
SEGMENT = 1 / STEP  # seconds in each of Welch's segments
BANDS = {"delta": (2.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
FLOOR = 1e-12  # µV²/Hz, so that a flat channel has a logarithm


def frequency_grid(sfreq: float, low: float = 2.0, high: float = 30.0) -> np.ndarray:
    """Every 0.5 Hz from `low` to `high` inclusive, short of the Nyquist frequency."""
    grid = np.arange(low, high + STEP / 2, STEP)
    return grid[grid < sfreq / 2]


def average_reference(signal: np.ndarray) -> np.ndarray:
    """Subtract the mean over channels from `(..., channels, time)`. A lone channel stays."""
    signal = np.asarray(signal, np.float64)
    return signal - signal.mean(-2, keepdims=True) if signal.shape[-2] > 1 else signal


def fourier_segments(signal: np.ndarray, sfreq: float, freqs: np.ndarray) -> np.ndarray:
    """Welch's segments of `(..., time)`, as complex `(..., segments, freqs)`.

    Segments are 2 s long, or the whole signal if that is shorter, half overlapping and
    Hann-tapered. Their squared magnitude is a density in µV²/Hz.
    """
    n_fft = round(SEGMENT * sfreq)
    length = min(n_fft, signal.shape[-1])
    segments = sliding_window_view(signal, length, axis=-1)[..., :: length - length // 2, :]
    taper = np.hanning(length + 1)[:-1]
    tapered = (segments - segments.mean(-1, keepdims=True)) * taper
    bins = np.abs(rfftfreq(n_fft, 1 / sfreq) - freqs[:, None]).argmin(1)
    return rfft(tapered, n_fft)[..., bins] * np.sqrt(2 / (sfreq * (taper**2).sum()))


def power_spectrum(signal: np.ndarray, sfreq: float, freqs: np.ndarray) -> np.ndarray:
    """Welch's estimate for `(..., time)` in µV: `(..., freqs)` in µV²/Hz."""
    return (np.abs(fourier_segments(signal, sfreq, freqs)) ** 2).mean(-2) + FLOOR


def band_power(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """The share of `(..., freqs)` in each of `BANDS`, which include their lower edge."""
    sums = np.stack([power[..., (freqs >= a) & (freqs < b)].sum(-1) for a, b in BANDS.values()], -1)
    return sums / sums.sum(-1, keepdims=True)


def aperiodic_fit(log_power: np.ndarray, freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 1/f background under `(..., freqs)`, and its exponent χ in P ∝ f^−χ.

    It is a line in log-log axes, refitted with little weight on the bins above it, so that it
    passes under the peaks.
    """
    x, weights = np.log10(freqs), np.ones_like(log_power)
    for _ in range(5):
        weights = weights / weights.sum(-1, keepdims=True)
        centred = x - (weights * x).sum(-1, keepdims=True)
        slope = (weights * centred * log_power).sum(-1) / (weights * centred**2).sum(-1)
        line = (weights * log_power).sum(-1, keepdims=True) + slope[..., None] * centred
        weights = 1 / (1 + (np.maximum(log_power - line, 0) / 0.1) ** 2)
    return line, -slope


@dataclass(frozen=True)
class RelativePower:
    """log10 of each bin's share of its channel's power from `low` to `high` Hz, under an average
    reference: `(windows, channels × freqs)`. Windows may have any length."""

    sfreq: float
    low: float = 2.0
    high: float = 30.0
    version: int = 1

    def __post_init__(self) -> None:
        if self.low <= 0 or len(self.freqs) < 2:
            raise EegadError(
                f"model.band=[{self.low:g},{self.high:g}] holds no spectrum at {self.sfreq:g} Hz. "
                "Give two rising frequencies between 0 and half the sampling rate."
            )

    @property
    def freqs(self) -> np.ndarray:
        return frequency_grid(self.sfreq, self.low, self.high)

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        power = power_spectrum(average_reference(windows), self.sfreq, self.freqs)
        relative = np.log10(power / power.sum(-1, keepdims=True))
        return relative.reshape(len(windows), -1).astype(np.float32)
