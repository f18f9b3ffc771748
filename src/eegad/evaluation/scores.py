"""Scores from confusion counts, and their intervals over subjects.

Every function takes leading batch axes, so that a bootstrap is one call.
"""

from itertools import compress

import numpy as np

from eegad.datasets.labels import OTHER, canonical_label, is_unaffected
from eegad.errors import require_choice
from eegad.evaluation.voting import SubjectResults

N_RESAMPLES = 2000


def accuracy(confusion: np.ndarray) -> np.ndarray:
    """`confusion` is `(..., true, predicted)`."""
    return _ratio(np.trace(confusion, axis1=-2, axis2=-1), confusion.sum((-2, -1)))


def macro_f1(confusion: np.ndarray) -> np.ndarray:
    """The mean F1 of the classes that occur or are predicted, as in scikit-learn."""
    hits = np.diagonal(confusion, axis1=-2, axis2=-1)
    return _mean_defined(_ratio(2 * hits, confusion.sum(-1) + confusion.sum(-2)))


def sensitivity_specificity(confusion: np.ndarray, positive: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the `positive` class against all others."""
    hits, patients = confusion[..., positive, positive], confusion[..., positive, :].sum(-1)
    others = confusion.sum((-2, -1)) - patients
    false_alarms = confusion[..., positive].sum(-1) - hits
    return _ratio(hits, patients), _ratio(others - false_alarms, others)


def precision(confusion: np.ndarray, positive: int) -> np.ndarray:
    """Of the `positive` class. It is 0 if that class occurs and is never predicted, as in
    scikit-learn."""
    called, present = confusion[..., positive].sum(-1), confusion[..., positive, :].sum(-1)
    return _ratio(confusion[..., positive, positive], np.where(called > 0, called, present))


def auroc(labels: np.ndarray, probabilities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """One-against-rest AUROC, averaged over the classes present. `weights` is `(..., rows)`."""
    areas = []
    for index, score in enumerate(probabilities.T):
        member = labels == index
        wins = (np.sign(score[member, None] - score[None, ~member]) + 1) / 2
        inside, outside = weights[..., member], weights[..., ~member]
        areas.append(_ratio(((inside @ wins) * outside).sum(-1), inside.sum(-1) * outside.sum(-1)))
    return _mean_defined(np.stack(areas, -1))


def window_auroc(labels: np.ndarray, windows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """As `auroc`, over all windows. `labels`, `windows` and `weights` have an entry per subject."""
    sizes, areas = np.array([len(own) for own in windows]), []
    for index in range(windows[0].shape[1]):
        member, scores = labels == index, [own[:, index] for own in windows]
        if member.all() or not member.any():
            areas.append(np.full(weights.shape[:-1], np.nan))
            continue
        wins = _pairs_won(list(compress(scores, member)), list(compress(scores, ~member)))
        inside, outside = weights[..., member], weights[..., ~member]
        pairs = (inside @ sizes[member]) * (outside @ sizes[~member])
        areas.append(_ratio(((inside @ wins) * outside).sum(-1), pairs))
    return _mean_defined(np.stack(areas, -1))


def score(
    results: SubjectResults, positive: int = 1, weights: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """The main window- and subject-level scores. One that the subjects leave undefined is NaN."""
    weights = np.ones(len(results.label)) if weights is None else weights
    windows, subjects = _confusions(results, weights)
    sensitivity, specificity = sensitivity_specificity(subjects, positive)
    return {
        "sample_accuracy": accuracy(windows),
        "sample_f1": macro_f1(windows),
        "subject_accuracy": accuracy(subjects),
        "subject_f1": macro_f1(subjects),
        "subject_auroc": auroc(results.label, results.probabilities, weights),
        "subject_sensitivity": sensitivity,
        "subject_specificity": specificity,
    }


def resample_people(labels: np.ndarray, n_resamples: int = N_RESAMPLES) -> np.ndarray:
    """How often each person is drawn, `(resamples, people)`, in a bootstrap within each class."""
    rng = np.random.default_rng(0)
    draws = np.zeros((n_resamples, len(labels)))
    for label in np.unique(labels):
        n = int((labels == label).sum())
        draws[:, labels == label] = rng.multinomial(n, np.full(n, 1 / n), n_resamples)
    return draws


def score_repeats(
    repeats: list[SubjectResults], positive: int = 1, person_of: np.ndarray | None = None
) -> dict[str, float]:
    """Each score averaged over repeats, with `<score>_low` and `_high`: its 95% interval.

    People (`person_of[subject]`) are resampled, the same draw serving all repeats, so repeats do
    not narrow the interval. A bootstrap has no width when every decision in a class is right, so
    subject-level intervals are at least as wide as Wilson's for as many people. Undefined scores
    are left out. Beyond those of `score` there are `subject_precision`, `subject_recall` (the
    sensitivity) and, if the results have their `windows`, `sample_auroc`.
    """
    persons = [r.subject if person_of is None else person_of[r.subject] for r in repeats]
    people, first = np.unique(np.concatenate(persons), return_index=True)
    labels = np.concatenate([r.label for r in repeats])[first]
    weights = np.vstack([np.ones(len(people)), resample_people(labels)])
    scored, with_windows = [], all(results.windows is not None for results in repeats)
    for results, person in zip(repeats, persons, strict=True):
        drawn = weights[:, np.searchsorted(people, person)]
        scores = score(results, positive, drawn)
        scores["subject_precision"] = precision(_confusions(results, drawn)[1], positive)
        scores["subject_recall"] = scores["subject_sensitivity"]
        if with_windows and results.windows is not None:
            scores["sample_auroc"] = window_auroc(results.label, results.windows, drawn)
        scored.append(scores)
    called = np.mean([(results.predicted == positive).sum() for results in repeats])
    sizes = {
        "subject_precision": max(1, round(float(called))),
        "subject_recall": int((labels == positive).sum()),
        "subject_sensitivity": int((labels == positive).sum()),
        "subject_specificity": int((labels != positive).sum()),
    }
    summary = {}
    for name in scored[0]:
        values = _mean_defined(np.stack([scores[name] for scores in scored], -1))
        if np.isnan(values[0]):
            continue
        low, high = np.nanquantile(values[1:], [0.025, 0.975])
        if name.startswith("subject") and (name != "subject_auroc" or low == high):
            floor, ceiling = wilson_interval(values[0], sizes.get(name, len(people)))
            low, high = min(low, floor), max(high, ceiling)
        value = float(values[0])
        summary[name] = value
        summary[f"{name}_low"] = float(np.clip(low, 0, value))
        summary[f"{name}_high"] = float(np.clip(high, value, 1))
    return summary


def wilson_interval(share: float, n: int, z: float = 1.959964) -> tuple[float, float]:
    """The 95% Wilson interval of a proportion among `n` people."""
    centre = share + z**2 / (2 * n)
    spread = z * np.sqrt(share * (1 - share) / n + z**2 / (4 * n**2))
    return (centre - spread) / (1 + z**2 / n), (centre + spread) / (1 + z**2 / n)


def positive_class(classes: list[str], wanted: str | None = None) -> int:
    """The class that sensitivity refers to: the `wanted` one, or else AD, or else DEM, or else the
    last whose name does not say that its people are unaffected."""
    if wanted is not None:
        spelling = {canonical_label(name): name for name in classes}
        name = wanted if wanted in classes else spelling.get(canonical_label(wanted), wanted)
        require_choice("data.positive", name, classes)
        return classes.index(name)
    for name in ("AD", "DEM"):
        if name in classes:
            return classes.index(name)
    ranks = [(not is_unaffected(name, classes), name != OTHER, name != "HC") for name in classes]
    return max(range(len(classes)), key=lambda index: (ranks[index], index))


def _confusions(results: SubjectResults, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the windows, and of the subjects."""
    one_hot = np.eye(results.probabilities.shape[1])
    truth = one_hot[results.label][:, :, None]
    return (
        np.tensordot(weights, truth * results.counts[:, None, :], 1),
        np.tensordot(weights, truth * one_hot[results.predicted][:, None, :], 1),
    )


def _pairs_won(first: list[np.ndarray], second: list[np.ndarray]) -> np.ndarray:
    """For each subject of `first` and each of `second`, in how many pairs of their windows the
    former scores higher. A tie counts half."""
    pooled = np.concatenate(first)
    order = pooled.argsort()
    ascending = pooled[order]
    owner = np.repeat(np.arange(len(first)), [len(own) for own in first])[order]
    wins = np.empty((len(first), len(second)))
    for column, own in enumerate(second):
        # Along `ascending`, the count of beaten windows rises by a half at each of these places.
        steps = np.sort(np.r_[ascending.searchsorted(own), ascending.searchsorted(own, "right")])
        beaten = np.repeat(
            np.arange(len(steps) + 1) / 2, np.diff(steps, prepend=0, append=len(owner))
        )
        wins[:, column] = np.bincount(owner, beaten, len(first))
    return wins


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), np.nan)


def _mean_defined(values: np.ndarray) -> np.ndarray:
    return _ratio(np.nansum(values, -1), (~np.isnan(values)).sum(-1))
