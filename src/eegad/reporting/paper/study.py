"""What one table of runs recorded, gathered for a paper.

The runs' notes and commands can name people, so nothing here passes them on: notes are only read
for the counts that they hold.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eegad.errors import EegadError
from eegad.evaluation.balance import Person, each_once, known
from eegad.evaluation.curves import brier
from eegad.evaluation.subgroups import Subgroup, subgroup_scores
from eegad.evaluation.voting import SubjectResults
from eegad.reporting.run import Run
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.layout import method
from eegad.reporting.sweep.selection import Selection
from eegad.reporting.sweep.settings import UNSET, flatten, show
from eegad.reporting.sweep.tables import Comparison, Table
from eegad.storage.files import read_csv

PREVALENCE = 0.1
SIDES = {"train": "Training", "val": "Validation", "test": "Test"}
_MMSE_EDGES, _MMSE_BANDS = (10, 20, 25), ("under 10", "10 to 19", "20 to 24", "25 and over")
# A note that says who was left out. Its group is their number, or their names.
_LEFT_OUT = {
    "recording could not be used": r"Skipped \((.+?)\): ",
    "no recording in the required eye state": r".*, and so (\d+) subjects who have no other\.",
    "investigators' decision": r"(\d+) subjects are excluded",
    "used to choose the channels": r"(\d+) subjects chose the channels",
    "no stretch as long as a window": r"Skipped, having no stretch as long as .*? window: (.+)\.",
    "seen by the model in training": r"(\d+) subjects that the model has seen are left out",
    "left out to match the classes": r".*?(\d+) subjects are left out by matching",
}
_FILES = re.compile(r"(.*\.)?(pretrained|checkpoint|selection|ckpt_path|weights|montage)")


@dataclass
class Study:
    """`prevalence` is the one at which the decision curve is drawn."""

    comparison: Comparison
    table: Table
    selected: Selection
    prevalence: float = PREVALENCE

    @classmethod
    def of(
        cls, comparison: Comparison, number: int | None = None, prevalence: float = PREVALENCE
    ) -> "Study":
        """Of the table with this `number`, from 1. It is needed only if there are several."""
        tables = comparison.tables
        if not tables:
            jobs = "".join(
                f"\n- {job.folder}: {job.status}. {job.reason}" for job in comparison.left_out
            )
            raise EegadError(
                f"A paper needs test scores, and no job under {comparison.root} has any. Train "
                f"with a split that has test people, such as split=kfold.{jobs}"
            )
        if number not in range(1, len(tables) + 1) and (number is not None or len(tables) > 1):
            listed = "".join(f"\n  --table {n}   {t.title}" for n, t in enumerate(tables, 1))
            raise EegadError(
                "A paper describes runs on the same data, classes and split. Choose those under "
                f"{comparison.root} with:{listed}"
            )
        table = tables[(number or 1) - 1]
        if table.selected is None:
            raise EegadError(f"{comparison.root} has no nested estimate to report. {method(table)}")
        return cls(comparison, table, table.selected, prevalence)

    # The runs

    @cached_property
    def chosen(self) -> dict[Cell, list[Run]]:
        """The rows that won a fold, with their runs of the estimate's seeds."""
        seeds = self.selected.pooled.seeds
        return {
            cell: [run for run in cell.runs if run.seed in seeds] or cell.runs
            for cell in self.table.cells
            if self.selected.wins.get(cell)
        }

    @property
    def runs(self) -> list[Run]:
        return [run for runs in self.chosen.values() for run in runs]

    @property
    def run(self) -> Run:
        """One of the runs, for what they all share."""
        return self.runs[0]

    @property
    def nested(self) -> bool:
        return len(self.selected.candidates) > 1

    @property
    def trained(self) -> bool:
        """False if saved checkpoints were tested."""
        return self.run.info.get("kind") != "evaluate"

    @property
    def classes(self) -> list[str]:
        return self.run.classes

    @property
    def positive(self) -> str:
        return self.classes[self.run.positive]

    @property
    def datasets(self) -> list[str]:
        return list(dict.fromkeys(subject.id.partition("/")[0] for subject in self.subjects))

    def number(self, cell: Cell) -> int:
        """The number by which the paper names a row's settings."""
        return self.table.cells.index(cell) + 1

    @cached_property
    def notes(self) -> list[str]:
        """These may name people."""
        return list(dict.fromkeys(n for run in self.runs for n in run.info.get("notes") or ()))

    def noted(self, pattern: str) -> list[re.Match[str]]:
        return [found for note in self.notes if (found := re.match(pattern, note, re.DOTALL))]

    # The people

    @cached_property
    def folds(self) -> list[dict[str, list[str]]]:
        """The ids on each side of every fold that the estimate pools."""
        prefix = "" if "+" in str(self.run.info["data"]) else f"{self.run.datasets[0]}/"
        return [
            {side: [prefix + name for name in names] for side, names in fold.items()}
            for run in self.selected.pooled.runs
            for fold in run.split
        ]

    def sizes(self, side: str) -> list[int]:
        return [len(fold[side]) for fold in self.folds]

    @cached_property
    def subjects(self) -> list[Person]:
        """Everyone in the run. Earlier releases wrote no people.csv, and their tables say less."""
        rows: dict[str, dict[str, str]] = {}
        for name in ("quality.csv", "people.csv", "subjects.csv"):
            for run in self.selected.pooled.runs:
                for key, row in table_of(run, name).items():
                    rows.setdefault(key, {}).update((k, v) for k, v in row.items() if v)
        ids = dict.fromkeys([*rows, *(i for f in self.folds for side in f.values() for i in side)])
        try:
            found = [Person.of(rows[i]) if i in rows else Person(i, i, None) for i in ids]
        except ValueError as error:
            raise EegadError(
                f"people.csv or subjects.csv in {self.run.folder} is damaged ({error}). Restore it."
            ) from None
        return [replace(subject, person=self.run.person(subject.id)) for subject in found]

    @cached_property
    def tested(self) -> list[Person]:
        """The test subjects, in the order in which `repeats` numbers them."""
        ids = {subject for run in self.selected.pooled.runs for subject in run.ids}
        return sorted((s for s in self.subjects if s.id in ids), key=lambda s: s.id)

    @property
    def unit(self) -> str:
        """What subjects are called. Several of them can be one person."""
        return "participants" if len(each_once(self.subjects)) == len(self.subjects) else "records"

    @cached_property
    def exclusions(self) -> dict[str, int]:
        """How many subjects were left out, by reason."""
        kept, counts = {subject.id for subject in self.subjects}, {}
        for reason, pattern in _LEFT_OUT.items():
            found = [match[1] for match in self.noted(pattern)]
            named = {i for ids in found if not ids.isdigit() for i in re.split(r", (?=\S+/)", ids)}
            counts[reason] = sum(int(n) for n in found if n.isdigit()) + len(named - kept)
        return {reason: count for reason, count in counts.items() if count}

    def public(self, key: str, value: str) -> str:
        """A setting as a paper may show it: with no subject's name, and no path on a disk."""
        if key == "exclude" and value not in (UNSET, "[]"):
            return f"{value.count(',') + 1} excluded"
        is_file = _FILES.fullmatch(key) and re.search(r"[/\\]|\.\w+$", value)
        if (is_file and "://" not in value) or value.startswith(("/", "~")):
            return "a local file"
        return self.anonymous(value)

    def anonymous(self, words: str) -> str:
        """Names that are plain numbers stay, since settings are numbers too."""
        return self._names.sub("(withheld)", words)

    @cached_property
    def _names(self) -> re.Pattern[str]:
        names = {subject.id.partition("/")[2] for subject in self.subjects}
        names |= {str(n) for c in self.table.cells for n in c.runs[0].config.get("exclude") or ()}
        words = sorted((n for n in names if not n.isdigit()), key=len, reverse=True)
        return re.compile(rf"(?<![^\W_])({'|'.join(map(re.escape, words)) or '(?!)'})(?![^\W_])")

    def settings_of(self, cell: Cell) -> dict[str, str]:
        """What a row was swept over."""
        return {key: self.public(key, cell.values[key]) for key in self.table.swept}

    def row_name(self, label: str) -> str:
        """A row's label as the paper says it, also inside a longer one."""
        cells = self.table.cells
        for cell in sorted(cells, key=lambda cell: -len(cell.label)):
            if label.startswith(cell.label):
                name = f"setting {self.number(cell)}" if cells[1:] else cell.model
                return self.anonymous(name + label.removeprefix(cell.label))
        return self.anonymous(label)

    # The test decisions

    @cached_property
    def repeats(self) -> list[SubjectResults]:
        ids = [subject.id for subject in self.tested]
        return [repeat for run in self.selected.pooled.runs for repeat in run.repeats(ids)]

    @cached_property
    def person_of(self) -> np.ndarray:
        return np.unique([subject.person for subject in self.tested], return_inverse=True)[1]

    @cached_property
    def scores(self) -> dict[str, float]:
        """Each test score, with `<score>_low` and `_high`."""
        scores = self.selected.scores | brier(self.repeats, self.person_of)
        return _defined(scores, len({subject.label for subject in self.tested}))

    @cached_property
    def subgroups(self) -> list[Subgroup]:
        """By sex, age band and site, and the positive class by MMSE band."""
        groups = subgroup_scores(self.repeats, self.tested, self.run.positive)
        patients = [subject for subject in self.tested if subject.label == self.positive]
        bands: dict[str, list[Person]] = {name: [] for name in (*_MMSE_BANDS, "unknown")}
        for patient in patients if known(patients, "mmse") else ():
            place = -1 if patient.mmse is None else bisect_right(_MMSE_EDGES, patient.mmse)
            bands[list(bands)[place]].append(patient)
        groups += [
            Subgroup("mmse", name, {self.positive: len(each_once(own))}, self._scores_of(own))
            for name, own in bands.items()
            if own
        ]
        return [
            replace(g, name=self.anonymous(g.name), scores=_defined(g.scores, len(g.people)))
            for g in groups
        ]

    def _scores_of(self, subjects: Iterable[Person]) -> dict[str, float]:
        ids = {subject.id for subject in subjects}
        runs = (
            replace(run, decisions=[d for d in run.decisions if d.id in ids])
            for run in self.selected.pooled.runs
        )
        return Cell([run for run in runs if run.decisions]).scores


def _defined(scores: dict[str, float], n_classes: int) -> dict[str, float]:
    """Among people of one class, F1 and precision mean nothing."""
    return {k: v for k, v in scores.items() if n_classes > 1 or not re.search("_f1|precision", k)}


def table_of(run: Run, name: str) -> dict[str, dict[str, str]]:
    """A row of one of the run's tables for each subject's id; none if it lacks that table."""
    path = run.folder / name
    try:
        return (
            {f"{r['dataset']}/{r['subject']}": r for r in read_csv(path)} if path.exists() else {}
        )
    except (KeyError, ValueError) as error:
        raise EegadError(f"{path} is damaged ({error}). Restore or delete it.") from None


def option(run: Run, key: str) -> Any:
    """A value of the run's config by its dotted key; None if it has none."""
    value: Any = run.config
    for name in key.split("."):
        value = value.get(name) if isinstance(value, Mapping) else None
    return value


def options_in_words(study: Study, block: Mapping[str, Any], without: Sequence[str] = ()) -> str:
    """As `n_layers = 2, dropout = 0.1`."""
    shown = {k: v for k, v in flatten(block).items() if k not in ("_target_", "name", *without)}
    return ", ".join(f"{key} = {study.public(key, show(value))}" for key, value in shown.items())


def folder_name(run: Run) -> str:
    return Path(str(option(run, "data.root") or "")).name


def listed(words: Iterable[object]) -> str:
    """As `a, b and c`."""
    *most, last = map(str, words)
    return f"{', '.join(most)} and {last}" if most else last


def span(values: Sequence[float]) -> str:
    """As `13`, or `12 to 14`."""
    low, high = (f"{value:,.10g}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def counted(count: int, noun: str) -> str:
    """`noun` is a plural in -s."""
    return f"{count:,} {noun[:-1] if count == 1 else noun}"


def has_interval(scores: Mapping[str, float], name: str) -> bool:
    """A bootstrap of one person per class has no width, which is not certainty."""
    return scores[f"{name}_high"] - scores[f"{name}_low"] > 1e-9


def with_interval(scores: Mapping[str, float], name: str) -> str:
    """As `0.81 (0.70–0.91)`."""
    if name not in scores:
        return UNSET
    if not has_interval(scores, name):
        return f"{scores[name]:.2f}"
    return f"{scores[name]:.2f} ({scores[f'{name}_low']:.2f}–{scores[f'{name}_high']:.2f})"
