"""Text and tables as LaTeX. Users' text stays text, and a table fits the page at its own size."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from eegad.reporting.document import Ask, Cite, Part, See

ARTICLE_WIDTH = 37.0  # the text of LaTeX's `article`, in ems of its small font
_GAP = 1.1  # ems between two columns
_WIDEST_TEXT, _NARROWEST_TEXT = 20.0, 11.0
_LINES_PER_FLOAT = 30
_LONGEST_PIECE = 14  # characters of a word, after which a line may break anywhere in it

_GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "theta", "mu", "tau")
_SPECIAL = {
    **{character: rf"\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after a row's \\, a bracket would be read as a length
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "−": "$-$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "–": "--",
    "’": "'",
    **{unicodedata.lookup(f"greek small letter {name}"): rf"$\{name}$" for name in _GREEK},
}
_LATIN = re.compile(r"[ -~À-ÏÑ-Ýß-ïñ-ýÿŁł]")  # what every font encoding can set
# pdflatex stops at a character that it has no definition for. This prints its code instead.
_ANY_CHARACTER = (
    r"\DeclareRobustCommand{\eegadchar}[2]{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else\allowbreak{[}U+#2{]}\fi\fi}"
)


def escape_latex(words: str) -> str:
    """The words on one line, with nothing that LaTeX would read as a command."""
    words = unicodedata.normalize("NFC", " ".join(words.split()))
    return "".join(map(_character, re.findall(r"-(?=-)-*|.", words)))


def _character(character: str) -> str:
    if character.startswith("--"):
        return "{}".join(character)
    if character in _SPECIAL or _LATIN.match(character):
        return _SPECIAL.get(character, character)
    if not character.isprintable():
        return ""
    return rf"\eegadchar{{{character}}}{{{ord(character):04X}}}"


def breakable(words: str) -> str:
    """As `escape_latex`, and a line may break inside a long word, such as a dotted path."""

    def pieces(word: str) -> list[str]:
        if len(word) <= _LONGEST_PIECE:
            return [word]
        parts = re.findall(r"[^.,/=]*[.,/=]+|[^.,/=]+", word)
        return [p for part in parts for p in (list(part) if len(part) > 18 else [part])]

    return " ".join(r"\allowbreak{}".join(map(escape_latex, pieces(w))) for w in words.split())


def part(part: Part) -> str:
    """A part of a paragraph, in a document that defines `\\ask`."""
    match part:
        case Cite():
            return rf"\cite{{{','.join(part.keys)}}}"
        case Ask():
            return rf"\ask{{{breakable(part.words)}}}"
        case See():
            return rf"({part.kind}~\ref{{{part.kind.lower()}:{part.name}}})"
    return breakable(part)


def source(lines: Iterable[str]) -> str:
    """A file of these lines, with the definition that its escaped text may need."""
    text = "\n".join(lines) + "\n"
    return f"{_ANY_CHARACTER}\n{text}" if r"\eegadchar" in text else text


class _Column(NamedTuple):
    """`width` is in ems. What is wider is wrapped."""

    name: str
    cells: Sequence[str]
    left: bool
    width: float


def table(
    rows: Sequence[Mapping[str, str]],
    text_columns: Sequence[str],
    caption: str,
    *,
    lead: str = "",
    label: str = "",
    width: float = ARTICLE_WIDTH,
) -> list[str]:
    """Floats that need only booktabs. `lead` stands in bold above the header.

    Columns that do not fit into `width` ems continue underneath, beside those that name the rows,
    and rows that do not fit on a page continue in another float.
    """
    columns = [_column(name, [row[name] for row in rows], name in text_columns) for name in rows[0]]
    pieces = [
        (_tabular(panel, span), 3 + sum(_height(panel, row) for row in span))
        for panel in _panels(columns, width)
        for span in _spans(panel)
    ]
    floats: list[list[str]] = [[rf"\textbf{{{breakable(lead)}}}\par\smallskip"] if lead else []]
    used = len(caption + lead) / (2 * width)
    for index, (lines, height) in enumerate(pieces):
        if index and used + height > _LINES_PER_FLOAT + 8:
            floats, used = [*floats, []], 0
        floats[-1] += lines
        used += height
    first = rf"\caption{{{breakable(caption)}}}" + (label and rf"\label{{{label}}}")
    return [
        line
        for index, body in enumerate(floats)
        for line in (
            r"\begin{table}[htbp]",
            r"\centering",
            r"\tablename~\thetable, continued.\par" if index else first,
            rf"\smallskip\small\setlength{{\tabcolsep}}{{{_GAP / 2}em}}",
            *body,
            r"\end{table}",
        )
    ]


def _ems(words: str) -> float:
    """A little more than the width of the words in Computer Modern."""
    widths = {**dict.fromkeys(" .,:;()[]!|'iljft-", 0.36), **dict.fromkeys("MWm%@&#", 1.0)}
    widths |= dict.fromkeys("±×−<>=+w", 0.8) | dict.fromkeys("0123456789–", 0.5)
    return sum(
        widths.get(c, (0.78 if c.isupper() else 0.55) if _LATIN.match(c) else 4.6) for c in words
    )


def _column(name: str, cells: Sequence[str], left: bool) -> _Column:
    header = min(max(map(_ems, name.split() or [""])), _NARROWEST_TEXT)
    return _Column(name, cells, left, min(max(header, *map(_ems, cells)), _WIDEST_TEXT))


def _span(columns: Iterable[_Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _panels(columns: list[_Column], width: float) -> list[list[_Column]]:
    """The columns in groups that each fit the width."""
    for most in range(int(_WIDEST_TEXT), int(_NARROWEST_TEXT) - 1, -1):
        narrowed = [c._replace(width=min(c.width, most)) if c.left else c for c in columns]
        if _span(narrowed) <= width:
            spare = (width - _span(narrowed)) / len(columns)  # lets headers stay on one line
            return [[_widened(column, spare) for column in narrowed]]
    named = 1 + max((index for index, column in enumerate(columns) if column.left), default=0)
    keys, rest = narrowed[:named], narrowed[named:]
    first = narrowed[0]
    if _span(keys) > 0.4 * width and len(set(first.cells)) == len(first.cells):
        keys, rest = [first], narrowed[1:]
    elif _span(keys) > 0.4 * width:
        numbers = [str(row + 1) for row in range(len(columns[0].cells))]
        keys, rest = [_column("Row", numbers, False)], narrowed
    panels = [list(keys)]
    for column in rest:
        if _span([*panels[-1], column]) > width:
            panels.append(list(keys))
        panels[-1].append(column)
    return panels


def _widened(column: _Column, spare: float) -> _Column:
    return column._replace(width=max(column.width, min(_ems(column.name), column.width + spare)))


def _height(panel: Sequence[_Column], row: int) -> int:
    """In lines. Wrapped text does not fill them."""
    shares = [_ems(column.cells[row]) / column.width for column in panel if column.width]
    return max(1 if share <= 1 else math.ceil(1.2 * share) for share in shares)


def _spans(panel: Sequence[_Column]) -> list[list[int]]:
    """The rows in groups that each fit a page."""
    spans: list[list[int]] = [[]]
    for row in range(len(panel[0].cells)):
        if spans[-1] and sum(_height(panel, r) for r in (*spans[-1], row)) > _LINES_PER_FLOAT:
            spans.append([])
        spans[-1].append(row)
    return spans


def _tabular(panel: Sequence[_Column], rows: Sequence[int]) -> list[str]:
    def cell(column: _Column, words: str, anchor: str) -> str:
        if _ems(words) <= column.width:
            return escape_latex(words)
        side = r"\raggedright" if column.left else r"\raggedleft"
        return (
            rf"\parbox[{anchor}]{{{column.width:.1f}em}}{{{side}\strut {breakable(words)}\strut}}"
        )

    return [
        rf"\begin{{tabular}}{{{''.join('l' if column.left else 'r' for column in panel)}}}",
        r"\toprule",
        " & ".join(cell(column, column.name, "b") for column in panel) + r" \\",
        r"\midrule",
        *(" & ".join(cell(c, c.cells[row], "t") for c in panel) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}\par\medskip",
    ]
