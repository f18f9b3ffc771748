"""Three markers of EEG slowing, from six electrodes at the back and the sides of the head.

None depends on gain or on the recording's reference. Two are measured above the 1/f background,
which takes up most of what an amplifier's filters do to a spectrum.

A stored model names the marker set that it was fitted to, so a set never changes. Set 2 is set 1
made to withstand the drift and the pops of electrodes in poor contact, which otherwise count as
theta. It differs in `segment_power`, `region_spectra` and `markers`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegad.errors import EegadError
from eegad.features import spectral

#: Clinical caps and 14-channel headsets all have these, and blinks hardly reach them.
SITES = ("T3", "T4", "T5", "T6", "O1", "O2")
_TEMPORAL, _POSTERIOR = SITES[:4], SITES[2:]
_OLDER_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_LOWEST_RATE = 56.0  # Hz
_THETA = (4.5, 7.0)  # Hz; it stops short of the skirt of a slow but normal alpha rhythm
_ARTEFACT = 0.4  # log10 over the median segment's level, from which a segment is left out
MARKER_SETS = (1, 2)
_DRIFT = (2.0, 3.5)  # Hz; the band in which an electrode's drift is measured
_QUIET = 0.25  # the share of the electrodes' segments, those with least drift, that counts in full
_LEAST_LEFT = 0.25  # of a bin's power, once the drift has been subtracted


class Marker(NamedTuple):
    """`slow_side` is where slowing moves it to: `above` or `below` the controls."""

    key: str
    title: str
    unit: str
    slow_side: str
    meaning: str


MARKERS = (
    Marker(
        "rhythm_frequency",
        "Rhythm frequency",
        "Hz",
        "below",
        "The centre of the rhythms from 4 to 14 Hz at T3 to T6. It falls with slowing.",
    ),
    Marker(
        "theta_excess",
        "Theta above background",
        "dB",
        "above",
        "How far 4.5 to 7 Hz stands over the 1/f background at T3 to T6. It rises with slowing.",
    ),
    Marker(
        "slow_to_fast",
        "Theta over alpha and beta",
        "dB",
        "above",
        "The power from 4 to 7 Hz against that from 8 to 25 Hz at T5, T6, O1 and O2. It rises "
        "with slowing, and also when alpha is weak.",
    ),
)
THETA_EXCESS = 1  # its place in MARKERS
_TOWARDS_SLOW = np.array([1 if marker.slow_side == "above" else -1 for marker in MARKERS])


def slowing(values: np.ndarray, usual: Sequence[float], spread: Sequence[float]) -> np.ndarray:
    """How far `(..., 3)` markers lie on the slow side of the controls, as log(1 + exp(z)).

    z is the distance from the controls' `usual` value in units of their `spread`. The fast side
    fades to zero, since a faster rhythm than usual is no further evidence of health.
    """
    return np.logaddexp(0, (values - usual) / spread * _TOWARDS_SLOW)


def marker_picks(channels: Sequence[str]) -> list[int]:
    """The channels at `SITES`, or all of them on a cap that has fewer than three of those."""
    picks = _at(channels, SITES)
    return picks if len(picks) >= 3 else list(range(len(channels)))


def segment_power(signal: np.ndarray, sfreq: float, marker_set: int) -> np.ndarray:
    """The power of each 2 s of `(channels, samples)`, under the average of those channels:
    `(segments, channels, freqs)`.

    In set 2, a channel that drifts more than the segment's median one counts that much less in the
    average, which would otherwise hand its drift to all the others.
    """
    freqs = spectral.frequency_grid(sfreq)
    fourier = spectral.fourier_segments(spectral.average_reference(signal), sfreq, freqs)
    if marker_set > 1 and len(signal) > 1:
        drift = _drift(np.abs(fourier) ** 2 + spectral.FLOOR, freqs)
        weights = 1 / np.maximum(drift, np.median(drift, 0))
        fourier = fourier - (weights * fourier).sum(0) / weights.sum(0)
    return (np.abs(fourier) ** 2 + spectral.FLOOR).swapaxes(0, 1)


def region_spectra(
    power: np.ndarray, channels: Sequence[str], sfreq: float, marker_set: int
) -> np.ndarray:
    """The temporal and the posterior mean of `segment_power`: `(segments, 2, freqs)`, without the
    segments that are far stronger than the median one across the spectrum.

    In set 2, each segment of each channel is weighted by the inverse of its drift.
    """
    spectra = _by_region(power, channels)
    level = np.log10(spectra.mean(1)).mean(1)
    kept = level <= np.median(level) + _ARTEFACT
    if marker_set == 1:
        return spectra[kept]
    drift = _drift(power[kept], spectral.frequency_grid(sfreq))
    weights = np.minimum(1, np.quantile(drift, _QUIET) / drift)
    return _by_region(weights * power[kept], channels)


def markers(spectra: np.ndarray, sfreq: float, marker_set: int = 1) -> np.ndarray:
    """`(..., 3)` values of `MARKERS`, from `(..., 2, freqs)` means of `region_spectra`.

    With R the temporal power over its 1/f fit, the rhythm frequency is Σ f·R² / Σ R². Set 2
    subtracts the remaining drift before it takes the ratio, the one marker without a 1/f fit.
    """
    freqs = spectral.frequency_grid(sfreq)
    above, posterior = _above_background(spectra[..., 0, :], freqs), spectra[..., 1, :]
    if marker_set > 1:
        posterior = _without_drift(posterior, freqs)
    rhythms = _within(freqs, 4, 14)
    weights = 100 ** above[..., rhythms]
    slow, fast = (posterior[..., _within(freqs, *band)].sum(-1) for band in ((4, 7), (8, 24.5)))
    values = (
        weights @ freqs[rhythms] / weights.sum(-1),
        10 * above[..., _within(freqs, *_THETA)].mean(-1),
        10 * np.log10(slow / fast),
    )
    return np.stack(values, -1)


def mean_markers(
    powers: Iterable[np.ndarray], channels: Sequence[str], sfreq: float, marker_set: int
) -> np.ndarray:
    """A row of `markers` for each array of `segment_power`."""
    means = [region_spectra(power, channels, sfreq, marker_set).mean(0) for power in powers]
    return markers(np.stack(means), sfreq, marker_set)


def theta_without_alpha(spectra: np.ndarray, sfreq: float) -> np.ndarray:
    """Theta above a background that is fitted without the alpha band, which a lack of alpha
    therefore cannot lower. In dB, from the same input as `markers`."""
    freqs = spectral.frequency_grid(sfreq)
    rest = ~_within(freqs, 7.5, 13)
    above = _above_background(spectra[..., 0, rest], freqs[rest])
    return 10 * above[..., _within(freqs[rest], *_THETA)].mean(-1)


@dataclass(frozen=True)
class WindowMarkers:
    """`(windows, 3)`: the markers of each window by itself. `version` is the marker set."""

    sfreq: float
    channels: tuple[str, ...]
    version: int = 1

    def __post_init__(self) -> None:
        if self.sfreq < _LOWEST_RATE:
            raise EegadError(
                f"model=markers needs a rate of {_LOWEST_RATE:g} Hz or more, not {self.sfreq:g}. "
                "Raise data.preprocessing.sfreq."
            )

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        picks = marker_picks(self.channels)
        names = [self.channels[index] for index in picks]
        powers = (segment_power(window[picks], self.sfreq, self.version) for window in windows)
        return mean_markers(powers, names, self.sfreq, self.version).astype(np.float32)


def _by_region(power: np.ndarray, channels: Sequence[str]) -> np.ndarray:
    regions = (_at(channels, sites) or slice(None) for sites in (_TEMPORAL, _POSTERIOR))
    return np.stack([power[:, region].mean(1) for region in regions], 1)


def _drift(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    return power[..., _within(freqs, *_DRIFT)].mean(-1, keepdims=True)


def _without_drift(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Subtract the largest c / f² that fits under the spectrum from 2 to 7 Hz. Steps and random
    walks fall at that rate, and the EEG, slowed or not, is much flatter there."""
    c = (power * freqs**2)[..., _within(freqs, 2, 7)].min(-1, keepdims=True)
    return np.maximum(power - c / freqs**2, _LEAST_LEFT * power)


def _at(channels: Sequence[str], sites: Sequence[str]) -> list[int]:
    names = (_OLDER_NAMES.get(name.upper(), name.upper()) for name in channels)
    return [index for index, name in enumerate(names) if name in sites]


def _above_background(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    return np.log10(power) - spectral.aperiodic_fit(np.log10(power), freqs)[0]


def _within(freqs: np.ndarray, low: float, high: float) -> np.ndarray:
    return (freqs >= low) & (freqs <= high)
