"""How much each masked part costs a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegad.analysis.explain.masks import Part
from eegad.evaluation.scores import resample_people, score
from eegad.evaluation.voting import SubjectResults, Vote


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
