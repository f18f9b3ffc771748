"""DTCA-Net's inputs: directed phase transfer entropy and differential entropy per band.

A window is split into bands by the discrete wavelet transform. Phase transfer entropy (PTE) is
counted from each band's binned phases, and its matrices are indexed `[source, target]`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pywt
from scipy.signal import hilbert
from scipy.special import xlogy

from eegad.errors import EegadError

_FLAT = 1e-12  # µV²: keeps a flat channel's entropy finite


#: Edges in Hz. Each band is a run of whole octaves, so of whole detail levels.
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 16), "beta": (16, 32), "gamma": (32, 64)}
_WAVELET = "db4"


WINDOW_SECONDS = 10.0  # of one estimate; neighbours overlap by half
_SCOTT = 3.49  # the factor in Scott's rule for a bin's width
_FINEST_BIN = 2 * np.pi / 250  # bounds the count table when most channels are flat
_NO_FLOW = 1e-9  # bits; less than this is rounding error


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


class Phases(NamedTuple):
    """Binned phases `(channels, time)`, the delay in samples and the bin width in radians."""

    bins: np.ndarray
    delay: int
    width: float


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


def differential_entropy(signal: np.ndarray) -> np.ndarray:
    """½·ln(2πe·variance) over the last axis, in nats."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(signal.var(-1, ddof=1), _FLAT))


def band_dpte(bands: np.ndarray, sfreq: float, picks: tuple[int, ...] | None = None) -> np.ndarray:
    """dPTE `(estimates, bands, source, target)` of `(bands, channels, time)`.

    Each band's delay and bin width come from all channels, also when only `picks` are returned.
    """
    return directed(np.stack([windowed_pte(binned_phases(b), sfreq, picks) for b in bands], 1))


def binned_phases(band: np.ndarray) -> Phases:
    """Bin the Hilbert phase φ of `(channels, time)` as ceil((φ + π) / Δ).

    Δ follows Scott's rule, and the delay is the mean number of samples between sign changes of φ.
    Both are shared by all channels.
    """
    phase = np.angle(hilbert(band))
    changes = np.count_nonzero(phase * np.roll(phase, 1, axis=-1) < 0)
    width = _SCOTT * phase.std(-1, ddof=1).mean() * phase.shape[-1] ** (-1 / 3)
    width = max(float(width), _FINEST_BIN)
    bins = np.ceil((phase + np.pi) / width).astype(np.uint8)
    return Phases(bins, round(phase.size / max(changes, 1)), width)


def pte_starts(n_times: int, sfreq: float) -> range:
    """The first sample of each 10 s estimate in a signal of this length."""
    length = round(WINDOW_SECONDS * sfreq)
    return range(0, n_times - length + 1, length // 2)


def windowed_pte(phases: Phases, sfreq: float, picks: Sequence[int] | None = None) -> np.ndarray:
    """PTE in bits, `(estimates, channels, channels)`, among `picks` or all channels."""
    bins = phases.bins if picks is None else phases.bins[list(picks)]
    length = round(WINDOW_SECONDS * sfreq)
    delay = min(phases.delay, length // 2)  # a flat signal's phase never changes sign
    starts = pte_starts(bins.shape[-1], sfreq)
    return np.stack([pte(bins[:, start : start + length], delay) for start in starts])


def pte(bins: np.ndarray, delay: int) -> np.ndarray:
    """PTE(x → y) = H(y′, y) + H(y, x) − H(y) − H(y′, y, x) in bits, from plain counts.

    `bins` is `(channels, time)` with small whole numbers, and y′ is y `delay` samples later.
    """
    size = int(bins.max()) + 1
    now = bins[:, :-delay].astype(np.uint32, order="C")
    step = now * size + bins[:, delay:].astype(np.uint32)  # (y, y′) as one symbol
    n = now.shape[1]
    nothing, gain, count_sums = np.zeros((1, n), np.uint32), _gains(n), _compiled_count_sums()
    # H = log n − Σ c·log c / n over the counts c, and the four log n cancel.
    bits = (
        count_sums(now, step, size, gain)
        + count_sums(nothing, now, 1, gain)
        - count_sums(now, now, size, gain)
        - count_sums(nothing, step, 1, gain)
    ) / n
    np.fill_diagonal(bits, 0)
    return np.where(bits < _NO_FLOW, 0, bits)


def directed(flow: np.ndarray) -> np.ndarray:
    """dPTE[i, j] = PTE[i, j] / (PTE[i, j] + PTE[j, i]): 0.5 with no flow, 0 on the diagonal."""
    total = flow + flow.swapaxes(-1, -2)
    share = np.divide(flow, total, out=np.full(flow.shape, 0.5), where=total > 0)
    return share * (1 - np.eye(flow.shape[-1]))


@cache
def _gains(n: int) -> np.ndarray:
    """What c·log₂ c gains when a count goes from c to c + 1."""
    counts = np.arange(n + 1)
    return np.diff(xlogy(counts, counts)) / np.log(2)


def _count_sums(first: np.ndarray, second: np.ndarray, size: int, gain: np.ndarray) -> np.ndarray:
    """Σ c·log₂ c of the joint counts of each row of `first` (below `size`) and of `second`."""
    sums = np.empty((len(first), len(second)))
    counts = np.zeros((int(second.max()) + 1) * size, np.uint32)
    cells = np.empty(first.shape[1], np.uint32)
    for i in range(len(first)):
        for j in range(len(second)):
            for t in range(len(cells)):
                cells[t] = second[j, t] * size + first[i, t]
            total = 0.0
            for cell in cells:
                total += gain[counts[cell]]
                counts[cell] += 1
            for cell in cells:  # most of the table is empty, so this beats clearing all of it
                counts[cell] = 0
            sums[i, j] = total
    return sums


@cache
def _compiled_count_sums() -> Callable[..., np.ndarray]:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(_count_sums)
    except RuntimeError:  # neither the package's folder nor the home folder can hold the cache
        return numba.njit(nogil=True)(_count_sums)
