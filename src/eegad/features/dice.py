"""DICE-Net's inputs: relative band power and wavelet coherence of 2 s epochs, one a second."""

from dataclasses import dataclass

import numpy as np
from mne.time_frequency import morlet
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import fftconvolve, welch

BANDS = ((0.5, 4), (4, 8), (8, 13), (13, 25), (25, 45))  # Hz, without the upper edge
_FREQS, _CYCLES = (2, 6, 10, 18, 35), (2, 4, 7, 7, 7)  # a Morlet wavelet per band
_TINY = 1e-20


def epoch_starts(n_times: int, sfreq: float) -> range:
    """The first sample of each epoch in a window of this length."""
    return range(0, n_times - 2 * round(sfreq) + 1, round(sfreq))


@dataclass(frozen=True)
class DICEFeatures:
    """Maps windows to `(windows, 2, channels, epochs, bands)`: power, then coherence."""

    sfreq: float
    version: int = 1

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        second = round(self.sfreq)
        epochs = sliding_window_view(windows.astype(np.float64), 2 * second, -1)[:, :, ::second]
        return np.array([[self._power(e), self._coherence(e)] for e in epochs], np.float32)

    def _power(self, epochs: np.ndarray) -> np.ndarray:
        freqs, density = welch(epochs, self.sfreq, nperseg=epochs.shape[-1])
        bands = [density[..., (freqs >= low) & (freqs < high)].sum(-1) for low, high in BANDS]
        power = np.stack(bands, -1)
        return power / (power.sum(-1, keepdims=True) + _TINY)

    def _coherence(self, epochs: np.ndarray) -> np.ndarray:
        """Each channel's mean over the others of |Σ x·y*| / (‖x‖·‖y‖), summed over the epoch."""
        others = 1 - np.eye(len(epochs))
        bands = []
        for wavelet in morlet(self.sfreq, _FREQS, _CYCLES, zero_mean=True):
            x = fftconvolve(epochs.swapaxes(0, 1), wavelet[None, None], "same", axes=-1)
            x /= np.linalg.norm(x, axis=-1, keepdims=True) + _TINY
            pairs = np.abs(x @ x.conj().swapaxes(-1, -2))
            bands.append((pairs * others).sum(-1).T / max(len(epochs) - 1, 1))
        return np.stack(bands, -1)
