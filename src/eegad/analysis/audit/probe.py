"""A small classifier of people, cross-validated under thousands of labellings at once.

It is ridge regression on class indicators. Its predictions are linear in the labels, and its folds
ignore them, so a fold is solved once for all labellings. The permutation test is exact.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from eegad.analysis.audit.profiles import Profile
from eegad.data.cohort import Member
from eegad.data.splits import make_folds
from eegad.datasets.labels import fold
from eegad.evaluation.scores import macro_f1

FOLDS = 5
_REPEATS = 5


@dataclass(frozen=True)
class People:
    """The labelled people whom a probe classifies. `members` holds each person's subjects."""

    members: list[list[Profile]]

    @classmethod
    def of(cls, profiles: Sequence[Profile]) -> "People":
        """Those with exactly one label, in classes large enough to cross-validate."""
        grouped: dict[str, list[Profile]] = {}
        for profile in profiles:
            if profile.subject.label is not None:
                grouped.setdefault(profile.subject.person, []).append(profile)
        agreed = [g for g in grouped.values() if len({p.subject.label for p in g}) == 1]
        return cls(agreed).where(np.ones(len(agreed), bool))

    def where(self, mask: np.ndarray) -> "People":
        """These people, less any class that has become too small; nobody if one class is left."""
        kept = [group for group, keep in zip(self.members, mask, strict=True) if keep]
        sizes = Counter(group[0].subject.label for group in kept)
        large = {label for label, size in sizes.items() if size >= FOLDS}
        return People([g for g in kept if g[0].subject.label in large and len(large) > 1])

    def labels(self) -> np.ndarray:
        names = [str(group[0].subject.label) for group in self.members]
        return np.unique(names, return_inverse=True)[1]

    def sites(self) -> np.ndarray:
        """Dataset and site together."""
        subjects = [group[0].subject for group in self.members]
        return np.array([f"{s.dataset}/{fold(s.info.get('site', ''))}" for s in subjects])

    def spectra(self) -> np.ndarray:
        return self.mean(lambda profile: profile.windows.mean(0))

    def mean(self, measure: Callable[[Profile], Any]) -> np.ndarray:
        """`(people, n)`: a measure averaged over each person's subjects."""
        rows = [np.mean([np.ravel(measure(p)) for p in group], 0) for group in self.members]
        return np.array(rows, float)


@dataclass(frozen=True)
class Probe:
    """Scores over people, averaged over repeats. `chance` is the AUROC under each shuffle."""

    people: int
    f1: float
    auroc: float
    chance: np.ndarray

    @property
    def p(self) -> float:
        return float((1 + (self.chance >= self.auroc - 1e-9).sum()) / (1 + len(self.chance)))

    def values(self, alpha: float) -> dict[str, float]:
        """`auroc_by_chance` is exceeded by a share `alpha` of the shuffles."""
        limit = float(np.quantile(self.chance, 1 - alpha, method="higher"))
        scores = {"people": self.people, "f1": self.f1, "auroc": self.auroc}
        return scores | {"auroc_by_chance": limit, "p": self.p}


def probe(
    features: np.ndarray,
    labels: np.ndarray,
    permutations: int,
    seed: int,
    strata: np.ndarray | None = None,
) -> Probe:
    """`features` is `(people, n)` and `labels` counts from 0. Shuffles stay within `strata`."""
    rng = np.random.default_rng(seed)
    labellings = np.tile(labels, (permutations + 1, 1))
    strata = np.zeros(len(labels)) if strata is None else strata
    for stratum in np.unique(strata):
        inside = strata == stratum
        labellings[1:, inside] = rng.permuted(labellings[1:, inside], axis=1)
    truth = np.eye(labels.max() + 1)[labellings]  # (labellings, people, classes)
    f1s, areas = [], []
    for scores in _cross_validate(features, truth, seed):
        predicted = np.eye(truth.shape[-1])[scores[0].argmax(-1)]
        f1s.append(macro_f1(truth[0].T @ predicted))
        areas.append(_auroc(truth, scores))
    area = np.mean(areas, 0)
    return Probe(len(labels), float(np.mean(f1s)), float(area[0]), area[1:])


def held_out_scores(features: np.ndarray, labels: np.ndarray, seed: int) -> list[np.ndarray]:
    """For each repeat, the `(people, classes)` scores behind `probe`'s F1 and AUROC."""
    truth = np.eye(labels.max() + 1)[labels[None]]
    return [scores[0] for scores in _cross_validate(features, truth, seed)]


def _cross_validate(features: np.ndarray, truth: np.ndarray, seed: int) -> Iterator[np.ndarray]:
    for tests in person_folds(len(features), seed, _REPEATS):
        scores = np.empty_like(truth)
        for test in tests:
            scores[:, test] = _predict(features, truth, test)
        yield scores


def person_folds(n_people: int, seed: int, repeats: int = 1) -> Iterator[list[np.ndarray]]:
    """For each repeat, a mask of each fold's test people. The folds ignore the labels."""
    people = [Member("", str(index), str(index), "any") for index in range(n_people)]
    split = {"name": "kfold", "folds": FOLDS, "repeats": repeats, "validation": 0}
    folds, ids = make_folds(split, people, ["any"], seed), [person.id for person in people]
    for repeat in range(repeats):
        yield [np.isin(ids, fold.test) for fold in folds if fold.repeat == repeat]


def _predict(features: np.ndarray, truth: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Class scores `(labellings, test people, classes)`, with all classes equally likely."""
    train = features[~test]
    spread = train.std(0)
    scaled = (features - train.mean(0)) / np.where(spread > 1e-9, spread, np.inf)
    left, singular, right = np.linalg.svd(scaled[~test], full_matrices=False)
    basis = scaled @ right.T * singular / (singular**2 + features.shape[1])
    # Each class's mean is an inner product with these weights.
    means = truth[:, ~test] / np.maximum(truth[:, ~test].sum(1, keepdims=True), 1)
    weights = left.T @ (means - means.mean(-1, keepdims=True))
    centre = np.einsum("lk,lkc->lc", means.mean(-1) @ basis[~test], weights)
    return len(train) * (basis[test] @ weights - centre[:, None])


def _auroc(truth: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """One-against-rest AUROC by ranks, for each labelling, averaged over the classes."""
    inside = truth.sum(1)
    wins = (rankdata(scores.round(9), axis=1) * truth).sum(1) - inside * (inside + 1) / 2
    return (wins / (inside * (truth.shape[1] - inside))).mean(-1)
