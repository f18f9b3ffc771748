"""Text and tables for the terminal."""

import re
import sys
from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_UNLIMITED = 10_000


def say(words: str = "", style: str = "") -> None:
    """Print words as they are: no markup, no control codes, and no break inside a path."""
    Console(soft_wrap=True).print(_literal(words), style=style)


def as_note(text: str) -> str:
    return text if text.startswith("Warning: ") else f"Note: {text}"


def say_wrapped(words: str, style: str = "") -> None:
    """Print a paragraph, which a terminal gets broken between words."""
    screen = Console()
    screen.print(_literal(words), style=style, soft_wrap=not screen.is_terminal)


def print_table(rows: Sequence[Mapping[str, str]], optional: Sequence[str] = ()) -> None:
    """Print rows of text, with no cell cut short. A terminal that is too narrow for them loses
    `optional` columns, in that order."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    widths = {name: max(len(name), *(len(row.get(name, "")) for row in rows)) for name in names}
    screen = Console()
    for dropped in optional if screen.is_terminal else ():
        if sum(widths[name] + 2 for name in names) - 2 > screen.width:
            names = [name for name in names if name != dropped]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in names:
        table.add_column(_literal(name))
    for row in rows:
        table.add_row(*(_literal(row.get(name, "")) for name in names))
    Console(width=_UNLIMITED).print(table)


def duration(seconds: float) -> str:
    """An estimate, to about two digits."""
    for most, unit, name in ((100, 1, "s"), (6000, 60, "min"), (172_800, 3600, "h")):
        if seconds < most:
            return f"{seconds / unit:.{int(unit > 1 and seconds < 10 * unit)}f} {name}"
    return f"{seconds / 86_400:.1f} days"


def byte_size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"


def _literal(words: str) -> Text:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return Text(_CONTROL.sub(" ", words).encode(encoding, "replace").decode(encoding))
