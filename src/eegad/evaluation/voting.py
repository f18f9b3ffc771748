"""From window probabilities to one decision per subject."""

from dataclasses import dataclass

import numpy as np

from eegad.errors import require_choice

RULES = ("majority", "mean", "confidence")


@dataclass(frozen=True)
class Vote:
    """How a subject's windows decide.

    `majority` counts each window's top class and `mean` averages the probabilities. `confidence`
    keeps the `keep` share of windows with the widest margin between their two top classes, and
    weights their votes by that margin. With a `threshold`, a two-class subject gets the second
    class when that class's share exceeds it.

    A tie goes to the higher mean probability, and then to the class listed first.
    """

    rule: str = "majority"
    threshold: float | None = None
    keep: float = 0.5

    def __post_init__(self) -> None:
        require_choice("vote.rule", self.rule, RULES)

    def shares(self, probabilities: np.ndarray) -> np.ndarray:
        """Each class's share of one subject's `(windows, classes)`."""
        if self.rule == "mean":
            return probabilities.mean(0, dtype=np.float64)
        weights = np.ones(len(probabilities))
        if self.rule == "confidence":
            ranked = np.sort(probabilities, axis=1).astype(np.float64)
            margin = ranked[:, -1] - ranked[:, -2]
            if margin.any():
                weights = margin * (margin >= np.quantile(margin, 1 - self.keep))
        counts = np.bincount(probabilities.argmax(1), weights, probabilities.shape[1])
        return counts / counts.sum()

    def decide(self, probabilities: np.ndarray) -> int:
        shares = self.shares(probabilities)
        if self.threshold is not None:
            shares = np.array([self.threshold, shares[1]])
        tied = np.isclose(shares, shares.max(), rtol=0, atol=1e-12)
        return int(np.where(tied, probabilities.mean(0, dtype=np.float64), -1).argmax())


@dataclass(frozen=True)
class SubjectResults:
    """A row per subject: its index, class, decision, mean probabilities and, per class, how many
    of its windows had that top class. `windows` is an object array of each subject's `(windows,
    classes)` probabilities, where those are known."""

    subject: np.ndarray
    label: np.ndarray
    predicted: np.ndarray
    probabilities: np.ndarray
    counts: np.ndarray
    windows: np.ndarray | None = None


def vote_subjects(
    probabilities: np.ndarray, labels: np.ndarray, subjects: np.ndarray, vote: Vote
) -> SubjectResults:
    """Group window rows by subject and decide each. Subjects come out in ascending order."""
    order = np.argsort(subjects, kind="stable")
    ids, starts = np.unique(subjects[order], return_index=True)
    groups = np.split(probabilities[order], starts[1:])
    return SubjectResults(
        subject=ids,
        label=labels[order][starts],
        predicted=np.array([vote.decide(group) for group in groups]),
        probabilities=np.stack([group.mean(0, dtype=np.float64) for group in groups]),
        counts=np.stack([np.bincount(g.argmax(1), minlength=g.shape[1]) for g in groups]),
        windows=np.fromiter(groups, object, len(groups)),
    )
