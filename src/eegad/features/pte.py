"""Phase transfer entropy (PTE) between channels. Matrices are indexed `[source, target]`."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import hilbert
from scipy.special import xlogy

WINDOW_SECONDS = 10.0  # of one estimate; neighbours overlap by half
_SCOTT = 3.49
_FINEST_BIN = 2 * np.pi / 250  # bounds the count table when most channels are flat
_NO_FLOW = 1e-9  # bits; less than this is rounding error


class Phases(NamedTuple):
    """Binned phases `(channels, time)`, the delay in samples and the bin width in radians."""

    bins: np.ndarray
    delay: int
    width: float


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
    nothing, gain, count_sums = np.zeros((1, n), np.uint32), _gains(n), _compiled()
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
def _compiled() -> Callable[..., np.ndarray]:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(_count_sums)
    except RuntimeError:  # neither the package's folder nor the home folder can hold the cache
        return numba.njit(nogil=True)(_count_sums)
