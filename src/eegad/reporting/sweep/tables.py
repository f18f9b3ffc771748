"""Sorting runs into tables whose rows may be compared."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from eegad.files import digest
from eegad.reporting.run import Run
from eegad.reporting.sweep import settings
from eegad.reporting.sweep.cells import Cell, Pair, compare_pairs
from eegad.reporting.sweep.jobs import LeftOut, find_jobs

T = TypeVar("T")


@dataclass
class Table:
    """Cells on the same data, classes and split, best first. `swept` names what varies."""

    cells: list[Cell]
    swept: list[str]
    pairs: list[Pair]
    title: str = ""
    warnings: list[str] = field(default_factory=list)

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


def compare(root: Path | str) -> Comparison:
    """Read every job under `root` into tables."""
    root = Path(root).expanduser()
    runs, left_out = find_jobs(root)
    tables = []
    for task in _grouped(runs, _task):
        source = dict(zip((run.folder for run in task), settings.sources(task), strict=True))
        for alike in _grouped(task, lambda run: source[run.folder]):  # noqa: B023
            cells, repeated = _cells(alike, root)
            left_out += repeated
            tables += [_table(part, usual) for part, usual in _by_test_people(cells)]
    _add_titles(tables)
    return Comparison(root, tables, left_out)


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _task(run: Run) -> str:
    everyone = sorted({name for fold in run.split for side in fold.values() for name in side})
    facts = [run.info.get(key) for key in ("kind", "data", "classes", "simulated")]
    return digest([facts, run.config.get("split"), everyone])


def _cells(runs: Sequence[Run], root: Path) -> tuple[list[Cell], list[LeftOut]]:
    """A second run of the same settings and seed would count twice, so it is left out."""
    cells, repeated = [], []
    for alike in _grouped(runs, lambda run: digest(settings.settings(run))):
        seeds = _grouped(alike, lambda run: (run.info.get("seed"), run.tested))
        cells.append(Cell(sorted((s[0] for s in seeds), key=lambda run: run.info.get("seed", 0))))
        for first, *others in seeds:
            reason = f"It has the settings and seed of {first.folder.relative_to(root)}."
            repeated += [LeftOut.of(run, "duplicate", reason) for run in others]
    return cells, repeated


def _by_test_people(cells: list[Cell]) -> Iterator[tuple[list[Cell], frozenset[str]]]:
    """The most usual set of splits with the cells that have any of them, and so on for the rest."""
    while cells:
        counts = Counter(cell.splits for cell in cells)
        usual = max(
            (count, len(splits), -i, splits) for i, (splits, count) in enumerate(counts.items())
        )[-1]
        yield [cell for cell in cells if cell.splits & usual], usual
        cells = [cell for cell in cells if not cell.splits & usual]


def _table(cells: list[Cell], usual: frozenset[str]) -> Table:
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
    ranked = [cell for cell in cells if cell.splits == usual]
    ranked.sort(
        key=lambda cell: (round(cell.f1, 9), cell.mean("test/sample_f1") or 0), reverse=True
    )
    for rank, cell in enumerate(ranked, 1):
        cell.rank = rank
    cells = ranked + [cell for cell in cells if cell.rank is None]
    return Table(cells, swept, compare_pairs(cells), warnings=_warnings(cells))


def _label(cell: Cell, swept: Sequence[str]) -> str:
    words = [
        value if key == "model" else f"{key.rpartition('.')[2]}={value}"
        for key in swept
        if (value := cell.values[key]) != settings.UNSET
    ]
    return " ".join(words) or cell.values["model"]


def _warnings(cells: Sequence[Cell]) -> list[str]:
    best, warnings = cells[0], []
    for cell in cells:
        seeds = f"{cell.label} has seeds {_listed(cell.seeds)}, not {_listed(best.seeds)}"
        if cell.rank is None:
            warnings.append(
                f"{seeds}, so its test people differ. It is neither ranked nor plotted, and its "
                "paired tests use only the seeds in common."
            )
        elif cell.seeds != best.seeds:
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


def _add_titles(tables: Sequence[Table]) -> None:
    """Name each table by data, classes and split, and by what parts it from others of that name."""
    for table in tables:
        info = table.run.info
        split = "saved checkpoints" if info.get("kind") == "evaluate" else f"split {info['split']}"
        table.title = f"{table.run.data} · {' / '.join(table.run.classes)} · {split}"
    for alike in _grouped(tables, lambda table: table.title):
        for describe in (_options, _people, _seeds, _fingerprint):
            for same in _grouped(alike, lambda table: table.title):
                facts = [describe(table) for table in same]
                for table, own in zip(same, facts, strict=True):
                    words = [word for word in own if any(word not in other for other in facts)]
                    table.title = " · ".join([table.title, *words])


def _options(table: Table) -> list[str]:
    split = settings.flatten(table.run.config.get("split") or {}, "split.")
    options = settings.source_options(table.run) | split
    return [f"{key}={settings.show(value)}" for key, value in options.items()]


def _people(table: Table) -> list[str]:
    return [f"{sum(map(len, table.run.split[0].values()))} subjects"]


def _seeds(table: Table) -> list[str]:
    return [f"seeds {_listed(table.cells[0].seeds)}"]


def _fingerprint(table: Table) -> list[str]:
    return [f"data fingerprint {table.run.info.get('data_fingerprint')}"]


def _listed(seeds: Iterable[int]) -> str:
    return ", ".join(map(str, seeds))
