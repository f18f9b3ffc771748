"""The largest subset of people whose classes are matched, by cardinality matching.

Every class keeps the same number of people. They form sets of one person from each class, who have
the same sex and site, where those are matched on, and ages within `CALIPER` years. Such sets alone
would leave an older class older by up to the caliper, so the classes' mean ages must also lie
within `MEAN_GAP` years. Ages count in whole years.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from eegad.provenance.hashes import digest

CALIPER = 2  # a wider one lets a few extreme ages balance the means while most still differ
MEAN_GAP = 0.5


class Candidate(NamedTuple):
    """A trait that is not matched on has the same value for everyone."""

    person: str
    label: str
    age: int = 0
    sex: str = ""
    site: str = ""


def largest_match(people: Sequence[Candidate], classes: Sequence[str]) -> set[str]:
    """The persons to keep. It depends on no signal, no seed and no order of the people."""
    cells: dict[Candidate, list[str]] = defaultdict(list)  # people who are alike
    for candidate in sorted(people, key=lambda candidate: digest(candidate.person)):
        cells[candidate._replace(person="")].append(candidate.person)
    kept = set()
    for site in {cell.site for cell in cells}:
        own = sorted(cell for cell in cells if cell.site == site)
        counts = _most_people(own, [len(cells[cell]) for cell in own], classes)
        kept |= {person for cell, n in zip(own, counts, strict=True) for person in cells[cell][:n]}
    return kept


def _most_people(cells: list[Candidate], sizes: list[int], classes: Sequence[str]) -> list[int]:
    """How many to keep of each cell, by an integer programme whose rows must each sum to <= 0."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    _, label, age, sex, _ = map(np.array, zip(*cells, strict=True))
    rows = []
    for first, second in permutations(classes, 2):
        ours, theirs = label == first, label == second
        rows.append(ours * (age - MEAN_GAP) - theirs * age)
        # Paired in order of age, nobody's partner is too old if this holds at every age. At the
        # highest age it also makes the classes equal in size.
        for cell in (cell for cell in cells if cell.label == first):
            partners = theirs & (age <= cell.age + CALIPER)
            rows.append((sex == cell.sex) * (1.0 * (ours & (age <= cell.age)) - partners))
    everyone = np.ones(len(cells))
    found = milp(
        -everyone,
        integrality=everyone,
        bounds=Bounds(0, sizes),
        constraints=LinearConstraint(np.array(rows), ub=0),
        options={"mip_rel_gap": 0},
    )
    assert found.success, found.message  # keeping nobody is always a solution
    return [round(count) for count in found.x]
