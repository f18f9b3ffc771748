"""`eegad.compare`: what `eegad report` finds, as DataFrames."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from eegad.reporting.renderers import to_notebook
from eegad.reporting.sweep import layout, output, tables
from eegad.reporting.sweep.output import Record
from eegad.reporting.sweep.plots import plots
from eegad.reporting.sweep.selection import Selection
from eegad.reporting.sweep.tables import Comparison, Table


def compare(folder: Path | str, by: str | None = None) -> "Report":
    """Compare the runs under a folder, as `eegad report` does, without writing anything.

    Args:
        folder: A sweep, a search, or any folder of runs.
        by: The validation score that chooses among the rows, by default `val/subject_f1`.
    """
    return Report(tables.compare(folder, by))


@dataclass(frozen=True, repr=False)
class Report:
    """Runs compared. It shows as the report's tables in Jupyter.

    Runs on different data, classes or splits cannot be compared, so each DataFrame of scores has
    a `table` column that names the group.
    """

    comparison: Comparison

    @property
    def selected(self) -> pd.DataFrame:
        """The nested estimate of each table, with its intervals: the score to report. `command`
        fits the `winner` on everyone."""
        return self._frame(lambda table: [{"by": table.by.key} | _flat(table.selected)])

    @property
    def models(self) -> pd.DataFrame:
        """The nested estimate of each model, where several were compared and any was tuned."""
        return self._frame(lambda t: ({"model": m} | _flat(own) for m, own in t.models.items()))

    @property
    def rows(self) -> pd.DataFrame:
        """Each configuration, best validation score first. Its test scores are not for choosing."""
        return self._frame(
            lambda table: (
                {"rank": cell.rank, "wins": table.wins(cell)}
                | {key: cell.setting(key) for key in cell.values}
                | {"seeds": len(cell.runs)}
                | output.numbers(table, cell)
                | {"code": cell.code, "folders": [run.folder for run in cell.runs]}
                for cell in table.cells
            )
        )

    @property
    def choices(self) -> pd.DataFrame:
        """The row that won each seed, repeat and fold."""
        return self._frame(lambda t: t.selected.choices if t.selected else [])

    @property
    def pairs(self) -> pd.DataFrame:
        """Paired tests between rows. They compare these trained models, not methods."""
        return self._frame(lambda table: map(output.pair, table.pairs))

    @property
    def notes(self) -> pd.DataFrame:
        """What qualifies each table's scores."""
        return self._frame(lambda table: ({"note": note} for note in layout.notes(table)))

    @property
    def left_out(self) -> pd.DataFrame:
        """The jobs that are in no table, and why."""
        columns = ["jobs", "status", "reason", "overrides"]
        return pd.DataFrame(output.left_out(self.comparison), columns=columns)

    def figures(self, table: int = 0) -> dict[str, Figure]:
        """One table's plots of validation scores, by name."""
        return {plot.name: plot.figure for plot in plots(self.comparison.tables[table])}

    def save(self, out: Path | str | None = None, plots: Path | str | None = None) -> Path:
        """Write the files of `eegad report`, by default beside the runs, and return the page."""
        folders = (None if path is None else Path(path).expanduser() for path in (out, plots))
        return output.write_report(self.comparison, *folders)

    def __repr__(self) -> str:
        lines = [f"{t.title}\n  {layout.estimate(t)}" for t in self.comparison.tables]
        return "\n".join(lines) or f"No job under {self.comparison.root} has a test score."

    def _repr_html_(self) -> str:
        return to_notebook(layout.lay_out(self.comparison)) or f"<p>{escape(repr(self))}</p>"

    def _frame(self, of: Callable[[Table], Iterable[Record]]) -> pd.DataFrame:
        rows = [{"table": t.title} | row for t in self.comparison.tables for row in of(t)]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["table"])


def _flat(selected: Selection | None) -> Record:
    if selected is None:
        return {"subject_f1": float("nan")}
    return {k: v for k, v in output.selection(selected).items() if k not in ("wins", "choices")}
