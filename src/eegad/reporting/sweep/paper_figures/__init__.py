"""The figures that the four papers report, from a YAML file per paper.

A file has the paper's `split`, its `cohorts` and its `tables`. A table's `columns` name cohorts,
and each of its `rows` has a percentage per column. A table or a row names the `recipe` that
repeats it, and a row may `set` options on top of that; `{dataset}` stands for the column's dataset.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import yaml


@dataclass(frozen=True)
class PaperCohort:
    """The data behind a column: its classes, its people and about how many minutes each has."""

    dataset: str
    task: list[str]
    people: int
    minutes: float
    photic: bool = False


@dataclass(frozen=True)
class Figure:
    """One number of a paper. `caveat` says why no run of eegad can be compared with it."""

    paper: str
    table: str
    row: str
    model: str
    cohort: PaperCohort
    split: str
    metric: str
    percent: float
    recipe: str
    options: dict[str, Any] = field(default_factory=dict)
    caveat: str | None = None

    @property
    def source(self) -> str:
        return f"{self.paper} {self.table}"


@cache
def figures() -> tuple[Figure, ...]:
    paths = sorted(Path(__file__).parent.glob("*.yaml"))
    return tuple(figure for path in paths for figure in _read(path))


def _read(path: Path) -> Iterator[Figure]:
    paper = yaml.safe_load(path.read_bytes())
    cohorts = {name: PaperCohort(**about) for name, about in paper["cohorts"].items()}
    for table in paper["tables"]:
        for own in table["rows"]:
            row = {"split": paper["split"]} | table | own
            options = json.dumps(table.get("set", {}) | own.get("set", {}))
            for column, percent in zip(table["columns"], row["percent"], strict=True):
                yield Figure(
                    paper=paper["paper"],
                    cohort=cohorts[column],
                    percent=percent,
                    options=json.loads(options.replace("{dataset}", cohorts[column].dataset)),
                    caveat=row.get("caveat"),
                    **{k: row[k] for k in ("table", "row", "model", "split", "metric", "recipe")},
                )
