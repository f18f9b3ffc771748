"""Three markers of EEG slowing, from six electrodes at the back and the sides of the head.

None depends on gain or on the recording's reference. Two are measured above the 1/f background,
which takes up most of what an amplifier's filters do to a spectrum.
"""

from collections.abc import Sequence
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


def segment_spectra(signal: np.ndarray, channels: Sequence[str], sfreq: float) -> np.ndarray:
    """The temporal and the posterior power of each 2 s of `(channels, samples)`, under the average
    of those channels: `(segments, 2, freqs)`."""
    freqs = spectral.frequency_grid(sfreq)
    fourier = spectral.fourier_segments(spectral.average_reference(signal), sfreq, freqs)
    power = np.abs(fourier) ** 2 + spectral.FLOOR
    regions = (_at(channels, sites) or slice(None) for sites in (_TEMPORAL, _POSTERIOR))
    return np.stack([power[region].mean(0) for region in regions], 1)


def without_artefacts(spectra: np.ndarray) -> np.ndarray:
    """Leave out the segments that are far stronger than the median one across the spectrum."""
    level = np.log10(spectra.mean(1)).mean(1)
    return spectra[level <= np.median(level) + _ARTEFACT]


def markers(spectra: np.ndarray, sfreq: float) -> np.ndarray:
    """`(..., 3)` values of `MARKERS`, from `(..., 2, freqs)` means of `segment_spectra`.

    With R the temporal power over its 1/f fit, the rhythm frequency is Σ f·R² / Σ R².
    """
    freqs = spectral.frequency_grid(sfreq)
    above, posterior = _above_background(spectra[..., 0, :], freqs), spectra[..., 1, :]
    rhythms = _within(freqs, 4, 14)
    weights = 100 ** above[..., rhythms]
    slow, fast = (posterior[..., _within(freqs, *band)].sum(-1) for band in ((4, 7), (8, 24.5)))
    values = (
        weights @ freqs[rhythms] / weights.sum(-1),
        10 * above[..., _within(freqs, *_THETA)].mean(-1),
        10 * np.log10(slow / fast),
    )
    return np.stack(values, -1)


def theta_without_alpha(spectra: np.ndarray, sfreq: float) -> np.ndarray:
    """Theta above a background that is fitted without the alpha band, which a lack of alpha
    therefore cannot lower. In dB, from the same input as `markers`."""
    freqs = spectral.frequency_grid(sfreq)
    rest = ~_within(freqs, 7.5, 13)
    above = _above_background(spectra[..., 0, rest], freqs[rest])
    return 10 * above[..., _within(freqs[rest], *_THETA)].mean(-1)


@dataclass(frozen=True)
class WindowMarkers:
    """`(windows, 3)`: the markers of each window by itself."""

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
        spectra = [segment_spectra(window[picks], names, self.sfreq) for window in windows]
        means = np.stack([without_artefacts(own).mean(0) for own in spectra])
        return markers(means, self.sfreq).astype(np.float32)


def _at(channels: Sequence[str], sites: Sequence[str]) -> list[int]:
    names = (_OLDER_NAMES.get(name.upper(), name.upper()) for name in channels)
    return [index for index, name in enumerate(names) if name in sites]


def _above_background(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    return np.log10(power) - spectral.aperiodic_fit(np.log10(power), freqs)[0]


def _within(freqs: np.ndarray, low: float, high: float) -> np.ndarray:
    return (freqs >= low) & (freqs <= high)
