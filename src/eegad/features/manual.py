"""The 31 statistical and spectral features per channel of the ManualFeature baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import hilbert

N_FEATURES = 31
_BANDS = ((0.5, 4), (4, 8), (8, 12), (12, 30))  # Hz, both edges included
_EPS = 1e-9


@dataclass(frozen=True)
class ManualFeatures:
    """Maps windows to `(windows, channels, 31)`, after z-scoring each channel if `zscore`."""

    sfreq: float
    zscore: bool = True
    version: int = 1

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        x = windows.astype(np.float64)
        if self.zscore:
            x = (x - x.mean(-1, keepdims=True)) / np.maximum(x.std(-1, keepdims=True), _EPS)
        return manual_features(x, self.sfreq).astype(np.float32)


def manual_features(x: np.ndarray, sfreq: float) -> np.ndarray:
    """`(..., time)` to `(..., 31)`: statistics, band powers, spectral shape and entropies."""
    spectrum = np.fft.rfft(x)
    magnitude, freqs = np.abs(spectrum), np.fft.rfftfreq(x.shape[-1], 1 / sfreq)
    power = magnitude**2
    columns = [
        *_statistics(x),
        *_band_powers(power, freqs),
        np.abs(np.exp(1j * np.angle(spectrum)).mean(-1)),
        *_spectral_shape(magnitude, freqs),
        np.abs(hilbert(x)).std(-1, ddof=1),
        *_entropies(power),
    ]
    return np.stack(columns, -1)


def _statistics(x: np.ndarray) -> list[np.ndarray]:
    mean, variance, ordered = x.mean(-1), x.var(-1), np.sort(x)
    sd = np.sqrt(variance)
    z = (x - mean[..., None]) / (sd[..., None] + _EPS)
    skewness, kurtosis = (z * z * z).mean(-1), np.square(z * z).mean(-1) - 3
    lower, upper = np.quantile(ordered, [0.25, 0.75], axis=-1)
    extremes = ordered[..., -1], ordered[..., 0]
    median = ordered[..., (x.shape[-1] - 1) // 2]
    # The published set has the mean twice.
    return [mean, variance, skewness, kurtosis, sd, upper - lower, *extremes, mean, median]


def _band_powers(power: np.ndarray, freqs: np.ndarray) -> list[np.ndarray]:
    bands = [power[..., (freqs >= low) & (freqs <= high)].sum(-1) for low, high in _BANDS]
    (_, theta, alpha, beta), total = bands, power.sum(-1)
    ratios = theta / (alpha + _EPS), alpha / (beta + _EPS)
    return [*bands, total, *ratios, *(band / (total + _EPS) for band in bands)]


def _spectral_shape(magnitude: np.ndarray, freqs: np.ndarray) -> list[np.ndarray]:
    running = magnitude.cumsum(-1)
    total = running[..., -1:]
    centroid = magnitude @ freqs / (total[..., 0] + _EPS)
    roll_off, median = (freqs[(running >= share * total).argmax(-1)] for share in (0.85, 0.5))
    return [centroid, roll_off, magnitude.max(-1), magnitude.mean(-1), median]


def _entropies(power: np.ndarray) -> list[np.ndarray]:
    p = power / (power.sum(-1, keepdims=True) + _EPS)
    shannon = -(p * np.log(p + _EPS)).sum(-1)
    return [shannon, 1 - (p**2).sum(-1), shannon / np.log(2)]
