"""What clinical journals ask for beside a score: the Brier score, ROC bands, calibration and net
benefit. As in `scores`, repeats are averaged and intervals come from resampling people."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegad.evaluation.scores import resample_people, score, wilson_interval
from eegad.evaluation.voting import SubjectResults

Repeats = Sequence[SubjectResults]
_PEOPLE_PER_BIN, _MOST_BINS = 12, 10


class Curve(NamedTuple):
    """`y` at each `x`, with its pointwise 95% interval."""

    x: np.ndarray
    y: np.ndarray
    low: np.ndarray
    high: np.ndarray


def brier(repeats: Repeats, person_of: np.ndarray) -> dict[str, float]:
    """`brier`, `brier_low` and `brier_high`. As in scikit-learn, it is the mean of (p − y)² with
    two classes, from 0 to 1, and of its sum over the classes with more, from 0 to 2."""
    means = []
    for results, weights in _resampled(repeats, person_of):
        n_classes = results.probabilities.shape[1]
        errors = ((results.probabilities - np.eye(n_classes)[results.label]) ** 2).sum(1)
        with np.errstate(invalid="ignore"):
            means.append(weights @ errors / weights.sum(1) / (2 if n_classes == 2 else 1))
    found = _curve(np.zeros(1), [mean[:, None] for mean in means])
    values = (float(column[0]) for column in found[1:])
    return dict(zip(("brier", "brier_low", "brier_high"), values, strict=True))


def roc_band(repeats: Repeats, person_of: np.ndarray, index: int) -> Curve | None:
    """Sensitivity for a class at each false positive rate. None if a side has nobody."""
    grid, curves = np.linspace(0, 1, 401), []
    for results, weights in _resampled(repeats, person_of):
        member = results.label == index
        if member.all() or not member.any():
            continue
        order = np.argsort(-results.probabilities[:, index])
        last_of_ties = np.r_[np.diff(results.probabilities[order, index]) != 0, True]
        rates = []
        for side in (~member, member):
            counts = (weights * side)[:, order].cumsum(1)[:, last_of_ties]
            with np.errstate(invalid="ignore"):
                rates.append(np.c_[np.zeros(len(counts)), counts] / counts[:, -1:])
        curves.append(np.array([np.interp(grid, *pair) for pair in zip(*rates, strict=True)]))
    return _curve(grid, curves) if curves else None


def calibration_bins(repeats: Repeats, person_of: np.ndarray, index: int) -> Curve:
    """The share of a class against its mean probability, in bins of equal size. Repeats are
    pooled, and Wilson's interval counts each person's repeats as one."""
    probability = np.concatenate([r.probabilities[:, index] for r in repeats])
    member = np.concatenate([r.label == index for r in repeats])
    people = len(np.unique(np.concatenate([person_of[r.subject] for r in repeats])))
    n_bins = int(np.clip(people // _PEOPLE_PER_BIN, 2, _MOST_BINS))
    edges = np.percentile(probability, np.linspace(0, 100, n_bins + 1))
    place, points = np.searchsorted(edges[1:-1], probability), []
    for inside in (place == number for number in np.unique(place)):
        share, size = member[inside].mean(), max(1, round(people * inside.mean()))
        points.append((probability[inside].mean(), share, *wilson_interval(share, size)))
    return Curve(*np.array(points).T)


def net_benefit(
    sensitivity: np.ndarray | float,
    specificity: np.ndarray | float,
    prevalence: float,
    thresholds: np.ndarray,
) -> np.ndarray:
    """p · sensitivity − (1 − p) · (1 − specificity) · t / (1 − t), at each threshold t."""
    odds = thresholds / (1 - thresholds)
    return prevalence * sensitivity - (1 - prevalence) * (1 - specificity) * odds


def decision_curve(
    repeats: Repeats,
    person_of: np.ndarray,
    positive: int,
    prevalence: float,
    thresholds: np.ndarray,
) -> Curve | None:
    """The net benefit of acting on the decisions as they were made. None if a side has nobody."""
    curves = []
    for results, weights in _resampled(repeats, person_of):
        scores = score(results, positive, weights)
        rates = (scores[f"subject_{name}"][:, None] for name in ("sensitivity", "specificity"))
        benefit = net_benefit(next(rates), next(rates), prevalence, thresholds)
        if np.isfinite(benefit[0]).all():
            curves.append(benefit)
    return _curve(thresholds, curves) if curves else None


def _resampled(
    repeats: Repeats, person_of: np.ndarray
) -> Iterator[tuple[SubjectResults, np.ndarray]]:
    """Each repeat with `(1 + resamples, subjects)` weights: ones, then the draws of `scores`."""
    persons = [person_of[results.subject] for results in repeats]
    people, first = np.unique(np.concatenate(persons), return_index=True)
    draws = resample_people(np.concatenate([results.label for results in repeats])[first])
    weights = np.vstack([np.ones(len(people)), draws])
    for results, person in zip(repeats, persons, strict=True):
        yield results, weights[:, np.searchsorted(people, person)]


def _curve(x: np.ndarray, repeats: Sequence[np.ndarray]) -> Curve:
    """From each repeat's `(1 + resamples, points)`, which is NaN where a draw left a side empty."""
    defined = sum(np.isfinite(values).astype(int) for values in repeats)
    mean = sum(np.nan_to_num(values) for values in repeats) / np.maximum(defined, 1)
    drawn = mean[1:][np.all(defined, axis=1)[1:]]
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    return Curve(x, mean[0], np.minimum(low, mean[0]), np.maximum(high, mean[0]))
