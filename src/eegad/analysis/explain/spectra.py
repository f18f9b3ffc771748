"""Each class's power spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegad.data.cohort import Subject
from eegad.features.reference import profile


class ClassSpectra(NamedTuple):
    """By class, the `(3, freqs)` quartiles over subjects of log10 relative power."""

    freqs: np.ndarray
    quartiles: dict[str, np.ndarray]


def class_spectra(
    subjects: Sequence[Subject], classes: Sequence[str], sfreq: float
) -> ClassSpectra:
    """Spectra from 2 to 30 Hz, averaged over channels. A class with no subject is left out."""
    profiles = [profile(subject.signal(), subject.segments, sfreq) for subject in subjects]
    spectra = np.stack([one.spectrum for one in profiles])
    labels = np.array([subject.label for subject in subjects])
    quartiles = {
        name: np.quantile(spectra[labels == name], [0.25, 0.5, 0.75], axis=0)
        for name in classes
        if name in labels
    }
    return ClassSpectra(profiles[0].freqs, quartiles)
