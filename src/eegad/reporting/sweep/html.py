"""A comparison's page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from markupsafe import escape

from eegad.reporting import page
from eegad.reporting.run import SCORES
from eegad.reporting.sweep import headline, records, rows
from eegad.reporting.sweep.plots import Plot
from eegad.reporting.sweep.tables import Comparison, Table

_CARDS = (
    "subject_f1",
    "subject_accuracy",
    "subject_auroc",
    "subject_sensitivity",
    "subject_specificity",
)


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


def fragment(comparison: Comparison) -> str:
    """The estimates and main tables as plain HTML, which a notebook styles."""
    blocks: list[str] = []
    for table in comparison.tables:
        blocks += [page.heading(table.title), f"<p><b>{escape(headline.estimate(table))}</b></p>"]
        blocks += [page.text(headline.method(table)), page.caveats(records.notes(table))]
        blocks += _choice(table)
    blocks.append(page.table(rows.left_out(comparison), "Jobs left out"))
    return "".join(map(str, blocks))


def _estimate(table: Table) -> list[str]:
    if table.selected is None:
        return [page.note(headline.method(table), "warning", headline.estimate(table))]
    scores = table.selected.scores
    cards = [
        page.Card(SCORES[n], f"{scores[n]:.3f}", f"95% interval {headline.interval(scores, n)}")
        for n in _CARDS
        if n in scores
    ]
    return [page.heading(headline.TITLE), page.cards(cards), headline.method(table)]


def _choice(table: Table) -> list[str]:
    """The winner's command, each model's estimate, and the rows."""
    blocks: list[str] = []
    if table.command:
        blocks += [page.text(headline.refit(table)), page.code(table.command)]
    if models := headline.by_model(table):
        blocks += [page.heading(headline.BY_MODEL), page.table(models, headline.BY_MODEL_CAPTION)]
    main = page.table(rows.starred(rows.summary(table)), rows.caption(table))
    return [*blocks, page.heading("Rows"), main]


def _problems(comparison: Comparison) -> str:
    names = [
        f"job {comparison.name(job.folder)} ({job.status})"
        for job in comparison.left_out
        if job.status in ("failed", "unfinished", "interrupted", "unreadable")
    ]
    words = f"{', '.join(names)}. The reasons are at the end of the page."
    return page.note(words, "danger", "No result from") if names else ""


def _section(comparison: Comparison, table: Table, plots: Sequence[Plot], here: Path) -> str:
    blocks: list[str] = [
        page.caveats(table.warnings),
        *_estimate(table),
        *(page.note(limit, "warning") for limit in headline.limits(table)),
        *_choice(table),
        page.grid(*(page.figure(plot.figure, plot.caption, plot.caption) for plot in plots)),
    ]
    if datasets := rows.by_dataset(table):
        blocks += [page.heading("By dataset"), page.table(rows.starred(datasets))]
    if table.pairs:
        tests = page.table(rows.pairs(table), rows.PAIRS_CAPTION)
        blocks += [page.heading("Paired tests"), rows.verdict(table), tests]
    runs: list[dict[str, Any]] = [
        {
            "Job": page.link(
                comparison.name(run.folder), Path(os.path.relpath(run.folder, here), "report.html")
            ),
            "Row": cell.label,
            "Seed": str(run.info.get("seed")),
            "Subject F1": run.metrics["test/subject_f1"],
            "95% interval": run.interval("test/subject_f1"),
            "Device": run.info.get("device"),
            "Commit": run.commit,
        }
        for cell in table.cells
        for run in cell.runs
    ]
    choices = records.choices(table.selected) if table.selected and len(table.cells) > 1 else []
    chosen = [{name.title(): value for name, value in choice.items()} for choice in choices]
    return page.section(
        table.title,
        *blocks,
        page.heading("Other scores"),
        page.table(rows.details(table), rows.NOT_FOR_CHOOSING),
        page.details("The row chosen in each fold", page.table(chosen)),
        page.details("Each run", page.table(rows.starred(runs))),
    )
