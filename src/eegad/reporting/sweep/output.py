"""Printing a comparison and writing its files. The CSV and JSON hold unrounded numbers."""

from itertools import product
from pathlib import Path
from typing import Any

from eegad.provenance.releases import __version__
from eegad.reporting import renderers
from eegad.reporting.figures import render
from eegad.reporting.run import SCORES
from eegad.reporting.sweep.cells import Cell, Pair
from eegad.reporting.sweep.control_layout import control_plots, control_records, control_rows
from eegad.reporting.sweep.layout import COST_KEYS, NOT_FOR_CHOOSING, lay_out, notes
from eegad.reporting.sweep.plots import plots
from eegad.reporting.sweep.refit import refit_command
from eegad.reporting.sweep.selection import Selection
from eegad.reporting.sweep.tables import Comparison, Table
from eegad.storage.files import write_bytes, write_csv, write_json, write_text

FORMAT = 1
Record = dict[str, Any]


def print_comparison(comparison: Comparison) -> None:
    renderers.print_document(lay_out(comparison))


def write_report(
    comparison: Comparison, out: Path | None = None, pictures: Path | None = None
) -> Path:
    """Write report.csv, .json, .md, .tex and .html into `out`, by default beside the runs, and
    return the page. In a run's own folder the page is comparison.html. `pictures` gets each plot as
    PNG, PDF and SVG."""
    out = out or comparison.root
    write_csv(out / "report.csv", _csv_rows(comparison))
    write_json(out / "report.json", _json_content(comparison))
    drawn = [plots(table) + control_plots(table.controls) for table in comparison.tables]
    report = lay_out(comparison, drawn, out)
    write_text(out / "report.md", renderers.to_markdown(report))
    write_text(out / "report.tex", renderers.to_latex(report))
    if pictures:
        for number, figures in enumerate(drawn, 1):
            prefix = f"{number}-" if len(drawn) > 1 else ""
            for plot, form in product(figures, ("png", "pdf", "svg")):
                write_bytes(pictures / f"{prefix}{plot.name}.{form}", render(plot.figure, form))
    page = out / ("comparison.html" if (out / "run.json").exists() else "report.html")
    write_text(page, renderers.to_page(report))
    return page


def _csv_rows(comparison: Comparison) -> list[Record]:
    """Every row and every job left out, for CSV. Each row repeats its table's nested estimate."""
    keys = dict.fromkeys(key for table in comparison.tables for key in table.cells[0].values)
    rows = []
    for table in comparison.tables:
        for cell in table.cells:
            rows.append(
                {"table": table.title, "status": "finished"}
                | _estimate_columns("nested", table.selected)
                | {"nested/by": table.by.key}
                | (
                    _estimate_columns("model_nested", table.models[cell.model])
                    if table.models
                    else {}
                )
                | {"rank": cell.rank, "wins": table.wins(cell)}
                | keys
                | cell.values
                | {"seeds": " ".join(map(str, cell.seeds))}
                | numbers(table, cell)
                | {
                    "positive": table.run.info.get("positive"),
                    "simulated": bool(table.run.info.get("simulated")),
                    "overrides": cell.also,
                    "jobs": " ".join(comparison.name(run.folder) for run in cell.runs),
                    "code": cell.code,
                    "command": table.command_of(cell),
                    "notes": " ".join([NOT_FOR_CHOOSING, *notes(table)]),
                }
            )
        for row in control_rows(table.controls, comparison.name):
            joined = {key: " ".join(map(str, row[key])) for key in ("seeds", "jobs")}
            rows.append({"table": table.title, "status": "control"} | row | joined)
    return rows + left_out(comparison)


def _estimate_columns(prefix: str, selected: Selection | None) -> Record:
    scores = selected.scores if selected else {}
    names = ("subject_f1", "subject_f1_low", "subject_f1_high", "subject_accuracy", "subject_auroc")
    return {f"{prefix}/{name}": scores.get(name) for name in names}


def _json_content(comparison: Comparison) -> Record:
    """The content of report.json."""
    return {
        "format": FORMAT,
        "eegad": __version__,
        "tables": [_json_table(comparison, table) for table in comparison.tables],
        "left_out": left_out(comparison),
    }


def _json_table(comparison: Comparison, table: Table) -> Record:
    datasets = table.run.datasets if len(table.run.datasets) > 1 else []
    selected = table.selected
    return {
        "title": table.title,
        "by": table.by.key,
        "selected": selected and selection(selected),
        "selected_by_model": {name: own and selection(own) for name, own in table.models.items()},
        "selected_by_dataset": {name: selected.on_dataset(name) for name in datasets if selected},
        "search_may_bias": table.search_may_bias,
        "simulated": bool(table.run.info.get("simulated")),
        "classes": table.run.classes,
        "positive": table.run.info.get("positive"),
        "swept": table.swept,
        "changed_modules": table.changed_modules,
        "notes": [NOT_FOR_CHOOSING, *notes(table)],
        "rows": [
            {"label": cell.label, "rank": cell.rank, "wins": table.wins(cell)}
            | {"settings": cell.values, "seeds": cell.seeds}
            | {"identical_to": [other.label for other in cell.identical if other is not cell]}
            | numbers(table, cell)
            | {"code": cell.code or None, "jobs": [comparison.name(r.folder) for r in cell.runs]}
            for cell in table.cells
        ],
        "pairs": [pair(tested) for tested in table.pairs],
        "controls": control_records(table.controls, comparison.name),
    }


def numbers(table: Table, cell: Cell) -> Record:
    """A row's validation scores, test scores and costs."""
    keys = (table.by.key, "val/subject_f1", "val/sample_f1", *table.by.keys)
    found: Record = {"people": cell.people} | {key: cell.validation(key) for key in keys}
    for name in SCORES:
        key, (low, high) = f"test/{name}", cell.interval(name) or (None, None)
        found |= {key: cell.mean(key), f"{key}_sd": cell.sd(key)}
        found |= {f"{key}_low": low, f"{key}_high": high}
    found |= {key: cell.mean(key) for key in ("parameters", "train_seconds", *COST_KEYS)}
    paper = cell.paper
    for name in ("subject_f1", "sample_f1"):
        found[f"paper_{name}"] = paper.value if paper and paper.figure.metric == name else None
    return found | {"paper": paper and paper.explanation}


def selection(selected: Selection) -> Record:
    """The nested estimate's scores, and how they came about."""
    return selected.scores | {
        "people": selected.pooled.people,
        "seeds": selected.pooled.seeds,
        "folds": len(selected.picks),
        "winner": None if selected.winner.identical else selected.winner.label,
        "command": refit_command(selected.winner.runs[0]),
        "wins": {cell.label: count for cell, count in selected.wins.items()},
        "choices": selected.choices,
    }


def pair(tested: Pair) -> Record:
    names = {"first": tested.first.label, "second": tested.second.label, "seeds": tested.runs}
    return names | tested.result._asdict() | {"p_holm": tested.adjusted}


def left_out(comparison: Comparison) -> list[Record]:
    return [
        {
            "status": job.status,
            "overrides": job.overrides,
            "jobs": comparison.name(job.folder),
            "reason": job.reason,
        }
        for job in comparison.left_out
    ]
