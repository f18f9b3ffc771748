"""Paired tests and gains between two models on the same people, and Holm's correction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegad.evaluation.scores import macro_f1, resample_people, score
from eegad.evaluation.voting import SubjectResults

N_PERMUTATIONS = 10_000
_CHUNK = 4096  # permutations in memory at once


class PairedResult(NamedTuple):
    """`difference` is first minus second. `discordant` of the `people` were decided differently."""

    difference: float
    p: float
    people: int
    discordant: int


def paired_test(
    first: Sequence[SubjectResults],
    second: Sequence[SubjectResults],
    person_of: np.ndarray | None = None,
    n_permutations: int = N_PERMUTATIONS,
) -> PairedResult:
    """A two-sided permutation test of the difference in subject F1, averaged over repeats.

    `first[i]` and `second[i]` hold the same subjects. A permutation exchanges the two models'
    decisions for a person (`person_of[subject]`) in all repeats at once, so testing the same people
    again adds no evidence. The test is exact when `n_permutations` covers every exchange.
    """
    persons = _shared_persons(first, second, person_of)
    people = np.unique(np.concatenate(persons))
    ours, theirs = (_confusions(side, persons, people) for side in (first, second))
    changes = (theirs - ours)[(ours != theirs).any((1, 2, 3))]
    totals = ours.sum(0), theirs.sum(0)

    def differences(exchanged: np.ndarray) -> np.ndarray:
        moved = np.tensordot(exchanged, changes, 1)
        return (macro_f1(totals[0] + moved) - macro_f1(totals[1] - moved)).mean(-1)

    exchanges = _exchanges(len(changes), n_permutations)
    chunks = range(0, len(exchanges), _CHUNK)
    values = np.concatenate([differences(exchanges[i : i + _CHUNK]) for i in chunks])
    p = np.mean(np.abs(values) >= abs(values[0]) - 1e-12)
    return PairedResult(float(values[0]), float(p), len(people), len(changes))


def paired_gain(
    first: Sequence[SubjectResults],
    second: Sequence[SubjectResults],
    person_of: np.ndarray | None = None,
) -> dict[str, float]:
    """First minus second in `subject_f1` and `subject_auroc`, averaged over repeats, each with
    `_low` and `_high`: its 95% interval. People are resampled within each class, and one draw
    serves both models and all repeats. An undefined score is left out."""
    persons = _shared_persons(first, second, person_of)
    people, place = np.unique(np.concatenate(persons), return_index=True)
    labels = np.concatenate([results.label for results in first])[place]
    weights = np.vstack([np.ones(len(people)), resample_people(labels)])
    gains: dict[str, list[np.ndarray]] = {"subject_f1": [], "subject_auroc": []}
    for a, b, person in zip(first, second, persons, strict=True):
        drawn = weights[:, np.searchsorted(people, person)]
        ours, theirs = score(a, weights=drawn), score(b, weights=drawn)
        for name, repeats in gains.items():
            repeats.append(ours[name] - theirs[name])
    summary: dict[str, float] = {}
    for name, repeats in gains.items():
        values = np.ma.masked_invalid(repeats).mean(0).filled(np.nan)
        if not np.isnan(gain := float(values[0])):
            low, high = map(float, np.nanquantile(values[1:], [0.025, 0.975]))
            summary |= {name: gain, f"{name}_low": min(low, gain), f"{name}_high": max(high, gain)}
    return summary


def permutation_p(observed: float, permuted: Sequence[float]) -> float:
    """(1 + the permutations that score as well or better) / (1 + all of them)."""
    return (1 + sum(value >= observed - 1e-12 for value in permuted)) / (1 + len(permuted))


def holm(p_values: Sequence[float], n_tests: int | None = None) -> np.ndarray:
    """Holm's adjusted p-values. In a larger family of `n_tests`, the others count as p = 1."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.maximum.accumulate(p[order] * ((n_tests or len(p)) - np.arange(len(p))))
    return adjusted.clip(max=1)


def _shared_persons(
    first: Sequence[SubjectResults], second: Sequence[SubjectResults], person_of: np.ndarray | None
) -> list[np.ndarray]:
    """For each repeat, the person of each row."""
    for a, b in zip(first, second, strict=True):
        if not (np.array_equal(a.subject, b.subject) and np.array_equal(a.label, b.label)):
            raise ValueError("A paired test needs the same subjects and labels on both sides.")
    return [r.subject if person_of is None else person_of[r.subject] for r in first]


def _confusions(
    repeats: Sequence[SubjectResults], persons: Sequence[np.ndarray], people: np.ndarray
) -> np.ndarray:
    """Each person's counts: `(people, repeats, true, predicted)`."""
    n_classes = repeats[0].counts.shape[1]
    counts = np.zeros((len(people), len(repeats), n_classes, n_classes))
    one_hot = np.eye(n_classes)
    for index, (results, person) in enumerate(zip(repeats, persons, strict=True)):
        row = np.searchsorted(people, person)
        truth, decision = one_hot[results.label], one_hot[results.predicted]
        np.add.at(counts[:, index], row, truth[:, :, None] * decision[:, None, :])
    return counts


def _exchanges(n_people: int, limit: int) -> np.ndarray:
    """Rows of 0 and 1: all of them, or `limit` at random. The first exchanges nobody."""
    if 2**n_people <= limit:
        return (np.arange(2**n_people)[:, None] >> np.arange(n_people)) & 1
    drawn = np.random.default_rng(0).integers(0, 2, (limit, n_people), np.int8)
    drawn[0] = 0
    return drawn
