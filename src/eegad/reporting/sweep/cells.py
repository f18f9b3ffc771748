"""A row of a sweep, which is one configuration over its seeds, and how rows differ: in their test
decisions, by paired tests, and in the code that computed them.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from eegad.evaluation.nested import Criterion
from eegad.evaluation.paired import N_PERMUTATIONS, PairedResult, holm, paired_test
from eegad.evaluation.scores import score_repeats
from eegad.evaluation.voting import SubjectResults
from eegad.reporting.run import Run
from eegad.reporting.sweep.papers import PaperComparison, compare
from eegad.reporting.sweep.settings import UNSET, flatten

# With more cells than this, each is tested only against the best and against the baseline.
_ALL_PAIRS_UP_TO = 10
_BASELINE = "spectral"
_UNRECORDED_CODE = "?"
_MOST_MODULES_NAMED = 6


@dataclass(eq=False)
class Cell:
    """Runs that differ only in their seed.

    `values` are its swept settings, and `also` what else the user set for it alone. `rank` is by
    validation score, and None without one or when it was not tested on the same people as the rest
    of its table. `code` names the versions of the code, where the table has several. `identical`
    holds the rows with exactly its results, itself among them, and is empty if there is no other.
    """

    runs: list[Run]
    values: dict[str, str] = field(default_factory=dict)
    also: str = ""
    label: str = ""
    rank: int | None = None
    code: str = ""
    identical: list["Cell"] = field(default_factory=list, repr=False)

    @property
    def first_alike(self) -> "Cell":
        """The row that stands for all that are identical to it."""
        return self.identical[0] if self.identical else self

    @property
    def shared_label(self) -> str:
        """Its label, joined with those of the identical rows."""
        return " = ".join(cell.label for cell in self.identical or [self])

    @property
    def model(self) -> str:
        return str(self.runs[0].info.get("model"))

    @property
    def seeds(self) -> list[int]:
        return [run.seed for run in self.runs]

    @property
    def splits(self) -> frozenset[str]:
        return frozenset(run.tested for run in self.runs)

    @cached_property
    def paper(self) -> PaperComparison | None:
        run = self.runs[0]
        return compare(run, run.datasets[0]) if len(run.datasets) == 1 else None

    @property
    def people(self) -> int:
        return len({run.person(subject) for run in self.runs for subject in run.ids})

    def setting(self, key: str) -> Any:
        """A swept setting: a number if it is one, and otherwise as it is shown."""
        value, shown = flatten(self.runs[0].config).get(key), self.values[key]
        return value if isinstance(value, int | float) else None if shown == UNSET else shown

    def over_folds(self, key: str) -> list[float]:
        """A validation score, of each fold of each run that has it."""
        return [fold[key] for run in self.runs for fold in run.validation.values() if key in fold]

    def validation(self, key: str) -> float | None:
        return float(np.mean(values)) if (values := self.over_folds(key)) else self.mean(key)

    def merit(self, by: Criterion) -> tuple[float, ...]:
        """A sort key that is highest for the best mean validation scores."""
        return by.merit({key: self.validation(key) for key in by.keys})

    def over_seeds(self, key: str) -> list[float]:
        """A metric, a cost or a number from run.json, of each run that has it."""
        found = ({**run.info, **run.cost, **run.metrics}.get(key) for run in self.runs)
        return [value for value in found if isinstance(value, int | float)]

    def mean(self, key: str = "test/subject_f1") -> float | None:
        return float(np.mean(values)) if (values := self.over_seeds(key)) else None

    def sd(self, key: str) -> float | None:
        """The sample standard deviation over seeds."""
        return float(np.std(values, ddof=1)) if len(values := self.over_seeds(key)) > 1 else None

    @property
    def f1(self) -> float:
        return float(np.mean(self.over_seeds("test/subject_f1")))

    def interval(self, name: str = "subject_f1") -> tuple[float, float] | None:
        """The 95% interval of the mean score. A person counts once, however often tested."""
        scores = self.scores
        return (scores[f"{name}_low"], scores[f"{name}_high"]) if name in scores else None

    @cached_property
    def scores(self) -> dict[str, float]:
        """Each test score from the runs' decisions, with `<score>_low` and `_high`."""
        repeats, person_of = _repeats(self.runs)
        return score_repeats(repeats, self.runs[0].positive, person_of)


class Pair(NamedTuple):
    """A test on the `runs` seeds that both cells share; `adjusted` is its p after Holm."""

    first: Cell
    second: Cell
    runs: int
    result: PairedResult
    adjusted: float


def mark_identical(cells: Sequence[Cell]) -> list[str]:
    """Find the rows that agree in every validation score and test probability; return warnings."""
    groups: list[tuple[object, list[Cell]]] = []
    for cell in cells:
        results = [(run.seed, run.validation, run.decisions) for run in cell.runs]
        if same := next((group for known, group in groups if known == results), None):
            same.append(cell)
        else:
            groups.append((results, [cell]))
    warnings = []
    for group in (group for _, group in groups if len(group) > 1):
        for cell in group:
            cell.identical = group
        keys = [key for key in group[0].values if len({c.values[key] for c in group}) > 1]
        warnings.append(
            f"These rows are identical, in every validation score and test probability: "
            f"{'; '.join(cell.label for cell in group)}. {' and '.join(keys) or 'The code'} made "
            "no difference among them, so none is better than another."
        )
    return warnings


def compare_pairs(cells: Sequence[Cell]) -> list[Pair]:
    """Test cells, given best validation score first, against each other.

    The correction is always for every possible pair, because the validation people who put a row
    first are also test people.
    """
    family = [(a, b) for a, b in combinations(cells, 2) if a.splits & b.splits]
    chosen = [
        (a, b)
        for a, b in family
        if len(cells) <= _ALL_PAIRS_UP_TO
        or a is cells[0]
        or _BASELINE in (a.values["model"], b.values["model"])
    ]
    permutations = max(N_PERMUTATIONS, 100 * len(family))  # so that a corrected p can reach 0.01
    tests = []
    for a, b in chosen:
        ours, theirs = _matched(a, b)
        (first, person_of), (second, _) = _repeats(ours), _repeats(theirs)
        tests.append((a, b, len(ours), paired_test(first, second, person_of, permutations)))
    adjusted = holm([result.p for *_, result in tests], len(family))
    return [Pair(*test, float(p)) for test, p in zip(tests, adjusted, strict=True)]


def _matched(a: Cell, b: Cell) -> tuple[list[Run], list[Run]]:
    """Runs of both cells with the same test people, side by side: equal seeds first."""
    shared = set(a.seeds) & set(b.seeds)
    by_split: dict[str, tuple[list[Run], list[Run]]] = defaultdict(lambda: ([], []))
    for side, cell in enumerate((a, b)):
        for run in sorted(cell.runs, key=lambda run: run.info.get("seed") not in shared):
            by_split[run.tested][side].append(run)
    pairs = [pair for sides in by_split.values() for pair in zip(*sides, strict=False)]
    return [ours for ours, _ in pairs], [theirs for _, theirs in pairs]


def _repeats(runs: Sequence[Run]) -> tuple[list[SubjectResults], np.ndarray]:
    """Every repeat of the runs under one numbering of subjects, and each subject's person."""
    person = {subject: run.person(subject) for run in runs for subject in run.ids}
    ids = sorted(person)
    person_of = np.unique([person[subject] for subject in ids], return_inverse=True)[1]
    return [repeat for run in runs for repeat in run.repeats(ids)], person_of


def changed_modules(runs: Sequence[Run]) -> list[str]:
    """The modules that these runs' folds recorded with more than one hash. Different models use
    different modules, which is no change."""
    hashes = defaultdict(set)
    for run in runs:
        for files in run.code:
            for module, hashed in files.items():
                hashes[module].add(hashed)
    return sorted(module for module, found in hashes.items() if len(found) > 1)


def mark_versions(cells: Sequence[Cell]) -> list[str]:
    """Where the code differs, give each cell the letters of its versions, and return a warning."""
    changed = changed_modules([run for cell in cells for run in cell.runs])
    if not changed:
        return []
    versions: list[dict[str, str]] = []
    for cell in cells:
        used = [{m: f[m] for m in changed if m in f} for run in cell.runs for f in run.code]
        letters = {_letter(_version(files, versions)) for files in used if files}
        if not all(run.code for run in cell.runs):
            letters.add(_UNRECORDED_CODE)
        cell.code = "+".join(sorted(letters))
    named, others = changed[:_MOST_MODULES_NAMED], changed[_MOST_MODULES_NAMED:]
    more = f" and {len(others)} more" if others else ""
    return [
        f"These rows were made by different code: {', '.join(named)}{more} changed "
        "between runs. The Code column gives each version a letter. A difference in score may come "
        "from the code, not the settings. Repeat the training commands to update the old rows."
    ]


def _version(files: dict[str, str], versions: list[dict[str, str]]) -> int:
    """The first version that `files` does not contradict, which may be a new one."""
    for index, version in enumerate(versions):
        if all(version.get(module, hashed) == hashed for module, hashed in files.items()):
            version.update(files)
            return index
    versions.append(dict(files))
    return len(versions) - 1


def _letter(index: int) -> str:
    return chr(ord("A") + index % 26) + (str(index // 26) if index >= 26 else "")
