"""Age, sex and MMSE of groups of people, and tests of whether the groups differ."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

_LEAST_EXPECTED = 5  # people per cell, below which the chi-squared approximation fails
_SHUFFLES = 9999


@dataclass(frozen=True)
class Person:
    """A subject, with what is known about them. `id` is `dataset/subject`."""

    id: str
    person: str
    label: str | None
    age: float | None = None
    sex: str | None = None
    mmse: float | None = None
    site: str | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Person":
        """From a row of people.csv."""
        age, mmse = (None if row.get(k) in (None, "") else float(row[k]) for k in ("age", "mmse"))
        name = f"{row['dataset']}/{row['subject']}"
        label, sex, site = (row.get(key) or None for key in ("label", "sex", "site"))
        return cls(name, row.get("person") or name, label, age, sex, mmse, site)


@dataclass(frozen=True)
class Difference:
    """The test of one trait between groups."""

    test: str
    p: float


def each_once(subjects: Iterable[Person]) -> list[Person]:
    """One row for each person, with the mean age and MMSE of their subjects."""
    grouped: dict[str, list[Person]] = {}
    for subject in subjects:
        grouped.setdefault(subject.person, []).append(subject)
    return [
        replace(
            own[0],
            age=_mean(known(own, "age")),
            mmse=_mean(known(own, "mmse")),
            sex=next(iter(known(own, "sex")), None),
        )
        for own in grouped.values()
    ]


def known(people: Iterable[Person], trait: str) -> list[Any]:
    return [value for person in people if (value := getattr(person, trait)) is not None]


def differences(groups: Sequence[Sequence[Person]]) -> dict[str, Difference]:
    """By trait, for those that two groups or more have and that vary."""
    found = {}
    for trait, compare in (("age", _of_ranks), ("sex", _of_counts), ("mmse", _of_ranks)):
        values = [own for group in groups if (own := known(group, trait))]
        if len(values) > 1 and len({value for own in values for value in own}) > 1:
            found[trait] = compare(values)
    return found


def _of_ranks(values: list[list[Any]]) -> Difference:
    if len(values) == 2:
        return Difference("Mann-Whitney U", float(stats.mannwhitneyu(*values).pvalue))
    return Difference("Kruskal-Wallis", float(stats.kruskal(*values).pvalue))


def _of_counts(values: list[list[Any]]) -> Difference:
    kinds = sorted({value for own in values for value in own})
    table = np.array([[own.count(kind) for kind in kinds] for own in values])
    if table.shape == (2, 2):
        return Difference("Fisher's exact", float(stats.fisher_exact(table).pvalue))
    found = stats.chi2_contingency(table, correction=False)
    if (expected := found.expected_freq).min() >= _LEAST_EXPECTED:
        return Difference("chi-squared", float(found.pvalue))
    shuffled = stats.random_table(table.sum(1), table.sum(0), seed=0).rvs(_SHUFFLES)
    larger = ((shuffled - expected) ** 2 / expected).sum((1, 2)) >= found.statistic - 1e-9
    return Difference("permuted chi-squared", float((1 + larger.sum()) / (1 + _SHUFFLES)))


def _mean(values: list[float]) -> float | None:
    return float(np.mean(values)) if values else None
