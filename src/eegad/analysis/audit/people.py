"""The labelled people whom the probes classify."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegad.analysis.audit.probe import FOLDS
from eegad.analysis.audit.profiles import Profile
from eegad.datasets.labels import fold

TOO_FEW = f"It needs two classes of {FOLDS} or more people."


@dataclass(frozen=True)
class People:
    """`members` holds each person's subjects."""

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
