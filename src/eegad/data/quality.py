"""The quality table: what preprocessing found and did, a row per subject."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eegad.data.cohort import Cohort, Subject
from eegad.datasets.marks import CALIBRATION, CLOSED, STATES
from eegad.storage.files import write_csv


def merge_quality(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One row for a subject's recordings. A value that differs between them becomes a list."""
    merged: dict[str, Any] = {"recordings": len(rows)}
    for key in dict.fromkeys(key for row in rows for key in row):
        values = [row[key] for row in rows if key in row]
        if key.startswith("minutes") or key == "components_removed":
            merged[key] = sum(values)
        elif key == "amplitude_uv":
            merged[key] = sum(values) / len(values)
        elif key == "clipped_share":
            merged[key] = max(values)
        elif isinstance(values[0], list):
            items = [item for value in values for item in value]
            merged[key] = sorted(items) if key == "component_kinds" else list(dict.fromkeys(items))
        else:
            distinct = list(dict.fromkeys(values))
            merged[key] = distinct[0] if len(distinct) == 1 else distinct
    return merged


def cohort_notes(subjects: Sequence[Subject], kept: Mapping[str, str | None]) -> list[str]:
    """The findings that change what a score means; the quality table has the others. `kept` is
    each dataset's `data.state`."""
    active = [f"minutes_{state}" for state in STATES if state not in (CLOSED, CALIBRATION)]
    tests: dict[str, Callable[[dict[str, Any], str | None], object]] = {
        "had amplitudes that suggest a wrong unit, and were rescaled": (
            lambda row, _: row["unit_factor"] != 1
        ),
        "have a clipped signal": lambda row, _: row.get("clipped"),
        "could not be cleaned by ICA": lambda row, _: "skipped" in row["ica"],
        "have signals that do not fit their electrodes' positions": (
            lambda row, _: "doubtful" in row.get("positions", "")
        ),
        "have signal with the eyes open or not at rest, which data.state=closed leaves out": (
            lambda row, state: state is None and any(row.get(key) for key in active)
        ),
        "have no marks of the eyes, which were taken to be closed": (
            lambda row, state: (
                state == CLOSED and row["minutes_kept"] > row.get("minutes_closed", 0) + 1e-6
            )
        ),
    }
    counts = {
        what: sum(bool(test(s.quality, kept[s.dataset])) for s in subjects)
        for what, test in tests.items()
    }
    return [
        f"{n} of {len(subjects)} subjects {what}; see quality.csv."
        for what, n in counts.items()
        if n
    ]


def quality_rows(cohort: Cohort) -> list[dict[str, str]]:
    return [
        {"dataset": s.dataset, "subject": s.name, "label": s.label or "", "person": s.person}
        | {
            key: _cell(value, " " if key == "warnings" else ", ")
            for key, value in s.quality.items()
        }
        for s in cohort.subjects
    ]


def write_quality(cohort: Cohort, path: Path) -> None:
    """Save the table as CSV at `path`."""
    write_csv(path, quality_rows(cohort))


def print_quality(cohort: Cohort) -> None:
    """Print the main columns, then each warning once with the subjects it concerns."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    marked = any(_by_state(subject.quality) != "-" for subject in cohort.subjects)
    times = ["minutes kept", *["minutes by state"] * marked]
    for title in ("subject", "label", *times, "interpolated", "components removed"):
        table.add_column(title, overflow="fold")
    warned: dict[str, list[str]] = {}
    for subject in cohort.subjects:
        row, name = subject.quality, subject.id if len(cohort.datasets) > 1 else subject.name
        removed = f"ICA {_cell(row['ica'])}"
        if row["ica"] == "fitted" or row["components_removed"]:
            kinds = ", ".join(dict.fromkeys(row["component_kinds"]))
            removed = f"{row['components_removed']} ({kinds})" if kinds else "0"
        kept = f"{row['minutes_kept']:.1f} of {row['minutes']:.1f}"
        states = [_by_state(row)] * marked
        cells = kept, *states, _cell(row["interpolated"]) or "-", removed
        table.add_row(name, subject.label or "-", *cells)
        for warning in row["warnings"]:
            warned.setdefault(warning, []).append(name)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    for warning, names in warned.items():
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        console.print(f"warning: {', '.join(names[:5])}{more}: {warning}", soft_wrap=True)


def _by_state(row: dict[str, Any]) -> str:
    states = {k.removeprefix("minutes_"): v for k, v in row.items() if k.startswith("minutes_")}
    marked = (f"{k} {v:.1f}" for k, v in states.items() if v and k not in ("kept", "unmarked"))
    return ", ".join(marked) or "-"


def _cell(value: Any, separator: str = ", ") -> str:
    if isinstance(value, list):
        return separator.join(_cell(item) or "none" for item in value)
    if isinstance(value, float):
        return f"{round(value, 2) or value:g}"
    return "" if value is None else str(value)
