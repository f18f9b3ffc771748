"""Subjects who look like one person, by their signals.

A head, and where its electrodes sat, fix how the channels covary. So this finds pieces of one
session, and seldom a person in another state. It only warns: no split depends on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegad.data.cohort import Cohort, Subject
from eegad.data.windows import cut, subject_starts
from eegad.provenance.code import code_of
from eegad.storage.cache import Cached

FORMAT = 1
HOW_TO_JOIN = (
    "If they are, give them one subject in a manifest (data.manifest), or one folder, or names "
    "such as P01_run1 and P01_run2."
)
_BAND_EDGES = (2, 4, 6, 8, 13, 20, 30)  # Hz, which are also the bins of a window of one second
_FEWEST_WINDOWS, _MOST_WINDOWS = 4, 240
_FEWEST_CHANNELS, _MOST_CHANNELS = 6, 24
_FEWEST_SUBJECTS = 4
_FLOOR = 0.01  # of the mean eigenvalue; a reference or ICA leaves some at zero
_NEIGHBOUR = 6
# As `separations`. Different people who share interference or dead channels lie further apart.
_VERY_NEAR, _NEAR, _FARTHEST = 1.5, 3.5, 7.0
_MARGIN = 0.1  # of the score, for the weaker kinds of evidence
_MOST_NAMED = 20  # groups in one note


@dataclass(frozen=True)
class Lookalikes:
    """Subjects of two or more listed people, and the weakest `score` that links them."""

    subjects: list[Subject]
    score: float

    def __str__(self) -> str:
        mixed = len({subject.label for subject in self.subjects}) > 1
        return " = ".join(f"{s.id} ({s.label})" if mixed else s.id for s in self.subjects)


@dataclass(frozen=True)
class Repeats:
    """What a search found, or why it was `skipped`. `highest_other` is the best score of two people
    who are near each other and stay under the `threshold`."""

    groups: list[Lookalikes]
    threshold: float = 1.0
    highest_other: float = 0.0
    skipped: str | None = None


def repeat_notes(cohort: Cohort) -> list[str]:
    """A warning for the report of a run, if any of its people look like one."""
    if not (groups := find_repeats(cohort).groups):
        return []
    named = "; ".join(map(str, groups[:_MOST_NAMED]))
    if more := len(groups[_MOST_NAMED:]):
        named += f"; and {more} more groups, which `eegad audit` lists"
    return [
        "Warning: these subjects count as different people, but their signals look like one "
        f"person's: {named}. A person on both sides of a split inflates the scores. {HOW_TO_JOIN}"
    ]


def find_repeats(cohort: Cohort) -> Repeats:
    """Group the subjects whom the cohort counts as different people and who look like one."""
    if cohort.sfreq < 2 * _BAND_EDGES[-1]:
        return Repeats([], skipped="It needs data.preprocessing.sfreq of 60 Hz or more.")
    described = _stored_descriptions(cohort)
    usable = np.isfinite(described).any(1)
    subjects = [subject for subject, keep in zip(cohort.subjects, usable, strict=True) if keep]
    if len(subjects) < _FEWEST_SUBJECTS:
        needs = f"{_FEWEST_SUBJECTS} subjects with {_FEWEST_CHANNELS} or more recorded channels"
        return Repeats([], skipped=f"It needs {needs} and a few seconds of signal.")
    features, drifts = described[usable, :-1], described[usable, -1]
    alike = cosines(features, [_equipment(subject) for subject in subjects])
    scores = _scores(alike, separations(features, drifts))
    channels = np.array([len(_recorded(subject, cohort.channels)) for subject in subjects])
    needed = np.interp(channels, (6, 14), (0.65, 0.5))  # on few channels, people are more alike
    person = np.unique([subject.person for subject in subjects], return_inverse=True)[1]
    apart = person[:, None] != person
    linked = apart & (scores >= np.maximum(needed[:, None], needed))
    groups = [
        Lookalikes([subjects[i] for i in group], float(scores[group][linked[group]].min()))
        for group in _connected(linked)
    ]
    highest = max(0.0, float(scores[apart & ~linked].max(initial=0)))
    return Repeats(groups, float(np.median(needed)), highest)


def describe(windows: np.ndarray) -> np.ndarray:
    """The matrix logarithm of each band's covariance under an average reference, from `(windows,
    channels, time)` of one second each: `(3, bands, channels, channels)`, for all of the windows
    and for each half of them.

    Each window's covariance at each frequency is divided by its trace, so that neither an artefact
    nor a line of interference, which different people share, outweighs the rest.
    """
    _, n_channels, size = windows.shape
    freqs = np.arange(_BAND_EDGES[0], _BAND_EDGES[-1])
    phases = 2 * np.pi * np.outer(freqs, np.arange(size)) / size
    waves = np.stack([np.cos(phases), np.sin(phases)], 1).reshape(-1, size) * np.hanning(size)
    waves -= waves.mean(1, keepdims=True)  # so that a window's offset counts for nothing
    spectra = waves.astype(windows.dtype) @ windows.reshape(-1, size).T
    spectra = spectra.reshape(len(freqs), 2, -1, n_channels)  # real and imaginary, by window
    spectra = spectra @ (np.eye(n_channels) - 1 / n_channels).astype(windows.dtype)
    spectra /= np.sqrt(np.einsum("fpwc,fpwc->fw", spectra, spectra))[:, None, :, None] + 1e-20
    halves = [
        [_covariance(half[low - freqs[0] : high - freqs[0]]) for low, high in pairwise(_BAND_EDGES)]
        for half in np.array_split(spectra, 2, axis=2)
    ]
    values, vectors = np.linalg.eigh([np.mean(halves, 0), *halves])
    return (vectors * np.log(values + _FLOOR)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _covariance(spectra: np.ndarray) -> np.ndarray:
    """Of `(freqs, 2, windows, channels)` unit vectors, scaled to a mean eigenvalue of 1."""
    rows = spectra.reshape(-1, spectra.shape[-1])
    return (rows.T @ rows).astype(float) * 2 * rows.shape[1] / len(rows)


def cosines(descriptions: np.ndarray, equipment: Sequence[str]) -> np.ndarray:
    """Between the rows of `(subjects, features)`, which are NaN where unknown, after each has lost
    the mean of its equipment and each feature is standardised."""
    known = np.isfinite(descriptions)
    filled, centred = np.where(known, descriptions, 0), np.zeros_like(descriptions)
    for kind in set(equipment):
        own = np.array(equipment) == kind
        peers = own if own.sum() > 1 else slice(None)
        mean = filled[peers].sum(0) / known[peers].sum(0).clip(1)
        centred[own] = known[own] * (filled[own] - mean)
    centred /= np.sqrt((centred**2).sum(0) / known.sum(0).clip(1)) + 1e-6
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6
    return centred @ centred.T


def separations(descriptions: np.ndarray, drifts: np.ndarray) -> np.ndarray:
    """The mean squared difference of two subjects, over what their `drifts` would make it. That is
    about 1 for two pieces of a steady recording."""
    known = np.isfinite(descriptions).astype(descriptions.dtype)
    filled = np.nan_to_num(descriptions)
    squares = filled**2 @ known.T
    squared = (squares + squares.T - 2 * filled @ filled.T) / (known @ known.T).clip(1)
    return squared / (drifts[:, None] + drifts + 1e-9)


def _scores(alike: np.ndarray, separation: np.ndarray) -> np.ndarray:
    """(c − b) / (1 − b) for the pairs that are near, and 0 for the rest.

    c is the pair's cosine, and b the cosine to the sixth nearest subject of either: a pair must
    stand out from others who share a trait with it. A person with more files than that fills those
    places, so a very near pair may stand out from the median subject instead.
    """
    ranked, middle = -np.sort(-alike), len(alike) // 2

    def above(rank: int) -> np.ndarray:
        usual = np.maximum(ranked[:, rank, None], ranked[:, rank])
        return (alike - usual) / (1 - usual + 1e-6)

    local = above(min(_NEIGHBOUR, middle))
    return np.maximum(
        (separation <= _FARTHEST) * (local - _MARGIN * (separation > _NEAR)),
        (separation <= _VERY_NEAR) * (above(middle) - _MARGIN),
    )


def _stored_descriptions(cohort: Cohort) -> np.ndarray:
    cached = Cached("a subject's description", code_of(__name__))

    def stored(subject: Subject) -> np.ndarray:
        try:
            return cached.array(
                subject.folder, f"description-{FORMAT}", lambda: _description(subject, cohort)
            )
        except OSError:  # the cache may be read-only
            return _description(subject, cohort)

    return np.array([stored(subject) for subject in cohort.subjects])


def _description(subject: Subject, cohort: Cohort) -> np.ndarray:
    """The upper triangles of `describe`, with NaN for channels that were not recorded. The last
    value is their drift: a quarter of the mean squared difference between the signal's halves."""
    size, n = round(cohort.sfreq), min(len(cohort.channels), _MOST_CHANNELS)
    starts = subject_starts(subject, size, size // 2)
    recorded = _recorded(subject, cohort.channels)
    matrices = np.full((3, len(_BAND_EDGES) - 1, n, n), np.nan, np.float32)
    if len(starts) >= _FEWEST_WINDOWS and len(recorded) >= _FEWEST_CHANNELS:
        windows = cut(subject.signal(), starts[_evenly(len(starts), _MOST_WINDOWS)], size)
        windows = windows[:, _evenly(len(cohort.channels), n)[recorded]]
        matrices[:, :, recorded[:, None], recorded] = describe(windows)
    whole, first, second = matrices[:, :, *np.triu_indices(n)].reshape(3, -1)
    changes = (first - second)[np.isfinite(whole)]
    return np.append(whole, (changes**2).mean() / 4 if len(changes) else np.float32("nan"))


def _recorded(subject: Subject, channels: Sequence[str]) -> np.ndarray:
    """Positions among the compared channels. People would look alike for an interpolated one."""
    compared = (channels[i] for i in _evenly(len(channels), _MOST_CHANNELS))
    return np.flatnonzero([name not in subject.quality["interpolated"] for name in compared])


def _evenly(n: int, most: int) -> np.ndarray:
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def _equipment(subject: Subject) -> str:
    """What tells one laboratory's files from another's, and is the same within a session."""
    quality = subject.quality
    return repr([subject.dataset, subject.site, quality["source_sfreq"], quality.get("dropped")])


def _connected(linked: np.ndarray) -> list[list[int]]:
    groups: list[set[int]] = []
    for index in np.flatnonzero(linked.any(1)).tolist():
        near = {index, *np.flatnonzero(linked[index]).tolist()}
        joined = near.union(*(group for group in groups if group & near))
        groups = [*(group for group in groups if not group & near), joined]
    return sorted(map(sorted, groups))
