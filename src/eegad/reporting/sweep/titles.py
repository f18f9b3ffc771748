"""Naming the tables of a comparison."""

from collections.abc import Sequence

from eegad.reporting.sweep import settings
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.settings import listed


def titles(cells: Sequence[Cell]) -> list[str]:
    """A title for each table, given one cell of each: its data, classes and split, and whatever
    parts it from other tables of that name."""
    names = [_name(cell) for cell in cells]
    for describe in (_options, _people, _seeds, _fingerprint):
        facts = [describe(cell) for cell in cells]
        longer = []
        for name, own in zip(names, facts, strict=True):
            alike = [other for same, other in zip(names, facts, strict=True) if same == name]
            words = [word for word in own if any(word not in other for other in alike)]
            longer.append(" · ".join([name, *words]))
        names = longer
    return names


def _name(cell: Cell) -> str:
    run = cell.runs[0]
    evaluated = run.info.get("kind") == "evaluate"
    split = "saved checkpoints" if evaluated else f"split {run.info['split']}"
    return f"{run.data} · {' / '.join(run.classes)} · {split}"


def _options(cell: Cell) -> list[str]:
    split = settings.flatten(cell.runs[0].config.get("split") or {}, "split.")
    options = settings.source_options(cell.runs[0]) | split
    return [f"{key}={settings.show(value)}" for key, value in options.items()]


def _people(cell: Cell) -> list[str]:
    return [f"{sum(map(len, cell.runs[0].split[0].values()))} subjects"]


def _seeds(cell: Cell) -> list[str]:
    return [f"seeds {listed(cell.seeds)}"]


def _fingerprint(cell: Cell) -> list[str]:
    return [f"data fingerprint {cell.runs[0].info.get('data_fingerprint')}"]
