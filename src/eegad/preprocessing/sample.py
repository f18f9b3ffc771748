"""A minute of a recording in the frequency domain, against which its geometry is checked."""

from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw
from scipy.signal import detrend

from eegad.preprocessing.survey import read_block
from eegad.preprocessing.timeline import Timeline

_SECONDS, _TOP_HZ = 60, 30


@dataclass(frozen=True)
class Sample:
    """`spectra` is `(seconds, channels, Hz from 0)`, complex, and zero for unusable channels."""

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
    for start in starts[:: -(-len(starts) // _SECONDS) or 1]:
        second = np.nan_to_num(read_block(raw, picks, start, start + size), posinf=0, neginf=0)
        spectrum = np.fft.rfft(detrend(second * gains[:, None]) * np.hanning(size))
        spectra.append(spectrum[:, : _TOP_HZ + 1])
    return Sample(np.array(spectra)) if spectra else None
