"""The frequencies behind an explanation: each class's power spectrum, and how fast the features of
each of MTDNet's scales vary in time.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.fft import rfft, rfftfreq

from eegad.data.cohort import Subject
from eegad.features.reference import profile

if TYPE_CHECKING:
    from eegad.models.base import Classifier

_STEP = 10  # samples between the features of every scale, once they are aligned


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


class Activations(NamedTuple):
    """One subject's mean frequencies in Hz: `(windows, filters)` by kernel length. `right` marks
    the windows whose top class is the true one."""

    fold: int
    label: int
    right: np.ndarray
    frequencies: dict[int, np.ndarray]


def scale_frequencies(model: "Classifier", windows: np.ndarray) -> dict[int, np.ndarray]:
    """The mean frequency of each filter's aligned activation; empty for any other model."""
    from eegad.models.mtdnet import MTDNet

    if not isinstance(model, MTDNet):
        return {}
    found = defaultdict(list)

    def record(scale: Any, _: Any, steps: Any) -> None:
        found[scale.kernel].append(mean_frequency(steps.mT.cpu().numpy(), model.sfreq / _STEP))

    with ExitStack() as hooks:
        for scale in model.scales:
            hooks.enter_context(scale.register_forward_hook(record))
        model.predict_windows(windows)
    return {kernel: np.concatenate(chunks) for kernel, chunks in found.items()}


def mean_frequency(series: np.ndarray, rate: float) -> np.ndarray:
    """Σ f·|X(f)| / Σ |X(f)| over f > 0, along the last axis. NaN for a constant series."""
    amplitude = np.abs(rfft(series.astype(float)))[..., 1:]
    total = np.where(np.ptp(series, axis=-1) > 0, amplitude.sum(-1), np.nan)
    return amplitude @ rfftfreq(series.shape[-1], 1 / rate)[1:] / total
