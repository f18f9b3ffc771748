"""One self-contained HTML page, built from blocks. Every plain string is escaped."""

import base64
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from eegad.commandline.arguments import running_command
from eegad.provenance.releases import __version__
from eegad.reporting.figures import png
from eegad.storage.files import write_text

MISSING = "–"
_PIXELS_PER_INCH = 105
_LONG_CELL = 40  # characters, above which a cell wraps
_NUMERIC = re.compile(r"[-+−<]?\d[\d.,e%±()\[\]–+\-/ ]*(to [-+\d.]+|[kMG]?B?)")

_TEMPLATES = Environment(
    loader=PackageLoader("eegad.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_BLOCKS: Any = _TEMPLATES.get_template("blocks.html").module


class Card(NamedTuple):
    label: str
    value: str
    detail: str = ""


def render(title: str, blocks: Iterable[str], subtitle: str = "") -> str:
    return _TEMPLATES.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        blocks=_present(blocks),
        version=__version__,
        command=running_command.get(),
    )


def write(path: Path, title: str, blocks: Iterable[str], subtitle: str = "") -> Path:
    write_text(path, render(title, blocks, subtitle))
    return path


def section(title: str, *blocks: str) -> Markup:
    """A titled panel. Empty blocks are dropped, and so is a section that has no others."""
    return _BLOCKS.section(title, _present(blocks)) if any(blocks) else Markup()


def grid(*blocks: str) -> Markup:
    """Blocks side by side, or stacked on a narrow screen."""
    return _BLOCKS.grid(_present(blocks)) if any(blocks) else Markup()


def stack(*blocks: str) -> Markup:
    """Blocks below one another, as one cell of a grid."""
    return Markup("<div>{}</div>").format(Markup().join(_present(blocks)))


def details(summary: str, *blocks: str) -> Markup:
    """Blocks that the reader unfolds."""
    return _BLOCKS.details(summary, _present(blocks)) if any(blocks) else Markup()


def heading(words: str) -> Markup:
    return Markup("<h3>{}</h3>").format(words)


def text(words: str) -> Markup:
    return Markup("<p>{}</p>").format(words)


def caption(words: str) -> Markup:
    return Markup('<p class="caption">{}</p>').format(words)


def code(words: str) -> Markup:
    return Markup("<pre>{}</pre>").format(words)


def mark(words: str) -> Markup:
    """Words that stand out, as in a table cell."""
    return Markup("<mark>{}</mark>").format(words)


def link(words: str, path: Path) -> Markup:
    """A link to a file, given relative to the page."""
    return Markup('<a href="{}">{}</a>').format(quote(path.as_posix()), words)


def note(
    words: str,
    level: Literal["info", "good", "warning", "danger"] = "info",
    title: str = "",
    items: Sequence[str] = (),
) -> Markup:
    return _BLOCKS.note(words, level, title, items)


def caveats(items: Sequence[str]) -> Markup:
    """What the reader must know before the figures, if anything."""
    return note("", "warning", "Read this first", items) if items else Markup()


def cards(items: Sequence[Card]) -> Markup:
    return _BLOCKS.cards(items) if items else Markup()


def facts(items: Mapping[str, Any]) -> Markup:
    """Names and values; those that are None are left out."""
    return _BLOCKS.facts([(name, cell(v)) for name, v in items.items() if v is not None])


def table(rows: Sequence[Mapping[str, Any]], caption: str = "") -> Markup:
    """A table that scrolls where it does not fit. The rows' keys are its columns."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[cell(row.get(name)) for name in names] for row in rows]
    numeric = [
        all(c == MISSING or _NUMERIC.fullmatch(c) for c in column)
        for column in zip(*cells, strict=True)
    ]
    body = [[(c, "n" if n else _wrap(c)) for c, n in zip(r, numeric, strict=True)] for r in cells]
    return _BLOCKS.table(zip(names, numeric, strict=True), body, caption) if rows else Markup()


def confusion(counts: Sequence[Sequence[int]], classes: Sequence[str], caption: str) -> Markup:
    """`(true, predicted)` counts, shaded by their share of the true class."""
    rows = [[(cell(count), count / max(1, sum(row))) for count in row] for row in counts]
    return _BLOCKS.confusion(classes, rows, caption)


def bar(shares: Iterable[float], colors: Iterable[str]) -> Markup:
    """A small stacked bar of fractions, for a table cell."""
    return _BLOCKS.bar([(f"{100 * s:.1f}", c) for s, c in zip(shares, colors, strict=True)])


def figure(drawing: Figure, alt: str, caption: str = "") -> Markup:
    """Embed a figure. `alt` says what it shows to someone who cannot see it."""
    width = round(drawing.get_figwidth() * _PIXELS_PER_INCH)
    return _BLOCKS.figure(base64.b64encode(png(drawing)).decode(), width, alt, caption)


def drawing(svg: Markup, caption: str = "") -> Markup:
    """An inline SVG as a figure."""
    shape = Markup("<figure>{}<figcaption>{}</figcaption></figure>")
    return shape.format(svg, caption) if svg else Markup()


def cell(value: Any) -> str:
    """A value as text: three decimals, thousands apart, and a dash for None or NaN."""
    if isinstance(value, str):
        return value or MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        return MISSING if math.isnan(value) else f"{float(value):.3f}"
    return MISSING if value is None else str(value)


def _wrap(words: str) -> str:
    return "long" if len(words) > _LONG_CELL and not isinstance(words, Markup) else ""


def _present(blocks: Iterable[str]) -> list[Markup]:
    return [block if isinstance(block, Markup) else text(block) for block in blocks if block]
