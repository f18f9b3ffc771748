"""A report as plain records, which `renderers` turns into each format.

Text is plain, and each renderer escapes it. A block is in every format unless it names its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Format = Literal["page", "notebook", "markdown", "latex", "terminal"]


@dataclass(frozen=True)
class _Block:
    formats: Sequence[Format] = field(default=get_args(Format), kw_only=True)


@dataclass(frozen=True)
class Headline(_Block):
    """A section's result, and the `method` behind it.

    `sentence` states the result. A page shows it as `cards` under `title` instead; each card has a
    label, a value and a detail. `caveats` are about the whole section, and `limits` about this
    result.
    """

    title: str
    sentence: str
    cards: Sequence[tuple[str, str, str]]
    method: str
    caveats: Sequence[str] = ()
    limits: Sequence[str] = ()

    @property
    def notes(self) -> list[str]:
        return [*self.caveats, *self.limits]


class Link(NamedTuple):
    """A table's cell that leads to a file, given relative to the page."""

    words: str
    path: Path

    def __str__(self) -> str:
        return self.words


@dataclass(frozen=True)
class Table(_Block):
    """The rows' keys are the columns. A table without rows is not shown.

    Attributes:
        introduction: A sentence above the table.
        main: It is the table that the section's headline is about. In LaTeX, which has only
            tables, it comes first and carries the headline.
        folded: A page shows it only when the reader unfolds it.
        text_columns: The columns that name a row. LaTeX aligns them to the left, and wraps them.
        optional_columns: The columns that a narrow terminal loses, in this order.
        most_printed: How many rows the terminal shows; None for all.
    """

    title: str
    rows: Sequence[Mapping[str, object]]
    caption: str = ""
    _: KW_ONLY
    introduction: str = ""
    main: bool = False
    folded: bool = False
    text_columns: Sequence[str] = ()
    optional_columns: Sequence[str] = ()
    most_printed: int | None = None

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Command(_Block):
    """A shell command to copy, after the words that say what it does. It may be empty."""

    introduction: str
    command: str

    def __bool__(self) -> bool:
        return bool(self.command)


@dataclass(frozen=True)
class Line(_Block):
    """A remark of one line."""

    words: str
    warning: bool = False


@dataclass(frozen=True)
class Cite:
    """A citation of works by their BibTeX keys."""

    keys: tuple[str, ...]


@dataclass(frozen=True)
class Ask:
    """A gap in a text that only its author can fill."""

    words: str


@dataclass(frozen=True)
class See:
    """A reference to the `Figure` or `Table` of this name."""

    kind: Literal["Figure", "Table"]
    name: str


Part = str | Cite | Ask | See


@dataclass(frozen=True)
class Paragraph(_Block):
    """Running text, for Markdown and LaTeX. A citation or reference that follows a full stop is
    set before it."""

    parts: Sequence[Part]

    def __bool__(self) -> bool:
        return bool(self.parts)

    def written(self, write: Callable[[Part], str]) -> str:
        """The text, given how a format writes each part."""
        text = ""
        for part in self.parts:
            words = write(part)
            if isinstance(part, Cite | See) and text.endswith("."):
                text = f"{text[:-1]} {words}".rstrip() + "."
            elif words:
                text += words if not text or words[0] in ".,;" else f" {words}"
        return text


class Picture(NamedTuple):
    """`name` is that of its file, where it is saved apart."""

    name: str
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Pictures(_Block):
    """Figures side by side. Only a page shows them."""

    pictures: Sequence[Picture]


Block = Headline | Table | Command | Line | Paragraph | Pictures


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]

    def shown_in(self, form: Format) -> list[Block]:
        """The blocks that are meant for a format and have something to show."""
        return [block for block in self.blocks if block and form in block.formats]


class Notice(NamedTuple):
    """Something that concerns the whole document."""

    title: str
    words: str
    level: Literal["info", "danger"]


class Document(NamedTuple):
    """The title, subtitle and notices open a page. The other formats have the sections alone."""

    title: str
    subtitle: str
    notices: Sequence[Notice]
    sections: Sequence[Section]
