"""A comparison as rows of text, the same in every format."""

from eegad.reporting.run import SCORES
from eegad.reporting.sweep import costs, headline
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.papers import compare
from eegad.reporting.sweep.records import records as records
from eegad.reporting.sweep.settings import UNSET
from eegad.reporting.sweep.tables import Comparison, Table

ALPHA = 0.05
PAPER = "Paper's F1, full dataset"
PAIRS_CAPTION = (
    "Each test compares these trained models on these people, not the methods: training again "
    "gives other models, so two equally good methods reach p < 0.05 more often than 5% of the "
    "time. A large p does not show that two rows are equal. The tests are two-sided permutation "
    "tests of subject F1 that exchange the two rows' decisions person by person, with Holm's "
    "correction for every possible pair of rows."
)
NOT_FOR_CHOOSING = f"* {headline.NOT_FOR_CHOOSING}"
_STARRED = {
    "Subject F1": "Test F1*",
    "95% interval": "95% interval*",
    "Subject AUROC": "Test AUROC*",
    "Window F1": "Test window F1*",
}

Row = dict[str, str]


def summary(table: Table) -> list[Row]:
    """The main table."""
    rows, folds = [], len(table.selected.picks) if table.selected else 0
    for cell in table.cells:
        size, seconds = cell.mean("parameters"), cell.mean("train_seconds")
        wins = table.wins(cell) if len(table.cells) > 1 else None
        rows.append(
            {"Rank": str(cell.rank or UNSET)}
            | cell.values
            | {
                "Code": cell.code or UNSET,
                "Seeds": str(len(cell.runs)),
                "Wins": UNSET if wins is None else f"{wins}/{folds}",
                validation_column(table): _number(cell.validation(table.by.key)),
                "Subject F1": _spread(cell, "test/subject_f1"),
                "95% interval": headline.interval(cell.scores),
                "Subject AUROC": _spread(cell, "test/subject_auroc"),
                "Window F1": _spread(cell, "test/sample_f1"),
                "Parameters": UNSET if size is None else f"{size:,.0f}",
                "Training (s)": f"{seconds:,.{int(seconds < 10)}f}" if seconds else UNSET,
            }
            | costs.columns(cell)
            | {PAPER: str(cell.paper or UNSET)}
        )
    return _without_empty_columns(rows)


def starred(rows: list[Row]) -> list[Row]:
    """The rows with their test scores marked as `NOT_FOR_CHOOSING` explains."""
    return [{_STARRED.get(name, name): value for name, value in row.items()} for row in rows]


def validation_column(table: Table) -> str:
    return f"Val. {headline.score_name(table.by.key).removeprefix('subject ')}"


def caption(table: Table) -> str:
    words = (
        f"{NOT_FOR_CHOOSING} They are over {table.cells[0].people} people, as mean ± SD over "
        "seeds, and the interval is that of subject F1."
    )
    if len(table.ranked) > 1:
        words += (
            f" Rows are ranked by mean validation {headline.score_name(table.by.key)}, and Wins "
            "counts the folds that chose each."
        )
    if any(cell.mean("latency_ms") for cell in table.cells):
        words += f" {costs.CAPTION}"
    if any(cell.paper for cell in table.cells):
        words += (
            " A paper's figure was not measured here, and is shown only for a row with the "
            "paper's data, split and settings."
        )
    return words


def details(table: Table) -> list[Row]:
    """The scores that the main table has no room for, and each row's own overrides."""
    keys = {"val/subject_f1": "Validation subject F1", "val/sample_f1": "Validation window F1"}
    keys |= {
        f"test/{name}": f"{title}*"
        for name, title in SCORES.items()
        if name not in ("subject_f1", "subject_auroc", "sample_f1")
    }
    return _without_empty_columns(
        [
            {"Row": cell.label}
            | {title: _spread(cell, key) for key, title in keys.items()}
            | {"Also set": cell.also or UNSET}
            | {"Paper": cell.paper.explanation if cell.paper else UNSET}
            for cell in table.cells
        ]
    )


def by_dataset(table: Table) -> list[Row]:
    """Each dataset's own scores, where several were tested. The nested estimate leads each."""
    columns = {"Subject F1": "subject_f1", "Subject AUROC": "subject_auroc"}
    columns |= {"Window F1": "sample_f1"}
    rows = []
    for dataset in table.run.datasets if len(table.run.datasets) > 1 else []:
        if table.selected and len(table.cells) > 1:
            scores = table.selected.on_dataset(dataset)
            rows.append(
                {"Dataset": dataset, "Row": headline.TITLE}
                | {title: _number(scores.get(name)) for title, name in columns.items()}
                | {PAPER: UNSET}
            )
        rows += [
            {"Dataset": dataset, "Row": cell.label}
            | {title: _spread(cell, f"test/{dataset}/{name}") for title, name in columns.items()}
            | {PAPER: str(compare(cell.runs[0], dataset) or UNSET)}
            for cell in table.cells
        ]
    return _without_empty_columns(rows)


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


def _number(value: float | None) -> str:
    return UNSET if value is None else f"{value:.3f}"


def _spread(cell: Cell, key: str) -> str:
    mean, sd = cell.mean(key), cell.sd(key)
    return _number(mean) + ("" if sd is None else f" ± {sd:.3f}")


def _p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    return [{k: v for k, v in row.items() if any(r[k] != UNSET for r in rows)} for row in rows]
