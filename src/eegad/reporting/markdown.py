"""Text and tables as Markdown. Users' text stays text."""

import re
from collections.abc import Mapping, Sequence

MISSING = "–"
# An underscore inside a word, as in patch_lengths, is not emphasis.
_SPECIAL = re.compile(r"[\\`*\[\]<>|&#$~]|(?<![^\W_])_|_(?![^\W_])")
_SHORTEST_RULE = 3


def markdown_table(rows: Sequence[Mapping[str, object]], *, aligned: bool = False) -> str:
    """A table whose columns are the rows' keys, in the order in which they first appear.

    A cell that is absent or None is a dash. `aligned` pads the columns, so that the table can also
    be read in a terminal. There is no newline at the end, and no rows give no text.
    """
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        return ""
    header = [escape_markdown(name) for name in names]
    body = [[_cell(row.get(name)) for name in names] for row in rows]
    rule = ["-" * _SHORTEST_RULE] * len(names)
    lines = [header, rule, *body]
    if aligned:
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines = [[c.ljust(width) for c, width in zip(line, widths, strict=True)] for line in lines]
        lines[1] = ["-" * width for width in widths]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def escape_markdown(words: str) -> str:
    """The words on one line, with nothing that Markdown would read as markup."""
    return _SPECIAL.sub(r"\\\g<0>", " ".join(words.split()))


def _cell(value: object) -> str:
    return MISSING if value is None else escape_markdown(str(value))
