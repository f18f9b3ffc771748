"""Artefact removal by ICA, as one matrix over the channels."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.signal import welch
from scipy.stats import kurtosis

from eegad.preprocessing.iclabel import KINDS, classify

BAND = (1.0, 100.0)  # what ICLabel was trained on
MAX_SFREQ = 256
_MIN_SFREQ, _MIN_SECONDS, _STABLE_SECONDS = 64, 20, 30
_MIN_COMPONENTS, _MAX_COMPONENTS = 7, 40
_SAMPLES_PER_WEIGHT = 20, 60  # at least this many are needed, and more than this add only time
# The probability from which a component is removed. Blinks are the costliest to miss.
_ARTEFACTS = {"eye": 0.8, "muscle": 0.9, "heart": 0.9, "line": 0.9, "channel": 0.9}
_FLAT_SLOPE, _SPIKY_KURTOSIS = -0.5, 3.0
_LEAST_PLACED = 2 / 3  # of the channels need a position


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
