"""Sorting runs into tables whose rows may be compared."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from eegad.evaluation.nested import Criterion
from eegad.provenance.hashes import digest
from eegad.provenance.releases import release_order, with_added_options
from eegad.reporting.run import Run
from eegad.reporting.sweep import settings
from eegad.reporting.sweep.cells import (
    Cell,
    Pair,
    changed_modules,
    compare_pairs,
    mark_identical,
    mark_versions,
)
from eegad.reporting.sweep.controls import Controls, analyse, set_apart
from eegad.reporting.sweep.jobs import LeftOut, find_jobs, search_note
from eegad.reporting.sweep.refit import composed_or_none, refit_command, typed_overrides
from eegad.reporting.sweep.selection import Selection, select
from eegad.reporting.sweep.settings import listed

T = TypeVar("T")


@dataclass
class Table:
    """Cells on the same data, classes and split, best validation score first.

    `swept` names what varies. `selected` is the nested estimate, and `models` that of each model,
    where there are several and any was tuned.
    """

    cells: list[Cell]
    swept: list[str]
    pairs: list[Pair]
    title: str = ""
    warnings: list[str] = field(default_factory=list)
    by: Criterion = field(default_factory=Criterion)
    selected: Selection | None = None
    models: dict[str, Selection | None] = field(default_factory=dict)
    search_note: str = ""
    search_may_bias: bool = False
    controls: Controls = field(default_factory=Controls)

    @property
    def winner(self) -> Cell | None:
        return self.selected.winner if self.selected else None

    def command_of(self, cell: Cell) -> str | None:
        """The command that fits a row on everyone, if it is the winner or identical to it."""
        return refit_command(cell.runs[0]) if cell.first_alike is self.winner else None

    @cached_property
    def command(self) -> str | None:
        """The command that fits the winner on everyone."""
        return refit_command(self.winner.runs[0]) if self.winner else None

    @property
    def changed_modules(self) -> list[str]:
        return changed_modules([run for cell in self.cells for run in cell.runs])

    def wins(self, cell: Cell) -> int | None:
        """In how many folds a cell was chosen; None if it could not be."""
        return self.selected.wins.get(cell) if self.selected else None

    @property
    def ranked(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.rank is not None]

    @property
    def run(self) -> Run:
        """One of its runs, for what they all share."""
        return self.cells[0].runs[0]


@dataclass
class Comparison:
    root: Path
    tables: list[Table]
    left_out: list[LeftOut]

    def name(self, folder: Path) -> str:
        """A job's folder as the reports name it."""
        return folder.relative_to(self.root).as_posix()


def compare(root: Path | str, by: str | None = None) -> Comparison:
    """Read every job under `root` into tables. `by` is the validation score that chooses."""
    root, criterion = Path(root).expanduser(), Criterion.named(by)
    runs, left_out = find_jobs(root)
    known = sorted({name for run in runs for fold in run.validation.values() for name in fold})
    if by is not None and known:
        criterion.require_among(known)
    runs, controls, unused = set_apart(_with_later_options(runs))
    tables, left_out = [], left_out + unused
    for task in _grouped(runs, _task):
        source = dict(zip((run.folder for run in task), settings.sources(task), strict=True))
        for alike in _grouped(task, lambda run: source[run.folder]):  # noqa: B023
            cells, repeated = _cells(alike, root)
            left_out += repeated
            tables += [_table(part, usual, criterion) for part, usual in _by_test_people(cells)]
    for table, title in zip(tables, _titles([table.cells[0] for table in tables]), strict=True):
        table.title = title
        nested = table.selected.pooled if table.selected else None
        table.controls = analyse(table.cells, nested, controls)
    return Comparison(root, tables, left_out)


def _with_later_options(runs: Sequence[Run]) -> list[Run]:
    """Give older runs the defaults of the options added since, which keep what they did. An old
    and a new seed of one setting would otherwise be two rows."""
    releases = [release_order(run.info) for run in runs]
    defaults: dict[tuple[str, ...], Mapping[str, Any]] = {}
    completed = []
    for run, own in zip(runs, releases, strict=True):
        later = [other.config for other, its in zip(runs, releases, strict=True) if own < its]
        if later and run.info.get("kind") == "train":
            typed = tuple(o for o in typed_overrides(run) if not o.startswith("seed="))
            if typed not in defaults:
                defaults[typed] = composed_or_none(typed, run) or {}
            run = replace(run, config=with_added_options(run.config, defaults[typed], later))
        completed.append(run)
    return completed


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _task(run: Run) -> str:
    everyone = sorted({name for fold in run.split for side in fold.values() for name in side})
    facts = [run.info.get(key) for key in ("kind", "data", "classes", "positive", "simulated")]
    return digest([facts, {"train_share": 1.0} | (run.config.get("split") or {}), everyone])


def _cells(runs: Sequence[Run], root: Path) -> tuple[list[Cell], list[LeftOut]]:
    """A second run of the same settings, seed and code would count twice, so it is left out."""
    cells, repeated = [], []
    for same_settings in _grouped(runs, lambda run: digest(settings.settings(run))):
        for alike in _apart_by_code(same_settings):
            seeds = _grouped(alike, lambda run: (run.seed, run.tested))
            cells.append(Cell(sorted((same[0] for same in seeds), key=lambda run: run.seed)))
            for first, *others in seeds:
                reason = f"It has the settings and seed of {first.folder.relative_to(root)}."
                repeated += [LeftOut.of(run, "duplicate", reason) for run in others]
    return cells, repeated


def _apart_by_code(runs: list[Run]) -> list[list[Run]]:
    """The same job before and after an edit is two rows."""
    if any(map(changed_modules, _grouped(runs, lambda run: (run.seed, run.tested)))):
        return _grouped(runs, lambda run: digest(run.code))
    return [runs]


def _by_test_people(cells: list[Cell]) -> Iterator[tuple[list[Cell], frozenset[str]]]:
    """The most usual set of splits with the cells that have any of them, and so on for the rest."""
    while cells:
        counts = Counter(cell.splits for cell in cells)
        usual = max(
            (count, len(splits), -i, splits) for i, (splits, count) in enumerate(counts.items())
        )[-1]
        yield [cell for cell in cells if cell.splits & usual], usual
        cells = [cell for cell in cells if not cell.splits & usual]


def _table(cells: list[Cell], usual: frozenset[str], by: Criterion) -> Table:
    columns = settings.swept([cell.runs[0] for cell in cells])
    swept = [key for key, values in columns.items() if len(set(values)) > 1]
    typed = [settings.overrides(cell.runs[0]) for cell in cells]
    for index, cell in enumerate(cells):
        cell.values = {key: values[index] for key, values in columns.items()}
        cell.label = _label(cell, swept)
        cell.also = " ".join(
            f"{key}={value}"
            for key, value in typed[index].items()
            if key not in columns and any(other.get(key) != value for other in typed)
        )
    # By their settings, so that a tie does not depend on the order of the jobs.
    cells = sorted(cells, key=lambda cell: settings.natural_key(_ordering(cell)))
    changed = mark_versions(cells)
    for alike in _grouped(cells, lambda cell: cell.label):
        for cell in alike if len(alike) > 1 and changed else ():
            cell.label += f" (code {cell.code or '?'})"
    identical = mark_identical(cells)
    ranked = [cell for cell in cells if cell.splits == usual and cell.over_folds(by.key)]
    ranked.sort(key=lambda cell: cell.merit(by), reverse=True)
    for rank, cell in enumerate(ranked, 1):
        cell.rank = cell.first_alike.rank or rank
    shown = ranked + sorted((c for c in cells if not c.rank), key=lambda c: c.splits != usual)
    table = Table(shown, swept, compare_pairs(shown), by=by, selected=select(cells, by))
    table.warnings = identical + _warnings(shown, usual) + changed
    if 1 < len(models := dict.fromkeys(cell.model for cell in shown)) < len(cells):
        table.models = {m: select([c for c in cells if c.model == m], by) for m in models}
    table.search_note, table.search_may_bias = search_note([r for c in cells for r in c.runs])
    return table


def _ordering(cell: Cell) -> str:
    return " ".join([cell.model, *(cell.values[key] for key in sorted(cell.values))])


def _label(cell: Cell, swept: Sequence[str]) -> str:
    words = [
        value if key == "model" else f"{key.rpartition('.')[2]}={value}"
        for key in swept
        if (value := cell.values[key]) != settings.UNSET
    ]
    return " ".join(words) or cell.values["model"]


def _warnings(cells: Sequence[Cell], usual: frozenset[str]) -> list[str]:
    first, warnings = cells[0], []
    for cell in cells:
        seeds = f"{cell.label} has seeds {listed(cell.seeds)}, not {listed(first.seeds)}"
        if cell.splits != usual:
            warnings.append(
                f"{seeds}, so its test people differ. It is neither ranked nor plotted, and its "
                "paired tests use only the seeds in common."
            )
        elif cell.seeds != first.seeds:
            warnings.append(f"{seeds}. The test people are the same.")
    noted = defaultdict(list)
    for cell in cells:
        for note in dict.fromkeys(n for run in cell.runs for n in run.notes):
            noted[note].append(cell.label)
    notes = [
        note if len(labels) == len(cells) else f"{'; '.join(labels)}: {note}"
        for note, labels in noted.items()
    ]
    return notes + warnings


def _titles(cells: Sequence[Cell]) -> list[str]:
    """A title for each table, given one cell of each: its data, classes and split, and whatever
    tells it from other tables of that name."""
    names = [_short_title(cell) for cell in cells]
    for describe in (_option_words, _people_words, _seed_words, _fingerprint_words):
        facts = [describe(cell) for cell in cells]
        longer = []
        for name, own in zip(names, facts, strict=True):
            alike = [other for same, other in zip(names, facts, strict=True) if same == name]
            words = [word for word in own if any(word not in other for other in alike)]
            longer.append(" · ".join([name, *words]))
        names = longer
    return names


def _short_title(cell: Cell) -> str:
    run = cell.runs[0]
    evaluated = run.info.get("kind") == "evaluate"
    split = "saved checkpoints" if evaluated else f"split {run.info['split']}"
    return f"{run.data} · {' / '.join(run.classes)} · {split}"


def _option_words(cell: Cell) -> list[str]:
    split = settings.flatten(cell.runs[0].config.get("split") or {}, "split.")
    options = settings.source_options(cell.runs[0]) | split
    return [f"{key}={settings.show(value)}" for key, value in options.items()]


def _people_words(cell: Cell) -> list[str]:
    return [f"{sum(map(len, cell.runs[0].split[0].values()))} subjects"]


def _seed_words(cell: Cell) -> list[str]:
    return [f"seeds {listed(cell.seeds)}"]


def _fingerprint_words(cell: Cell) -> list[str]:
    return [f"data fingerprint {cell.runs[0].info.get('data_fingerprint')}"]
