"""Masking a window's regions, channels and frequency bands, and how much each costs a model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from eegad.evaluation.scores import resample_people, score
from eegad.evaluation.voting import SubjectResults, Vote
from eegad.reporting.scalp import positions

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
# LEAD's six regions, extended to the 10-05 names. The first pattern that matches decides.
_REGIONS = {
    "frontopolar": r"fp|af|n",
    "temporal": r"f*t|p(7|8|9|10)",
    "central": r"f*c",
    "frontal": r"f",
    "occipital": r"po|o|i",
    "parietal": r"p",
}


@dataclass(frozen=True)
class Part:
    """Either `rows` of a window, or the frequency `bins` of its Fourier transform."""

    kind: str
    name: str
    rows: tuple[int, ...] = ()
    bins: tuple[int, ...] = ()

    def replaced(self, windows: np.ndarray, filler: np.ndarray) -> np.ndarray:
        """A copy of `(windows, channels, time)` that takes this part from `filler`."""
        if self.bins:
            change = rfft(filler - windows)
            change[..., np.setdiff1d(np.arange(change.shape[-1]), self.bins)] = 0
            return windows + irfft(change, windows.shape[-1])
        masked = windows.copy()
        masked[:, self.rows] = filler[:, self.rows]
        return masked


def parts(channels: Sequence[str], sfreq: float, n_times: int) -> list[Part]:
    """Every part. A band includes its lower edge, and is left out if it has no frequency bin."""
    freqs = rfftfreq(n_times, 1 / sfreq)
    bins = {name: np.flatnonzero((freqs >= a) & (freqs < b)) for name, (a, b) in BANDS.items()}
    return [
        *(
            Part("region", name, tuple(map(channels.index, members)))
            for name, members in regions(channels).items()
        ),
        *(Part("channel", name, (row,)) for row, name in enumerate(channels)),
        *(Part("band", name, bins=tuple(own)) for name, own in bins.items() if len(own)),
    ]


def regions(channels: Sequence[str]) -> dict[str, list[str]]:
    """The channels of each region. Those with no standard position are in none."""
    found: dict[str, list[str]] = {name: [] for name in _REGIONS}
    for channel in positions(channels):
        names = [name for name, pattern in _REGIONS.items() if re.match(pattern, channel.lower())]
        if names:
            found[names[0]].append(channel)
    return {name: members for name, members in found.items() if members}


def at_amplitude_of(windows: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """`donors`, each scaled to its window's RMS: people differ severalfold in overall gain."""
    ours, theirs = (x.var(-1, keepdims=True).mean(1, keepdims=True) for x in (windows, donors))
    return donors * np.sqrt(ours / np.where(theirs > 0, theirs, 1))


class Masked(NamedTuple):
    """One subject's `(1 + parts, windows, classes)` probabilities: unmasked, then for each part."""

    person: str
    label: int
    probabilities: np.ndarray
    vote: Vote


@dataclass(frozen=True)
class Importance:
    """`drop` is the fall in the true class's probability, averaged over a subject's windows, then
    within classes, then over classes; `low` and `high` are its 95% interval over people. The F1
    scores are those with the part masked."""

    kind: str
    name: str
    drop: float
    low: float
    high: float
    subject_f1: float
    sample_f1: float


def importances(subjects: Sequence[Masked], parts: Sequence[Part]) -> list[Importance]:
    """A row for no mask at all, of kind `none`, and then one for each part."""
    labels = np.array([subject.label for subject in subjects])
    right = np.stack([s.probabilities[..., s.label].mean(1, dtype=float) for s in subjects])
    persons = [subject.person for subject in subjects]
    _, first, person = np.unique(persons, return_index=True, return_inverse=True)
    weights = np.vstack([np.ones(len(first)), resample_people(labels[first])])[:, person]
    weights = weights / np.bincount(labels)[labels]
    drops = weights @ (right[:, :1] - right) / weights.sum(1, keepdims=True)
    low, high = np.quantile(drops[1:], [0.025, 0.975], axis=0)
    rows = []
    for index, part in enumerate([Part("none", "nothing"), *parts]):
        scores = score(_results(subjects, index))
        numbers = (
            drops[0, index],
            low[index],
            high[index],
            scores["subject_f1"],
            scores["sample_f1"],
        )
        rows.append(Importance(part.kind, part.name, *map(float, numbers)))
    return rows


def _results(subjects: Sequence[Masked], index: int) -> SubjectResults:
    windows = [subject.probabilities[index] for subject in subjects]
    return SubjectResults(
        subject=np.arange(len(subjects)),
        label=np.array([subject.label for subject in subjects]),
        predicted=np.array([s.vote.decide(w) for s, w in zip(subjects, windows, strict=True)]),
        probabilities=np.stack([w.mean(0) for w in windows]),
        counts=np.stack([np.bincount(w.argmax(1), minlength=w.shape[1]) for w in windows]),
    )
