"""Checking a cap's positions against their own shape and against a sample of the signal.

Positions in unexpected axes put frontal signal at occipital sites, which reads as disease. eegad
never turns them on a guess, because neither shape nor signal can tell left from right.
"""

from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw
from scipy.signal import detrend
from scipy.spatial import KDTree

from eegad.errors import EegadError
from eegad.preprocessing.layout import Layout
from eegad.preprocessing.survey import read_block
from eegad.preprocessing.timeline import Timeline

_SAMPLE_SECONDS, _TOP_HZ = 60, 30

DOUBTFUL = (
    "Its signals do not fit its electrodes' positions, so the sites may be wrong. Check "
    "data.preprocessing.montage."
)
_FEWEST_CHANNELS = 12
_STRUCTURED = 0.4  # a typical channel's highest correlation with another; noise stays below
_LEAST_FIT = 0.25  # r between nearness and correlation; EEG has about 0.8
_UPRIGHT = np.radians(65)
_LEANING = np.radians(3)  # most caps reach lower at the back, so their centre of mass leans back
# How far the alpha gradient may point forwards, by whether a cap leans back, neither or forwards.
_FORWARD_ALPHA = (0.45, 0.15, -0.1)


@dataclass(frozen=True)
class Sample:
    """A minute of a recording in the frequency domain. `spectra` is `(seconds, channels, Hz from
    0)`, complex, and zero for unusable channels."""

    spectra: np.ndarray

    def average_referenced(self, channels: np.ndarray) -> "Sample":
        """Only `channels`, against their own average."""
        chosen = self.spectra[:, channels]
        return Sample(chosen - chosen.mean(1, keepdims=True))

    def covariance(self, low: int = 4, high: int = _TOP_HZ) -> np.ndarray:
        """Between channels, with every second weighed alike so that no artefact decides."""
        band = self.spectra[..., low : high + 1]
        band = band / (np.linalg.norm(band, axis=(1, 2), keepdims=True) + 1e-30)
        rows = band.transpose(1, 0, 2).reshape(band.shape[1], -1)
        return (rows @ rows.conj().T).real

    def power(self, low: int, high: int) -> np.ndarray:
        """Of each channel, from `low` to below `high` Hz."""
        return (np.abs(self.spectra[..., low:high]) ** 2).sum(2).mean(0) + 1e-30


def take_sample(
    raw: BaseRaw, picks: list[int], gains: np.ndarray, timeline: Timeline
) -> Sample | None:
    """`gains` is 0 for channels to leave out. None if the recording has no whole second."""
    size = round(raw.info["sfreq"])
    starts = [start for a, b in timeline.pieces() for start in range(a, b - size + 1, size)]
    spectra = []
    for start in starts[:: -(-len(starts) // _SAMPLE_SECONDS) or 1]:
        second = np.nan_to_num(read_block(raw, picks, start, start + size), posinf=0, neginf=0)
        spectrum = np.fft.rfft(detrend(second * gains[:, None]) * np.hanning(size))
        spectra.append(spectrum[:, : _TOP_HZ + 1])
    return Sample(np.array(spectra)) if spectra else None


def check_geometry(layout: Layout, good: np.ndarray, sample: Sample | None, trusted: bool) -> bool:
    """Refuse positions whose axes are in doubt, unless they are `trusted`, and return whether the
    signals fit. A maker's cap has known axes."""
    places, usable = layout.directions(), np.flatnonzero(good & layout.scalp())
    if len(usable) < _FEWEST_CHANNELS:
        return True
    fit, gradient = _signal_shape(places[usable], sample and sample.average_referenced(usable))
    fits = fit is None or fit >= _LEAST_FIT
    if trusted or layout.origin == "cap":
        return fits
    if not fits and layout.origin == "recording":
        raise _refusal("neighbouring electrodes do not have similar signals", turnable=False)
    centre = places.mean(0)
    if np.linalg.norm(centre) > 0.1 and centre[2] < np.cos(_UPRIGHT) * np.linalg.norm(centre):
        raise _refusal("the top of the head does not point up", turnable=False)
    asymmetry = _asymmetries(places)
    if asymmetry[0] > 1.5 * asymmetry[4:-3].min() + np.radians(1):
        raise _refusal("the cap is not symmetric from left to right", gradient)
    if fits and gradient is not None:
        _check_alpha(gradient, centre, asymmetry)
    return fits


def _check_alpha(gradient: np.ndarray, centre: np.ndarray, asymmetry: np.ndarray) -> None:
    """The alpha rhythm is strongest at the back in about nine of ten people. The less the cap's
    shape says about where its front is, the more clearly the rhythm has to say it."""
    sideways, forwards = gradient
    aside, ahead = np.arctan2(centre[:2], centre[2]) * (np.linalg.norm(centre) > 0.1)
    if forwards > _FORWARD_ALPHA[np.digitize(ahead, (-_LEANING, _LEANING))]:
        raise _refusal("the alpha rhythm is not strongest at the back", gradient)
    one_mirror = asymmetry[len(asymmetry) // 2] > 1.5 * asymmetry[0] + np.radians(0.5)
    lengthwise = abs(ahead) > max(_LEANING, 2 * abs(aside))
    margin = 3 if abs(aside) > max(_LEANING, abs(ahead)) else 1
    if not (one_mirror or lengthwise) and margin * abs(sideways) > -forwards:
        raise _refusal("neither the cap's shape nor the alpha rhythm shows its front", gradient)


def _signal_shape(
    places: np.ndarray, sample: Sample | None
) -> tuple[float | None, np.ndarray | None]:
    """How well correlation follows nearness, and the slope of log relative alpha power along x and
    y. Both are None for signals without any spatial structure."""
    if sample is None or not (covariance := sample.covariance()).any():
        return None, None
    spread = np.sqrt(np.diag(covariance)) + 1e-30
    correlation, off = covariance / spread / spread[:, None], ~np.eye(len(places), dtype=bool)
    chance = 3.5 / np.sqrt(25 * len(sample.spectra))  # the highest of many in so short a sample
    if np.median((correlation * off).max(1)) < max(_STRUCTURED, 1.3 * chance):
        return None, None
    nearness = -np.arccos(np.clip(places @ places.T, -1, 1))
    alpha = np.log(sample.power(6, 13) / (sample.power(1, 4) + sample.power(15, 30)))
    slopes = np.linalg.lstsq(np.c_[places, np.ones(len(places))], alpha)[0]
    return float(np.corrcoef(correlation[off], nearness[off])[0, 1]), slopes[:2]


def _asymmetries(places: np.ndarray) -> np.ndarray:
    """For upright mirrors every 5° from the midline on: the mean angle from an electrode's
    reflection to the nearest electrode."""
    tree, angles = KDTree(places), np.radians(np.arange(0, 180, 5))
    normals = np.c_[np.cos(angles), np.sin(angles), np.zeros(len(angles))]
    return np.array([tree.query(places - 2 * np.outer(places @ n, n))[0].mean() for n in normals])


def _refusal(reason: str, gradient: np.ndarray | None = None, turnable: bool = True) -> EegadError:
    fix = "Name the cap or a file of positions with data.preprocessing.montage"
    if turnable:
        side = "front"
        if gradient is not None:  # the nose lies opposite the alpha rhythm
            x, y = -gradient
            side = (
                ("right" if x > 0 else "left")
                if abs(x) > abs(y)
                else ("front" if y > 0 else "back")
            )
        fix += (
            ", or say where the nose is in these positions (front, back, left or right), as in "
            f"data.preprocessing.nose={side}"
        )
    return EegadError(
        f"Its electrode positions seem to be in another axis convention, or wrong: {reason}. {fix}."
    )
