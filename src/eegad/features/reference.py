"""A recording's profile, and the summary of a cohort's profiles that a checkpoint carries."""

import logging
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from eegad.features import spectral

log = logging.getLogger(__name__)

FORMAT = 1
QUANTILES = (0.1, 0.5, 0.9)
TRAITS = ("amplitude", "exponent", "synchrony", "peak_height")
_PEAK_RANGE = (5.0, 14.0)  # Hz; it reaches into theta, where a slowed alpha rhythm lies
LEAST_PEAK = 0.15  # log10 over the background; noise stays below it
_MAX_PIECES = 90  # of 2 s, spread over the recording
_MAX_SUBJECTS = 200  # per class


class Labelled(Protocol):
    """Someone's preprocessed signal and class. It is hashable, so that its profile is kept."""

    @property
    def label(self) -> str | None: ...

    @property
    def segments(self) -> tuple[tuple[int, int], ...]: ...

    def signal(self) -> np.ndarray: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Profile:
    """What a preprocessed recording looks like from 2 to 30 Hz, under an average reference.

    `spectrum` is log10 relative power, averaged over channels, and `bands` the `(channels, bands)`
    shares of power. `amplitude` is log10 of the median channel's RMS in µV. The `exponent` is that
    of the 1/f background, and the alpha peak lies `peak_height` (log10) above it. `synchrony` is
    the median channel's correlation with the channel most like it. `peak_frequency` is NaN if
    there is no peak: the maximum is under `LEAST_PEAK`, or at an edge of the range from 5 to 14 Hz.
    """

    freqs: np.ndarray
    spectrum: np.ndarray
    bands: np.ndarray
    amplitude: float
    exponent: float
    synchrony: float
    peak_frequency: float
    peak_height: float


def profile(signal: np.ndarray, segments: Iterable[tuple[int, int]], sfreq: float) -> Profile:
    """Describe the `[start, stop)` ranges of a `(channels, samples)` signal in µV."""
    freqs = spectral.frequency_grid(sfreq)
    if len(freqs) < 3:
        raise ValueError(f"at {sfreq:g} Hz there is no spectrum above 2 Hz")
    pieces = spectral.average_reference(_pieces(signal, list(segments), sfreq))
    fourier = spectral.fourier_segments(pieces, sfreq, freqs)[:, :, 0]
    energy = (np.abs(fourier) ** 2).sum((1, 2))
    fourier = fourier[energy <= 4 * np.median(energy)]  # a few artefacts would outweigh the rest
    power = (np.abs(fourier) ** 2).mean(0) + spectral.FLOOR
    spectrum = np.log10((power / power.sum(-1, keepdims=True)).mean(0))
    background, exponent = spectral.aperiodic_fit(spectrum, freqs)
    peak_frequency, peak_height = _peak(spectrum - background, freqs)
    return Profile(
        freqs=freqs,
        spectrum=spectrum,
        bands=spectral.band_power(power, freqs),
        amplitude=float(np.log10(np.median(power.sum(-1)) * spectral.STEP) / 2),
        exponent=float(exponent),
        synchrony=_synchrony(fourier / np.sqrt(power.mean(0))),
        peak_frequency=peak_frequency,
        peak_height=peak_height,
    )


def describe_cohort(
    subjects: Sequence[Labelled], sfreq: float, channels: Sequence[str], classes: Sequence[str]
) -> dict[str, Any]:
    """Summaries of the training subjects' profiles; empty if the signals allow none.

    By class, as `(classes, ...)`: the 10th, 50th and 90th percentiles of `spectrum` and
    `peak_frequency`, and the median `bands`. Over everyone: the mean and SD of `TRAITS` and of the
    log band shares.
    """
    try:
        groups = {
            label: [_subject_profile(s, sfreq) for s in _spread(subjects, label)]
            for label in classes
        }
        return summarise_profiles(groups, channels)
    except (ValueError, IndexError, OSError) as error:
        log.warning("The checkpoint will hold no description of its cohort: %s", error)
        return {}


def summarise_profiles(
    by_label: Mapping[str, Sequence[Profile]], channels: Sequence[str]
) -> dict[str, Any]:
    """What `describe_cohort` returns, from each class's profiles."""
    groups = list(by_label.values())
    if not all(groups):
        raise ValueError("a class has no signal")
    everyone = [person for group in groups for person in group]
    traits = np.array([[getattr(person, name) for name in TRAITS] for person in everyone])
    bands = np.log10(np.stack([person.bands for person in everyone]) + 1e-6)

    def by_class(name: str, quantiles: float | Sequence[float]) -> np.ndarray:
        values = (np.array([getattr(person, name) for person in group]) for group in groups)
        quantile = np.nanquantile if name == "peak_frequency" else np.quantile  # which is quicker
        with warnings.catch_warnings(action="ignore"):  # a class in which nobody has a peak
            return np.stack([quantile(value, quantiles, axis=0) for value in values])

    return {
        "format": FORMAT,
        "n_subjects": len(everyone),
        "freqs": everyone[0].freqs,
        "spectrum": by_class("spectrum", QUANTILES),
        "peak_frequency": by_class("peak_frequency", QUANTILES),
        "bands": by_class("bands", 0.5),
        "trait_mean": traits.mean(0),
        "trait_sd": traits.std(0),
        "band_mean": bands.mean(0),
        "band_sd": bands.std(0),
        "channels": list(channels),
        "classes": list(by_label),
    }


def _spread(subjects: Sequence[Labelled], label: str) -> list[Labelled]:
    members = [subject for subject in subjects if subject.label == label and subject.segments]
    return members[:: max(1, -(-len(members) // _MAX_SUBJECTS))]


@lru_cache(maxsize=4096)
def _subject_profile(subject: Labelled, sfreq: float) -> Profile:
    return profile(subject.signal(), subject.segments, sfreq)


def _pieces(signal: np.ndarray, segments: list[tuple[int, int]], sfreq: float) -> np.ndarray:
    length = min(round(spectral.SEGMENT * sfreq), max(stop - start for start, stop in segments))
    step = max(1, length // 2)
    starts = np.concatenate([np.arange(a, b - length + 1, step) for a, b in segments])
    chosen = np.linspace(0, len(starts) - 1, min(len(starts), _MAX_PIECES)).round().astype(int)
    return np.stack([signal[:, start : start + length] for start in starts[chosen]])


def _peak(periodic: np.ndarray, freqs: np.ndarray) -> tuple[float, float]:
    smooth = np.convolve(periodic, [0.25, 0.5, 0.25], "same")
    inside = (freqs >= _PEAK_RANGE[0]) & (freqs <= _PEAK_RANGE[1])
    top = int(np.where(inside, smooth, -np.inf).argmax())
    if top in np.flatnonzero(inside)[[0, -1]] or not smooth[top] >= LEAST_PEAK:
        return np.nan, float(smooth[top])
    near = slice(max(top - 1, 0), top + 2)
    return float(np.average(freqs[near], weights=10 ** periodic[near])), float(smooth[top])


def _synchrony(fourier: np.ndarray) -> float:
    """`fourier` is `(pieces, channels, freqs)`."""
    rows = fourier.transpose(1, 0, 2).reshape(fourier.shape[1], -1)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + spectral.FLOOR)
    correlation = np.abs((rows @ rows.conj().T).real)
    np.fill_diagonal(correlation, 0)
    return float(np.median(correlation.max(1)))
