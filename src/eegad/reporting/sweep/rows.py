"""A comparison as rows of text, the same in every format, and as rows of numbers."""

from typing import Any

from eegad.reporting.run import SCORES
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.papers import published
from eegad.reporting.sweep.settings import UNSET
from eegad.reporting.sweep.tables import Comparison, Table

ALPHA = 0.05
PAPER = "Paper's F1, full dataset"
PAIRS_CAPTION = (
    "Two-sided permutation tests of subject F1 that exchange the two rows' decisions person by "
    "person, with Holm's correction for every possible pair of rows. A large p does not "
    "show that two rows are equal."
)

Row = dict[str, str]


def summary(table: Table) -> list[Row]:
    """The main table."""
    rows = []
    for cell in table.cells:
        low, high = cell.interval() or (0, 1)
        size, seconds = cell.mean("parameters"), cell.mean("train_seconds")
        rows.append(
            {"Rank": str(cell.rank or UNSET)}
            | cell.values
            | {
                "Seeds": str(len(cell.runs)),
                "Subject F1": _spread(cell, "test/subject_f1"),
                "95% interval": f"{low:.2f}–{high:.2f}",
                "Subject AUROC": _spread(cell, "test/subject_auroc"),
                "Window F1": _spread(cell, "test/sample_f1"),
                "Parameters": UNSET if size is None else f"{size:,.0f}",
                "Training (s)": f"{seconds:,.{int(seconds < 10)}f}" if seconds else UNSET,
                PAPER: str(cell.paper or UNSET),
            }
        )
    return _without_empty_columns(rows)


def caption(table: Table) -> str:
    words = (
        f"Test scores on {table.cells[0].people} people: mean ± SD over seeds. The interval is "
        "that of subject F1, from resampling people. A person counts once, however many seeds "
        "tested them."
    )
    if any(cell.paper for cell in table.cells):
        words += (
            " The paper's figure was not measured here: it is for the paper's own settings and "
            "split, on the full dataset."
        )
    if len(table.ranked) > 1:
        words += (
            " Rows are ranked by subject F1, then window F1. Choose settings by validation scores: "
            "the best of many test scores is too high."
        )
    return words


def details(table: Table) -> list[Row]:
    """The scores that the main table has no room for, and each row's own overrides."""
    keys = {
        f"test/subject_{name}": SCORES[f"subject_{name}"]
        for name in ("accuracy", "sensitivity", "specificity")
    }
    keys |= {
        "test/sample_accuracy": SCORES["sample_accuracy"],
        "val/subject_f1": "Validation subject F1",
        "val/sample_f1": "Validation window F1",
    }
    return _without_empty_columns(
        [
            {"Row": cell.label}
            | {title: _spread(cell, key) for key, title in keys.items()}
            | {"Also set": cell.also or UNSET}
            for cell in table.cells
        ]
    )


def by_dataset(table: Table) -> list[Row]:
    """Each dataset's own scores, where several were tested."""
    return _without_empty_columns(
        [
            {
                "Dataset": dataset,
                "Row": cell.label,
                "Subject F1": _spread(cell, f"test/{dataset}/subject_f1"),
                "Subject AUROC": _spread(cell, f"test/{dataset}/subject_auroc"),
                "Window F1": _spread(cell, f"test/{dataset}/sample_f1"),
                PAPER: str(published(cell.runs[0], dataset) or UNSET),
            }
            for dataset in (table.run.datasets if len(table.run.datasets) > 1 else [])
            for cell in table.cells
        ]
    )


def pairs(table: Table) -> list[Row]:
    return [
        {
            "First": pair.first.label,
            "Second": pair.second.label,
            "F1 difference": f"{pair.result.difference:+z.3f}",
            "Seeds": str(pair.runs),
            "People": str(pair.result.people),
            "Decided differently": str(pair.result.discordant),
            "p": _p(pair.result.p),
            "p (Holm)": _p(pair.adjusted),
        }
        for pair in sorted(table.pairs, key=lambda pair: (pair.adjusted, pair.result.p))
    ]


def verdict(table: Table) -> str:
    differing = sum(pair.adjusted < ALPHA for pair in table.pairs)
    count = f"{differing} of {len(table.pairs)}"
    return f"Tested pairs that differ at p < {ALPHA} after Holm's correction: {count}."


def left_out(comparison: Comparison) -> list[Row]:
    return [
        {
            "Job": comparison.name(job.folder),
            "Status": job.status,
            "Why": job.reason,
            "Overrides": job.overrides or UNSET,
        }
        for job in comparison.left_out
    ]


def records(comparison: Comparison) -> list[dict[str, Any]]:
    """Every cell and every job left out, with unrounded numbers, for CSV and pandas."""
    keys = dict.fromkeys(key for table in comparison.tables for key in table.cells[0].values)
    rows = [
        {"table": table.title, "status": "finished", "rank": cell.rank}
        | keys
        | cell.values
        | _numbers(cell)
        | {
            "simulated": bool(table.run.info.get("simulated")),
            "overrides": cell.also,
            "jobs": " ".join(comparison.name(run.folder) for run in cell.runs),
        }
        for table in comparison.tables
        for cell in table.cells
    ]
    return rows + [
        {
            "status": job.status,
            "overrides": job.overrides,
            "jobs": comparison.name(job.folder),
            "reason": job.reason,
        }
        for job in comparison.left_out
    ]


def _numbers(cell: Cell) -> dict[str, Any]:
    numbers: dict[str, Any] = {"seeds": " ".join(map(str, cell.seeds)), "people": cell.people}
    for name in SCORES:
        key, (low, high) = f"test/{name}", cell.interval(name) or (None, None)
        numbers |= {key: cell.mean(key), f"{key}_sd": cell.sd(key)}
        numbers |= {f"{key}_low": low, f"{key}_high": high}
    for key in ("val/subject_f1", "val/sample_f1", "parameters", "train_seconds"):
        numbers[key] = cell.mean(key)
    f1, source = cell.paper or (None, None)
    return numbers | {"paper_subject_f1": f1, "paper": source}


def _spread(cell: Cell, key: str) -> str:
    mean, sd = cell.mean(key), cell.sd(key)
    return UNSET if mean is None else f"{mean:.3f}" + ("" if sd is None else f" ± {sd:.3f}")


def _p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    return [{k: v for k, v in row.items() if any(r[k] != UNSET for r in rows)} for row in rows]
