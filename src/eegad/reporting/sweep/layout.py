"""What the report of a sweep says, as one document from which every format is rendered."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from eegad.evaluation.nested import Criterion
from eegad.reporting import document as doc
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.control_layout import control_blocks
from eegad.reporting.sweep.jobs import started_by
from eegad.reporting.sweep.papers import compare
from eegad.reporting.sweep.selection import Selection, score_name
from eegad.reporting.sweep.settings import UNSET, listed
from eegad.reporting.sweep.tables import Comparison, Table

Row = dict[str, str]

_NESTED = "Nested estimate"
_BY_MODEL = "Nested estimate of each model"
_BY_MODEL_CAPTION = (
    "Each model's settings are chosen among its own rows, in the same way. To pick the best model "
    "from this table is again to choose on test people; the estimate above includes that choice."
)
NOT_FOR_CHOOSING = "Test scores are not for choosing a row: the best of several is too high."
_IN_THE_ESTIMATE = ("subject_f1", "subject_accuracy", "subject_auroc")
_CARDS = (
    "subject_f1",
    "subject_accuracy",
    "subject_auroc",
    "subject_sensitivity",
    "subject_specificity",
)

COST_KEYS = ("macs", "weight_bytes", "activation_bytes", "latency_ms", "window_seconds")
_COST_COLUMNS = ("MACs", "Memory", "Latency (ms)", "Window (s)")
_SPENT = ("Parameters", "Training (s)", *_COST_COLUMNS)
_COST_CAPTION = (
    "MACs, memory (weights and activations) and latency are those of one window on one CPU thread; "
    "only latency includes the extraction of features."
)

_ALPHA = 0.05
PAPER = "Paper's F1, full dataset"
_PAIRS_CAPTION = (
    "Each test compares these trained models on these people, not the methods: training again "
    "gives other models, so two equally good methods reach p < 0.05 more often than 5% of the "
    "time. A large p does not show that two rows are equal. The tests are two-sided permutation "
    "tests of subject F1 that exchange the two rows' decisions person by person, with Holm's "
    "correction for every possible pair of rows."
)
_STAR_MEANS = f"* {NOT_FOR_CHOOSING}"
_STARRED = {
    "Subject F1": "Test F1*",
    "95% interval": "95% interval*",
    "Subject AUROC": "Test AUROC*",
    "Window F1": "Test window F1*",
}
_PAIRS_PRINTED = 5
# The columns that a narrow terminal loses, in this order.
_LESS_NEEDED = (
    *reversed(_COST_COLUMNS),
    "Training (s)",
    "Parameters",
    "Test AUROC*",
    "Decided differently",
    "People",
    "Test window F1*",
    PAPER,
    "Seeds",
    "95% interval*",
)
_AS_HTML: Sequence[doc.Format] = ("page", "notebook")
_IN_DETAIL: Sequence[doc.Format] = ("page", "markdown", "terminal")


def lay_out(
    comparison: Comparison, plots: Sequence[Sequence[doc.Picture]] = (), folder: Path | None = None
) -> doc.Document:
    """The whole report. `plots` holds each table's figures, and links to the runs start from
    `folder`, by default the sweep's own."""
    tables = comparison.tables
    sections = []
    for index, table in enumerate(tables):
        runs = _runs(comparison, table, folder or comparison.root)
        sections.append(_section(table, plots[index] if plots else (), runs))
    if comparison.left_out:
        sections.append(_left_out_section(comparison))
    n_runs = sum(
        len(cell.runs) for table in tables for cell in [*table.cells, *table.controls.cells]
    )
    swept = ", ".join(dict.fromkeys(key for table in tables for key in table.swept))
    subtitle = f"{n_runs} finished run{'s' * (n_runs != 1)}" + (swept and f" · swept: {swept}")
    return doc.Document(comparison.root.resolve().name, subtitle, _notices(comparison), sections)


def _notices(comparison: Comparison) -> list[doc.Notice]:
    notices = []
    if names := [
        f"job {comparison.name(job.folder)} ({job.status})"
        for job in comparison.left_out
        if job.status in ("failed", "unfinished", "interrupted", "unreadable", "waiting")
    ]:
        words = f"{', '.join(names)}. The reasons are at the end of the page."
        notices.append(doc.Notice("No result from", words, "danger"))
    if (count := len(comparison.tables)) > 1:
        words = "They differ in data, classes or split, so their scores cannot be compared."
        notices.append(doc.Notice(f"These runs fall into {count} tables.", words, "info"))
    return notices


def _section(
    table: Table, plots: Sequence[doc.Picture], runs: list[dict[str, object]]
) -> doc.Section:
    """One table of comparable rows. Whatever has no rows or no command is left out by the
    renderers."""
    choices = table.selected.choices if table.selected and len(table.cells) > 1 else []
    chosen = [{name.title(): value for name, value in choice.items()} for choice in choices]
    rows = _starred(summary(table))
    scores = [{k: v for k, v in row.items() if k not in _SPENT} for row in rows]
    spent = [{k: v for k, v in row.items() if k in _SPENT} for row in rows]
    costs = [{"Row": cell.label} | own for cell, own in zip(table.cells, spent, strict=True)]
    cost_caption = _COST_CAPTION * any(cell.mean("latency_ms") for cell in table.cells)
    blocks: list[doc.Block] = [
        _headline(table),
        doc.Command(_refit_words(table), table.command or ""),
        doc.Table(
            _BY_MODEL,
            _by_model(table),
            _BY_MODEL_CAPTION,
            text_columns=("Model", "Best by validation"),
            optional_columns=_LESS_NEEDED,
        ),
        doc.Table(
            "Rows",
            rows,
            _summary_caption(table, cost_caption),
            main=True,
            text_columns=list(table.cells[0].values),
            optional_columns=_LESS_NEEDED,
            formats=["markdown", "latex", "terminal"],
        ),
        # A page is too narrow for both the scores and the costs.
        doc.Table("Rows", scores, _summary_caption(table), formats=_AS_HTML),
        doc.Table("Size and cost", costs if any(spent) else [], cost_caption, formats=_AS_HTML),
        # The terminal has no table of other scores, which is where the files show these.
        *(doc.Line(f"{c.label}: {c.also}", formats=["terminal"]) for c in table.cells if c.also),
        *control_blocks(table.controls),
        doc.Pictures(plots),
        doc.Table("By dataset", _starred(_by_dataset(table)), formats=_IN_DETAIL),
        doc.Table(
            "Paired tests",
            pairs(table),
            _PAIRS_CAPTION,
            introduction=_verdict(table),
            optional_columns=_LESS_NEEDED,
            most_printed=_PAIRS_PRINTED,
            formats=_IN_DETAIL,
        ),
        doc.Table("Other scores", _other_scores(table), _STAR_MEANS, formats=["page", "markdown"]),
        doc.Table("The row chosen in each fold", chosen, folded=True, formats=["page"]),
        doc.Command(
            "The runs were made by:",
            "\n".join(started_by([r for c in table.cells for r in c.runs])),
            formats=["page", "markdown"],
        ),
        doc.Table("Each run", runs, folded=True, formats=["page"]),
    ]
    return doc.Section(table.title, blocks)


def _left_out_section(comparison: Comparison) -> doc.Section:
    """A table, or a line for each job where a reason is too long for one."""
    jobs = _left_out(comparison)
    blocks: list[doc.Block] = [doc.Table("", jobs, formats=["page", "notebook", "markdown"])]
    for job in jobs:
        name, status = job["Job"], job["Status"]
        blocks += [
            doc.Line(f"{name}: {status}. {job['Why']}", warning=True, formats=["terminal"]),
            doc.Line(f"Left out: {name} ({status})", formats=["latex"]),
        ]
    return doc.Section("Jobs left out", blocks)


# The nested estimate, in words


def _headline(table: Table) -> doc.Headline:
    scores = table.selected.scores if table.selected else {}
    cards = [
        (
            table.run.score_titles[name],
            f"{scores[name]:.3f}",
            f"95% interval {_interval(scores, name)}",
        )
        for name in _CARDS
        if name in scores
    ]
    return doc.Headline(
        _NESTED, estimate(table), cards, method(table), table.warnings, limits(table)
    )


def estimate(table: Table) -> str:
    """The line that leads a table."""
    if table.selected is None:
        return f"{_NESTED}: none, because no row has a validation {score_name(table.by.key)}."
    scores = table.selected.scores
    rest = [f"{score_name(n)} {scores[n]:.3f}" for n in _IN_THE_ESTIMATE[1:] if n in scores]
    return (
        f"{_NESTED}: subject F1 {scores['subject_f1']:.3f} (95% interval {_interval(scores)}), "
        f"{', '.join(rest)}."
    )


def method(table: Table) -> str:
    """How the estimate was made."""
    selected, by = table.selected, table.by
    if selected is None:
        return (
            "Without validation people there is no honest way to choose among these rows, so they "
            "are neither ranked nor plotted. Report all of them, or one that you chose beforehand."
            + " To choose, train with validation people, as in split.validation=0.2."
            * (table.run.config.get("split", {}).get("validation") == 0)
        )
    people = selected.pooled.people
    if collapsed := [run for run in selected.pooled.runs if run.collapse]:
        which = f" with seed{'s' * (len(collapsed) > 1)} {listed([run.seed for run in collapsed])}"
        which *= len(selected.pooled.runs) > 1
        return (
            f"This is no score to report: the chosen models have collapsed{which}, and gave all of "
            "a fold's test people one class. The warning says what to try."
        )
    if len(selected.candidates) == 1:
        why = "There is one row" if len(table.cells) == 1 else "Only one row can be chosen"
        return f"{why}, so this is the test score of {selected.winner.label} on {people} people."
    use = (
        "The search may have raised it." if table.search_may_bias else "It is the score to report."
    )
    if len({cell.first_alike for cell in selected.candidates}) == 1:
        return (
            "The rows are identical, so nothing was chosen. This is the test score of each of them "
            f"on {people} people. {use}"
        )
    folds, tied = len(selected.picks), sum(pick.tied for pick in selected.picks)
    seeds = len(selected.pooled.runs)
    place = "split" if seeds == folds else "fold"
    choice = f"the row with the {_best(by)} {score_name(by.key)}"
    if folds == 1:
        sentences = [
            f"The validation people chose {choice}.",
            f"The estimate is that row's test score on {people} people.",
        ]
    else:
        sentences = [
            f"In each of the {folds} {place}s, the {place}'s own validation people chose {choice}.",
            f"The estimate pools the chosen rows' test decisions on {people} people.",
        ]
    sentences.append(use)
    if tied:
        where = f" in {_some_of(tied, folds, place)}" * (folds > 1)
        deciding = " and then by ".join(map(score_name, by.keys[1:]))
        sentences.append(f"The best rows were tied{where}. Ties are broken by {deciding}.")
    return " ".join(sentences)


def _some_of(count: int, total: int, noun: str) -> str:
    if count < total:
        return f"{count} of the {total} {noun}s"
    return f"every {noun}" if total > 1 else f"the only {noun}"


def limits(table: Table) -> list[str]:
    """What qualifies the estimate."""
    selected, notes = table.selected, [table.search_note] if table.search_note else []
    if selected is None:
        return notes
    if absent := [cell.label for cell in table.cells if cell not in selected.candidates]:
        notes.append(
            f"These rows could not be chosen and have no rank: {'; '.join(absent)}. They have no "
            f"validation {score_name(table.by.key)}, as with a model that also fits on its "
            "validation people."
        )
    if selected.rare_seeds:
        notes.append(
            f"The estimate uses seeds {listed(selected.pooled.seeds)}. It leaves out "
            f"{listed(selected.rare_seeds)}, which at most half of the rows have."
        )
    if short := sum(pick.rivals < len(selected.candidates) for pick in selected.picks):
        notes.append(
            f"Some rows have no run in {_some_of(short, len(selected.picks), 'fold')}, so the "
            "choice there was among the others."
        )
    windows = {cell.runs[0].config.get("data", {}).get("window") for cell in selected.candidates}
    if table.by.over_windows and len(windows) > 1:
        notes.append(
            f"The rows differ in window length, and {table.by.key} is a score over windows, which "
            "favours long ones. A score over people, such as val/subject_f1, is fairer."
        )
    return notes


def notes(table: Table) -> list[str]:
    """Everything that qualifies a table's scores."""
    return [*table.warnings, *limits(table)]


def _refit_words(table: Table) -> str:
    """The words before the command that fits the winner."""
    if table.selected is None or table.command is None:
        return ""
    winner = table.selected.winner
    words = "To fit it on everyone"
    if winner.identical:
        words = f"No one row is best: {winner.shared_label}. To fit one of these on everyone"
    elif len(table.selected.candidates) > 1:
        name = score_name(table.by.key)
        words = f"{winner.label} has the {_best(table.by)} mean validation {name}. {words}"
    if winner.over_folds(table.by.key):
        trained = any(fold.get("epochs") for fold in winner.runs[0].folds)
        purpose = "choose the epoch and to calibrate" if trained else "calibrate"
        words += f" (some people still validate, to {purpose})"
    return f"{words}:"


def _best(by: Criterion) -> str:
    return "lowest" if by.lowest_wins else "highest"


# The tables, as rows of text


def _by_model(table: Table) -> list[dict[str, str]]:
    return [
        {"Model": model, "Rows": str(sum(cell.model == model for cell in table.cells))}
        | _model_row(selected)
        for model, selected in table.models.items()
    ]


def _model_row(selected: Selection | None) -> dict[str, str]:
    names = ("Seeds", "Nested F1", "95% interval", "Best by validation")
    if selected is None:
        return dict.fromkeys(names, UNSET)
    scores, winner = selected.scores, selected.winner
    values = (
        str(len(selected.pooled.runs)),
        f"{scores['subject_f1']:.3f}",
        _interval(scores),
        winner.shared_label
        if winner.identical
        else winner.label.removeprefix(winner.model).strip() or UNSET,
    )
    return dict(zip(names, values, strict=True))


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
                _validation_column(table): _number(cell.validation(table.by.key)),
                "Subject F1": _spread(cell, "test/subject_f1"),
                "95% interval": _interval(cell.scores),
                "Subject AUROC": _spread(cell, "test/subject_auroc"),
                "Window F1": _spread(cell, "test/sample_f1"),
                "Parameters": UNSET if size is None else f"{size:,.0f}",
                "Training (s)": f"{seconds:,.{int(seconds < 10)}f}" if seconds else UNSET,
            }
            | _costs(cell)
            | {PAPER: str(cell.paper or UNSET)}
        )
    return _without_empty_columns(rows)


def _validation_column(table: Table) -> str:
    return f"Val. {score_name(table.by.key).removeprefix('subject ')}"


def _summary_caption(table: Table, on_cost: str = "") -> str:
    words = (
        f"{_STAR_MEANS} They are over {table.cells[0].people} people, as mean ± SD over "
        "seeds, and the interval is that of subject F1."
    )
    if len(table.ranked) > 1:
        words += (
            f" Rows are ranked by mean validation {score_name(table.by.key)}, and Wins "
            "counts the folds that chose each."
        )
    words += on_cost and f" {on_cost}"
    if any(cell.paper for cell in table.cells):
        words += (
            " A paper's figure was not measured here, and is shown only for a row with the "
            "paper's data, split and settings."
        )
    return words


def _costs(cell: Cell) -> dict[str, str]:
    macs, weights, activations, latency, seconds = values = [cell.mean(key) for key in COST_KEYS]
    if None in values:
        return dict.fromkeys(_COST_COLUMNS, UNSET)
    memory = _prefixed((weights or 0) + (activations or 0)) + "B"
    shown = _prefixed(macs).strip() if macs else UNSET, memory, f"{latency:.1f}", f"{seconds:g}"
    return dict(zip(_COST_COLUMNS, shown, strict=True))


def _by_dataset(table: Table) -> list[Row]:
    """Each dataset's own scores, where several were tested. The nested estimate leads each."""
    columns = {"Subject F1": "subject_f1", "Subject AUROC": "subject_auroc"}
    columns |= {"Window F1": "sample_f1"}
    rows = []
    for dataset in table.run.datasets if len(table.run.datasets) > 1 else []:
        if table.selected and len(table.cells) > 1:
            scores = table.selected.on_dataset(dataset)
            rows.append(
                {"Dataset": dataset, "Row": _NESTED}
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
    """The paired tests, smallest p first."""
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


def _verdict(table: Table) -> str:
    differing = sum(pair.adjusted < _ALPHA for pair in table.pairs)
    if len(table.pairs) == 1:
        return f"The two rows {'differ' if differing else 'do not differ'} at p < {_ALPHA}."
    verb = "differ" if differing > 1 else "differs"
    return (
        f"{differing or 'None'} of the {len(table.pairs)} tested pairs {verb} at p < {_ALPHA} "
        "after Holm's correction."
    )


def _other_scores(table: Table) -> list[Row]:
    """The scores that the main table has no room for, and each row's own overrides."""
    keys = {"val/subject_f1": "Validation subject F1", "val/sample_f1": "Validation window F1"}
    keys |= {
        f"test/{name}": f"{title}*"
        for name, title in table.run.score_titles.items()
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


def _runs(comparison: Comparison, table: Table, folder: Path) -> list[dict[str, object]]:
    """Each run, with a link from `folder` to its own page."""
    return [
        {
            "Job": doc.Link(
                comparison.name(run.folder),
                Path(os.path.relpath(run.folder, folder), "report.html"),
            ),
            "Row": cell.label,
            "Seed": str(run.info.get("seed")),
            "Test F1*": run.metrics["test/subject_f1"],
            "95% interval*": run.interval("test/subject_f1"),
            "Device": run.info.get("device"),
            "Commit": run.commit,
        }
        for cell in table.cells
        for run in cell.runs
    ]


def _left_out(comparison: Comparison) -> list[Row]:
    return [
        {
            "Job": comparison.name(job.folder),
            "Status": job.status,
            "Why": job.reason,
            "Overrides": job.overrides or UNSET,
        }
        for job in comparison.left_out
    ]


# Cells and columns


def _starred(rows: list[Row]) -> list[Row]:
    """The rows with their test scores marked as not for choosing."""
    return [{_STARRED.get(name, name): value for name, value in row.items()} for row in rows]


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    return [{k: v for k, v in row.items() if any(r[k] != UNSET for r in rows)} for row in rows]


def _number(value: float | None) -> str:
    return UNSET if value is None else f"{value:.3f}"


def _spread(cell: Cell, key: str) -> str:
    mean, sd = cell.mean(key), cell.sd(key)
    return _number(mean) + ("" if sd is None else f" ± {sd:.3f}")


def _p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _interval(scores: Mapping[str, float], name: str = "subject_f1") -> str:
    return f"{scores[f'{name}_low']:.2f}–{scores[f'{name}_high']:.2f}"


def _prefixed(value: float) -> str:
    """Three digits and a decimal prefix: `1.54 M`."""
    value = float(f"{value:.3g}")
    for size, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g} {prefix}"
    return f"{value:g} "
