"""Subject-level scores within each sex, age band and site."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eegad.evaluation.balance import Person, each_once
from eegad.evaluation.scores import score_repeats
from eegad.evaluation.voting import SubjectResults

_AGE_EDGES, _AGE_BANDS = (65, 75), ("under 65", "65 to 74", "75 and over")
_UNKNOWN = "unknown"


@dataclass(frozen=True)
class Subgroup:
    """`people` counts them by class, and `scores` are those of `score_repeats`."""

    trait: str
    name: str
    people: dict[str, int]
    scores: dict[str, float]


def subgroup_scores(
    repeats: Sequence[SubjectResults], subjects: Sequence[Person], positive: int
) -> list[Subgroup]:
    """`subjects` are in the order that the results number them. A trait that everyone shares is
    left out."""
    datasets = {subject.id.partition("/")[0] for subject in subjects}

    def site(subject: Person) -> str | None:
        dataset = subject.id.partition("/")[0] if len(datasets) > 1 else None
        return "/".join(filter(None, (dataset, subject.site))) or None

    traits: dict[str, Callable[[Person], str | None]] = {
        "sex": lambda subject: subject.sex,
        "age": lambda s: None if s.age is None else _AGE_BANDS[bisect_right(_AGE_EDGES, s.age)],
        "site": site,
    }
    person_of = np.unique([subject.person for subject in subjects], return_inverse=True)[1]
    found = []
    for trait, read in traits.items():
        values = [read(subject) or _UNKNOWN for subject in subjects]
        for name in sorted(set(values), key=_order) if len(set(values)) > 1 else ():
            inside = np.array(values) == name
            own = [_rows(r, inside[r.subject]) for r in repeats if inside[r.subject].any()]
            people = each_once(s for s, keep in zip(subjects, inside, strict=True) if keep)
            sizes = Counter(str(person.label) for person in people)
            found.append(
                Subgroup(trait, name, dict(sizes), score_repeats(own, positive, person_of))
            )
    return found


def _order(name: str) -> tuple[bool, int, str]:
    return name == _UNKNOWN, _AGE_BANDS.index(name) if name in _AGE_BANDS else 0, name


def _rows(results: SubjectResults, keep: np.ndarray) -> SubjectResults:
    columns = (results.subject, results.label, results.predicted, results.probabilities)
    return SubjectResults(*(column[keep] for column in (*columns, results.counts)))
