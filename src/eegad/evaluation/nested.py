"""Choosing among settings within one fold, on that fold's validation people alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eegad.errors import EegadError, suggestion

#: A score over people, since a longer window is easier to classify than a shorter one.
DEFAULT_KEY = "val/subject_f1"
# A dozen people give few distinct values of F1. The loss, which is over windows, comes last.
_TIE_BREAKERS = ("val/subject_f1", "val/subject_auroc", "val/loss")
_DIGITS = 9  # scores that differ by rounding error are equal


class Choice(NamedTuple):
    """`tied` says that another candidate had the same value of the criterion's own score."""

    winner: int
    tied: bool


@dataclass(frozen=True)
class Criterion:
    """The validation score that chooses: the highest wins, or the lowest for a loss."""

    key: str = DEFAULT_KEY

    @classmethod
    def named(cls, by: str | None) -> "Criterion":
        """From `val/subject_auroc` or `subject_auroc`. None gives the default."""
        if by is None:
            return cls()
        if by.startswith(("test/", "train/")):
            raise EegadError(
                f"--by {by} is not a validation score, and choosing by it would mislead. "
                f"Use --by val/{by.partition('/')[2]}."
            )
        return cls(by if by.startswith("val/") else f"val/{by}")

    @property
    def keys(self) -> list[str]:
        """Its own score, then those that break ties."""
        return list(dict.fromkeys([self.key, *_TIE_BREAKERS]))

    @property
    def lowest_wins(self) -> bool:
        return _is_loss(self.key)

    @property
    def over_windows(self) -> bool:
        return not self.key.rpartition("/")[2].startswith("subject_")

    def require_among(self, known: Sequence[str]) -> None:
        """Refuse a score that the runs do not have."""
        if self.key not in known:
            raise EegadError(
                f"--by {self.key} is not a validation score of these runs."
                f"{suggestion(self.key, known)} Choose from: {', '.join(known)}."
            )

    def merit(self, scores: Mapping[str, float | None]) -> tuple[float, ...]:
        """A sort key that is highest for the best scores. A missing score loses to any other."""
        return tuple(_merit(key, scores.get(key)) for key in self.keys)

    def choose(self, candidates: Sequence[Mapping[str, float | None]]) -> Choice:
        """The candidate with the best validation scores; the first of those equal in them all."""
        merits = [self.merit(scores) for scores in candidates]
        best = max(merits)
        return Choice(merits.index(best), sum(merit[0] == best[0] for merit in merits) > 1)


def _is_loss(key: str) -> bool:
    return "loss" in key.rpartition("/")[2]


def _merit(key: str, value: float | None) -> float:
    if value is None or math.isnan(value):
        return -math.inf
    return round(-value if _is_loss(key) else value, _DIGITS)
