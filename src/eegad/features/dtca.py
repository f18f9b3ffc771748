"""DTCA-Net's inputs: directed phase transfer entropy and differential entropy per band."""

from dataclasses import dataclass

import numpy as np

from eegad.features.pte import binned_phases, directed, windowed_pte
from eegad.features.wavelets import band_signals

_FLAT = 1e-12  # µV²: keeps a flat channel's entropy finite


def differential_entropy(signal: np.ndarray) -> np.ndarray:
    """½·ln(2πe·variance) over the last axis, in nats."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(signal.var(-1, ddof=1), _FLAT))


def band_dpte(bands: np.ndarray, sfreq: float, picks: tuple[int, ...] | None = None) -> np.ndarray:
    """dPTE `(estimates, bands, source, target)` of `(bands, channels, time)`.

    Each band's delay and bin width come from all channels, also when only `picks` are returned.
    """
    return directed(np.stack([windowed_pte(binned_phases(b), sfreq, picks) for b in bands], 1))


@dataclass(frozen=True)
class DTCAFeatures:
    """A flat row per window: dPTE `(estimates, bands, picks, picks)`, then DE `(picks, bands)`.

    `mirrored` writes dPTE[i, j] over dPTE[j, i] wherever channel i precedes j in the recording.
    """

    sfreq: float
    picks: tuple[int, ...]
    mirrored: bool = False
    version: int = 1

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        return np.array([self._row(window) for window in windows], np.float32)

    def _row(self, window: np.ndarray) -> np.ndarray:
        bands = band_signals(window, self.sfreq)
        dpte = band_dpte(bands, self.sfreq, self.picks)
        if self.mirrored:
            dpte = np.where(np.less.outer(self.picks, self.picks), dpte, dpte.swapaxes(-1, -2))
        entropy = differential_entropy(bands[:, list(self.picks)]).T
        return np.concatenate([dpte.ravel(), entropy.ravel()])


@dataclass(frozen=True)
class MeanDPTE:
    """Maps windows to `(windows, bands, source, target)`: the mean of their 10 s estimates."""

    sfreq: float
    version: int = 1

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        means = [band_dpte(band_signals(w, self.sfreq), self.sfreq).mean(0) for w in windows]
        return np.array(means, np.float32)
