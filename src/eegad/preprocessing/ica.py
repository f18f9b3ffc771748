"""Artefact removal by ICA, as one matrix over the channels.

ICLabel (Pion-Tonachini et al. 2019) says what kind of source each component is. The network is
mne-icalabel's. Its three inputs are computed here for all components at once, because that package
interpolates each scalp map pixel by pixel, which takes longer than the ICA.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import resample_poly, welch
from scipy.stats import kurtosis

BAND = (1.0, 100.0)  # what ICLabel was trained on
MAX_SFREQ = 256
_MIN_SFREQ, _MIN_SECONDS, _STABLE_SECONDS = 64, 20, 30
_MIN_COMPONENTS, _MAX_COMPONENTS = 7, 40
_SAMPLES_PER_WEIGHT = 20, 60  # at least this many are needed, and more than this add only time
# The probability from which a component is removed. Blinks are the costliest to miss.
_ARTEFACTS = {"eye": 0.8, "muscle": 0.9, "heart": 0.9, "line": 0.9, "channel": 0.9}
_FLAT_SLOPE, _SPIKY_KURTOSIS = -0.5, 3.0
_LEAST_PLACED = 2 / 3  # of the channels need a position

KINDS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")


class Unreliable(Exception):
    """This recording does not support ICA; the message says why."""


@dataclass(frozen=True)
class Component:
    """A removed source. `pattern` is its weight on each channel, and `share` its part of the
    signal's variance."""

    kind: str
    probability: float
    share: float
    pattern: np.ndarray


@dataclass(frozen=True)
class Cleaning:
    """`matrix @ signal` lacks the `components`."""

    matrix: np.ndarray
    components: list[Component]
    warnings: list[str]

    @property
    def removed(self) -> list[str]:
        return sorted(component.kind for component in self.components)


def fit_cleaning(signal: np.ndarray, positions: np.ndarray, sfreq: int) -> Cleaning:
    """Fit on `(channels, samples)` in µV, filtered to `BAND`, against any reference. A channel
    whose position is NaN is cleaned like the others, and is only missing from ICLabel's maps."""
    if sfreq < _MIN_SFREQ:
        raise Unreliable(f"it needs a rate of {_MIN_SFREQ} Hz or more")
    placed = np.isfinite(positions).all(1)
    if placed.mean() < _LEAST_PLACED:
        raise Unreliable("the electrodes' positions are unknown")
    if signal.shape[1] >= _MIN_SECONDS * sfreq:
        signal = _without_outliers(signal, sfreq)
    if signal.shape[1] < _MIN_SECONDS * sfreq:
        raise Unreliable(f"it needs {_MIN_SECONDS} s of usable signal")
    signal = signal - signal.mean(1, keepdims=True)
    unmixing = _unmix(signal)
    sources, maps = unmixing @ signal, np.linalg.pinv(unmixing)
    probabilities = classify(maps[placed], sources, positions[placed], sfreq)
    bad = artefacts(probabilities, sources, sfreq)
    # Regression also finds each source's share in the reference, which the unmixing ignores.
    patterns = np.linalg.solve(sources @ sources.T, sources @ signal.T).T
    matrix = np.eye(len(signal)) - patterns[:, bad] @ unmixing[bad]
    shares = (maps**2).sum(0) * sources.var(1) / (signal - signal.mean(0)).var(1).sum()
    removed = [
        Component(KINDS[row.argmax()], float(row.max()), float(shares[index]), maps[:, index])
        for index, row in zip(bad, probabilities[bad], strict=True)
    ]
    brief = signal.shape[1] < _STABLE_SECONDS * sfreq
    caution = f"ICA had under {_STABLE_SECONDS} s of signal, so what it removed is uncertain."
    return Cleaning(matrix, removed, [caution] if brief else [])


def _without_outliers(signal: np.ndarray, sfreq: int) -> np.ndarray:
    """Leave out seconds far beyond any blink: a few of them would take up all the components."""
    seconds = signal[:, : signal.shape[1] // sfreq * sfreq].reshape(len(signal), -1, sfreq)
    swing = np.ptp(seconds - seconds.mean(0), axis=2).max(0)
    return seconds[:, swing <= max(1000.0, 10 * np.median(swing))].reshape(len(signal), -1)


def _unmix(signal: np.ndarray) -> np.ndarray:
    """`(components, channels)`: extended infomax, solved by Picard, of the average-referenced
    signal. Each row sums to zero, and the sources have the scale that MNE gives ICLabel."""
    from picard import picard

    centred = signal - signal.mean(0)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    least, enough = _SAMPLES_PER_WEIGHT
    rank = int((variances > 1e-6 * variances[-1]).sum())
    count = min(rank, _MAX_COMPONENTS, int(np.sqrt(signal.shape[1] / least)))
    if count < _MIN_COMPONENTS:
        raise Unreliable(f"it needs {_MIN_COMPONENTS + 1} independent channels")
    axes = axes[:, ::-1][:, :count]
    axes *= np.sign(axes[np.abs(axes).argmax(0), range(count)])  # LAPACK's signs are arbitrary
    whitening = axes.T / np.sqrt(variances[::-1][:count, None])
    chosen = np.random.default_rng(0).permutation(signal.shape[1])[: enough * count**2]
    with warnings.catch_warnings():
        # Near-Gaussian sources have no best rotation, and may turn long after artefacts settle.
        warnings.filterwarnings("ignore", "Picard did not converge")
        _, rotation, _ = picard(
            whitening @ centred[:, np.sort(chosen)],
            ortho=False,
            extended=True,
            whiten=False,
            max_iter=200,
            tol=1e-3,
            random_state=0,
        )
    if not np.isfinite(rotation).all():
        raise Unreliable("the fit diverged")
    return rotation @ whitening * centred.std()


def artefacts(probabilities: np.ndarray, sources: np.ndarray, sfreq: int) -> list[int]:
    """The components to remove, from ICLabel's `(components, KINDS)` probabilities.

    With few channels ICLabel can be sure that a focal brain source is muscle, mains or heart, and
    removing it would change the very rhythms under study. So those also need their own sign: a
    spectrum that is flat or rises from 7 to 45 Hz, or spikes.
    """
    freqs, power = welch(sources, sfreq, nperseg=sfreq)
    band = (freqs >= 7) & (freqs <= min(45, 0.4 * sfreq))
    slopes = np.polyfit(np.log(freqs[band]), np.log(power[:, band].T), 1)[0]
    flat, spiky = slopes > _FLAT_SLOPE, kurtosis(sources, axis=1) > _SPIKY_KURTOSIS
    signs = {"muscle": flat, "line": flat, "heart": spiky}
    found = [
        (probabilities[:, KINDS.index(kind)] >= needed) & signs.get(kind, True)
        for kind, needed in _ARTEFACTS.items()
    ]
    return np.flatnonzero(np.any(found, axis=0)).tolist()


def classify(
    patterns: np.ndarray, sources: np.ndarray, positions: np.ndarray, sfreq: int
) -> np.ndarray:
    """`(components, KINDS)` probabilities. The arguments are those of `iclabel_inputs`."""
    import torch
    from mne_icalabel.iclabel import run_iclabel

    # Building the network draws random weights, which would make a seeded run depend on whether
    # the store was warm.
    with torch.random.fork_rng(devices=[]), torch.no_grad():
        return run_iclabel(*iclabel_inputs(patterns, sources, positions, sfreq), backend="torch")


def iclabel_inputs(
    patterns: np.ndarray, sources: np.ndarray, positions: np.ndarray, sfreq: int
) -> tuple[np.ndarray, ...]:
    """Scalp maps, spectra and autocorrelations, with components on the last axis.

    `patterns` is `(channels, components)`, `sources` is `(components, samples)` and over 5 s long,
    and `positions` is `(channels, 3)` in head coordinates.
    """
    maps = scalp_maps(patterns, positions)[:, :, None]
    curves = (
        c.T[None, :, None] for c in (_spectra(sources, sfreq), _autocorrelations(sources, sfreq))
    )
    return tuple((0.99 * feature).astype(np.float32) for feature in (maps, *curves))


def scalp_maps(patterns: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Biharmonic splines on a 32 x 32 grid, in EEGLAB's polar projection."""
    right, front, up = positions.T
    radius = 0.5 - np.arctan2(up, np.hypot(right, front)) / np.pi
    radius *= 0.5 / np.clip(1.02 * radius.max(), 0.5, 1)
    points = radius * np.exp(1j * np.arctan2(right, front))
    x, y = (
        np.linspace(min(-0.5, v.min()), max(0.5, v.max()), 32) for v in (points.real, points.imag)
    )
    grid = x[:, None] + 1j * y

    def green(places: np.ndarray) -> np.ndarray:
        distance = np.abs(places[..., None] - points)
        return distance**2 * (np.log(np.maximum(distance, 1e-30)) - 1)

    maps = green(grid) @ np.linalg.lstsq(green(points), patterns)[0]
    maps[np.abs(grid) > 0.5] = 0
    return maps / np.abs(maps).max((0, 1))


def _half_overlapping(source: np.ndarray, size: int) -> np.ndarray:
    starts = np.ceil(np.arange(0, len(source) // size * size - size / 2, size / 2)).astype(int)
    return sliding_window_view(source, size)[starts]


def _spectra(sources: np.ndarray, sfreq: int) -> np.ndarray:
    """The median log spectrum at 1 to 100 Hz, with a mains notch filled in."""
    taper, top = np.hamming(sfreq), min(100, sfreq // 2)
    power = np.array(
        [np.median(np.abs(fft.rfft(_half_overlapping(s, sfreq) * taper)) ** 2, 0) for s in sources]
    )[:, 1 : top + 1]
    power *= 2 / (sfreq * (taper**2).sum())
    if top == sfreq // 2:
        power[:, -1] /= 2
    level = np.pad(20 * np.log10(power + 1e-30), ((0, 0), (0, 100 - top)), "edge")
    for mains in (49, 59):
        beside = level[:, [mains - 1, mains + 1]]
        notched = (beside - level[:, [mains]] > 5).all(1)
        level[notched, mains] = beside[notched].mean(1)
    return level / np.abs(level).max(1, keepdims=True)


def _autocorrelations(sources: np.ndarray, sfreq: int) -> np.ndarray:
    """At lags of 10 ms to 1 s, from 3-second windows."""
    size = 3 * sfreq
    n_fft = fft.next_fast_len(2 * size)
    power = [(np.abs(fft.rfft(_half_overlapping(s, size), n_fft)) ** 2).mean(0) for s in sources]
    lags = fft.irfft(power, n_fft)[:, : sfreq + 1]
    lags /= lags[:, :1] * (1 - np.arange(sfreq + 1) / size)
    return resample_poly(lags, 100, sfreq, axis=1)[:, 1:101]
