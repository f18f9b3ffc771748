"""A comparison's page."""

import os
from collections.abc import Sequence
from pathlib import Path

from eegad.reporting import page
from eegad.reporting.sweep import rows
from eegad.reporting.sweep.plots import Plot
from eegad.reporting.sweep.tables import Comparison, Table


def write_page(path: Path, comparison: Comparison, plots: Sequence[Sequence[Plot]]) -> Path:
    """`plots` holds each table's figures."""
    tables = comparison.tables
    blocks = [_problems(comparison)]
    if len(tables) > 1:
        words = "They differ in data, classes or split, so their scores cannot be compared."
        blocks.append(page.note(words, "info", f"These runs fall into {len(tables)} tables."))
    for table, drawn in zip(tables, plots, strict=True):
        blocks.append(_section(comparison, table, drawn, path.parent))
    blocks.append(page.section("Jobs left out", page.table(rows.left_out(comparison))))
    n_runs = sum(len(cell.runs) for table in tables for cell in table.cells)
    swept = ", ".join(dict.fromkeys(key for table in tables for key in table.swept))
    subtitle = f"{n_runs} finished run{'s' * (n_runs != 1)}" + (swept and f" · swept: {swept}")
    return page.write(path, comparison.root.resolve().name, blocks, subtitle)


def _problems(comparison: Comparison) -> str:
    names = [
        f"job {comparison.name(job.folder)} ({job.status})"
        for job in comparison.left_out
        if job.status in ("failed", "unfinished", "unreadable")
    ]
    words = f"{', '.join(names)}. The reasons are at the end of the page."
    return page.note(words, "danger", "No result from") if names else ""


def _section(comparison: Comparison, table: Table, plots: Sequence[Plot], here: Path) -> str:
    blocks: list[str] = [
        page.caveats(table.warnings),
        page.table(rows.summary(table), rows.caption(table)),
        page.grid(*(page.figure(plot.figure, plot.caption, plot.caption) for plot in plots)),
    ]
    if datasets := rows.by_dataset(table):
        blocks += [page.heading("By dataset"), page.table(datasets)]
    if table.pairs:
        tests = page.table(rows.pairs(table), rows.PAIRS_CAPTION)
        blocks += [page.heading("Paired tests"), rows.verdict(table), tests]
    runs = [
        {
            "Job": page.link(
                comparison.name(run.folder), Path(os.path.relpath(run.folder, here), "report.html")
            ),
            "Row": cell.label,
            "Seed": str(run.info.get("seed")),
            "Subject F1": run.metrics["test/subject_f1"],
            "95% interval": run.interval("test/subject_f1"),
            "Device": run.info.get("device"),
        }
        for cell in table.cells
        for run in cell.runs
    ]
    return page.section(
        table.title,
        *blocks,
        page.heading("Other scores"),
        page.table(rows.details(table)),
        page.details("Each run", page.table(runs)),
    )
