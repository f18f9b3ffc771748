"""A comparison for the terminal, as Markdown and as LaTeX."""

import re
from collections.abc import Sequence

from eegad.reporting.sweep import rows
from eegad.reporting.sweep.rows import Row
from eegad.reporting.sweep.tables import Comparison
from eegad.reporting.terminal import print_table, say

_RESEARCH = "For research use only."
_PAIRS_PRINTED = 5
_LESS_NEEDED = (
    "Training (s)",
    "Parameters",
    "Subject AUROC",
    "Decided differently",
    "People",
    "Window F1",
    "Seeds",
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
        say(f"\n{table.title}", "bold")
        print_table(rows.summary(table), _LESS_NEEDED)
        say(rows.caption(table), "dim")
        for cell in table.cells:
            if cell.also:
                say(f"{cell.label}: {cell.also}", "dim")
        for warning in table.warnings:
            say(f"Note: {warning}", "yellow")
        if datasets := rows.by_dataset(table):
            say()
            print_table(datasets)
        if table.pairs:
            say(f"\n{rows.verdict(table)}")
            print_table(rows.pairs(table)[:_PAIRS_PRINTED], _LESS_NEEDED)
        if len(table.pairs) > _PAIRS_PRINTED:
            say("The page has the other pairs.", "dim")
    if comparison.left_out:
        say("\nJobs left out", "bold")
    for job in rows.left_out(comparison):
        say(f"{job['Job']}: {job['Status']}. {job['Why']}", "yellow")


def markdown(comparison: Comparison) -> str:
    parts = []
    for table in comparison.tables:
        parts += [f"## {escape_markdown(table.title)}", _markdown_table(rows.summary(table))]
        parts += [escape_markdown(rows.caption(table))]
        parts += ["\n".join(f"- {escape_markdown(warning)}" for warning in table.warnings)]
        parts += [_markdown_table(rows.by_dataset(table)), _markdown_table(rows.details(table))]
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
        summary = rows.summary(table)
        columns = "".join("l" if name in table.cells[0].values else "r" for name in summary[0])
        caption = " ".join([f"{table.title}.", rows.caption(table), *table.warnings])
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escape_latex(caption)}}}",
            r"\resizebox{\linewidth}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            _latex_row(list(summary[0])),
            r"\midrule",
            *(_latex_row(list(row.values())) for row in summary),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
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


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(escape_latex, cells)) + r" \\"
