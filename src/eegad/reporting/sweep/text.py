"""A comparison for the terminal, as Markdown and as LaTeX."""

import re
from collections.abc import Container, Sequence

from eegad.reporting.sweep import costs, headline, rows
from eegad.reporting.sweep.records import notes
from eegad.reporting.sweep.rows import Row
from eegad.reporting.sweep.tables import Comparison, Table
from eegad.reporting.terminal import print_table, say, say_wrapped

_RESEARCH = "For research use only."
_PAIRS_PRINTED = 5
_LESS_NEEDED = (
    *reversed(costs.COLUMNS),
    "Training (s)",
    "Parameters",
    "Test AUROC*",
    "Decided differently",
    "People",
    "Test window F1*",
    rows.PAPER,
    "Seeds",
    "95% interval*",
)
_LATEX = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bracket would be read as a length
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "·": r"$\cdot$",
    "–": "--",
}
# An underscore inside a word, as in patch_lengths, is not emphasis.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&#$~]|(?<![^\W_])_|_(?![^\W_])")


def print_comparison(comparison: Comparison) -> None:
    for table in comparison.tables:
        _print_estimate(table)
        say()
        print_table(rows.starred(rows.summary(table)), _LESS_NEEDED)
        say_wrapped(rows.caption(table), "dim")
        for cell in table.cells:
            if cell.also:
                say(f"{cell.label}: {cell.also}", "dim")
        if datasets := rows.by_dataset(table):
            say()
            print_table(rows.starred(datasets))
        if table.pairs:
            say(f"\n{rows.verdict(table)}")
            print_table(rows.pairs(table)[:_PAIRS_PRINTED], _LESS_NEEDED)
            more = " The page has the other pairs." * (len(table.pairs) > _PAIRS_PRINTED)
            say_wrapped(rows.PAIRS_CAPTION + more, "dim")
    if comparison.left_out:
        say("\nJobs left out", "bold")
    for job in rows.left_out(comparison):
        say(f"{job['Job']}: {job['Status']}. {job['Why']}", "yellow")


def _print_estimate(table: Table) -> None:
    say(f"\n{table.title}", "bold")
    say_wrapped(headline.estimate(table), "bold")
    say_wrapped(headline.method(table))
    for note in notes(table):
        say_wrapped(f"Note: {note}", "yellow")
    if table.command:
        say()
        say_wrapped(headline.refit(table))
        say(f"  {table.command}", "cyan")
    if models := headline.by_model(table):
        say(f"\n{headline.BY_MODEL}", "bold")
        print_table(models, _LESS_NEEDED)
        say_wrapped(headline.BY_MODEL_CAPTION, "dim")


def markdown(comparison: Comparison) -> str:
    parts = []
    for table in comparison.tables:
        parts += [f"## {escape_markdown(table.title)}"]
        parts += [f"**{escape_markdown(headline.estimate(table))}**"]
        parts += [escape_markdown(headline.method(table))]
        parts += ["\n".join(f"- {escape_markdown(note)}" for note in notes(table))]
        if table.command:
            parts += [escape_markdown(headline.refit(table))]
            parts += ["\n".join(f"    {line}" for line in table.command.splitlines())]
        if models := headline.by_model(table):
            parts += [f"### {headline.BY_MODEL}", _markdown_table(models)]
            parts += [headline.BY_MODEL_CAPTION]
        parts += ["### Rows", _markdown_table(rows.starred(rows.summary(table)))]
        parts += [escape_markdown(rows.caption(table))]
        parts += [_markdown_table(rows.starred(rows.by_dataset(table)))]
        parts += [_markdown_table(rows.details(table))]
        if table.pairs:
            parts += ["### Paired tests", escape_markdown(rows.verdict(table))]
            parts += [_markdown_table(rows.pairs(table)), rows.PAIRS_CAPTION]
    if comparison.left_out:
        parts += ["## Jobs left out", _markdown_table(rows.left_out(comparison))]
    return "\n\n".join(filter(None, [*parts, _RESEARCH])) + "\n"


def latex(comparison: Comparison) -> str:
    """The main tables, to `\\input` in a document that loads booktabs and graphicx."""
    lines = [rf"% {_RESEARCH} Needs \usepackage{{booktabs,graphicx}}."]
    for table in comparison.tables:
        caption = [f"{table.title}.", headline.method(table)]
        caption += [rows.caption(table), *notes(table)]
        summary = rows.starred(rows.summary(table))
        lines += _latex_table(summary, caption, table.cells[0].values, headline.estimate(table))
        if models := headline.by_model(table):
            caption = [f"{table.title}.", f"{headline.BY_MODEL}.", headline.BY_MODEL_CAPTION]
            lines += _latex_table(models, caption, ("Model", "Best by validation"))
        if table.command:
            lines += [f"% {' '.join(w.split())}" for w in (headline.refit(table), table.command)]
    for job in rows.left_out(comparison):
        lines.append(f"% Left out: {escape_latex(job['Job'])} ({job['Status']})")
    return "\n".join(lines) + "\n"


def escape_markdown(words: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(words.split()))


def escape_latex(words: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(words.split()))


def _markdown_table(table: Sequence[Row]) -> str:
    if not table:
        return ""
    lines = [list(table[0]), ["---"] * len(table[0]), *(list(row.values()) for row in table)]
    return "\n".join(f"| {' | '.join(map(escape_markdown, line))} |" for line in lines)


def _latex_table(
    table: Sequence[Row], caption: Sequence[str], text_columns: Container[str], lead: str = ""
) -> list[str]:
    """`lead` spans the table above its header."""
    columns = "".join("l" if name in text_columns else "r" for name in table[0])
    spanning = rf"\multicolumn{{{len(columns)}}}{{l}}{{\textbf{{{escape_latex(lead)}}}}} \\"
    return [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape_latex(' '.join(caption))}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *([spanning, r"\midrule"] if lead else []),
        _latex_row(list(table[0])),
        r"\midrule",
        *(_latex_row(list(row.values())) for row in table),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(escape_latex, cells)) + r" \\"
