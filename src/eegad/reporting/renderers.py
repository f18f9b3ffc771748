"""A `Document` as a page, in a notebook, in the terminal, as Markdown and as LaTeX."""

from collections.abc import Iterator, Mapping, Sequence

from markupsafe import Markup

from eegad.reporting import latex, page
from eegad.reporting.document import (
    Ask,
    Block,
    Cite,
    Command,
    Document,
    Headline,
    Line,
    Link,
    Paragraph,
    Part,
    Pictures,
    Section,
    See,
    Table,
)
from eegad.reporting.latex import escape_latex
from eegad.reporting.markdown import escape_markdown, markdown_table
from eegad.reporting.terminal import as_note, print_table, say, say_wrapped

_RESEARCH = "For research use only."


def to_page(document: Document) -> str:
    """A whole HTML page."""
    blocks = [page.note(notice.words, notice.level, notice.title) for notice in document.notices]
    for section in document.sections:
        parts = [part for block in section.shown_in("page") for part in _html(block)]
        blocks.append(page.section(section.title, *parts))
    return page.render(document.title, blocks, document.subtitle)


def to_notebook(document: Document) -> str:
    """Plain HTML, which a notebook styles. Cards need the page's style, so a headline is text."""
    parts: list[str] = []
    for section in document.sections:
        parts.append(page.heading(section.title))
        for block in section.shown_in("notebook"):
            if isinstance(block, Headline):
                parts.append(Markup("<p><b>{}</b></p>").format(block.sentence))
                parts += [page.text(block.method), page.caveats(block.notes)]
            else:
                parts += _html(block)
    return "".join(map(str, parts))


def _html(block: Block) -> Iterator[Markup]:
    match block:
        case Headline():
            yield page.caveats(block.caveats)
            if block.cards:
                yield page.heading(block.title)
                yield page.cards([page.Card(*card) for card in block.cards])
                yield page.text(block.method)
            else:
                yield page.note(block.method, "warning", block.sentence)
            yield from (page.note(limit, "warning") for limit in block.limits)
        case Table():
            rows = [
                {name: page.link(*v) if isinstance(v, Link) else v for name, v in row.items()}
                for row in block.rows
            ]
            parts = [page.text(block.introduction)] if block.introduction else []
            parts.append(page.table(rows, block.caption))
            if block.folded:
                yield page.details(block.title, *parts)
            else:
                yield from [page.heading(block.title), *parts] if block.title else parts
        case Command():
            yield page.text(block.introduction)
            yield page.code(block.command)
        case Line():
            yield page.note(block.words, "warning") if block.warning else page.caption(block.words)
        case Pictures():
            yield page.grid(*(page.figure(p.figure, p.caption, p.caption) for p in block.pictures))


def print_document(document: Document) -> None:
    for section in document.sections:
        say(f"\n{section.title}", "bold")
        for block in section.shown_in("terminal"):
            _print(block)


def _print(block: Block) -> None:
    match block:
        case Headline():
            say_wrapped(block.sentence, "bold")
            say_wrapped(block.method)
            for note in block.notes:
                say_wrapped(as_note(note), "yellow")
        case Table():
            say(f"\n{block.title}", "bold")
            if block.introduction:
                say(block.introduction)
            rows = _as_text(block.rows[: block.most_printed])
            print_table(rows, block.optional_columns)
            more = " The page has the whole table." * (len(rows) < len(block.rows))
            if caption := (block.caption + more).strip():
                say_wrapped(caption, "dim")
        case Command():
            say()
            say_wrapped(block.introduction)
            say(f"  {block.command}", "cyan")
        case Line():
            say(block.words, "yellow" if block.warning else "dim")


def to_markdown(document: Document, last_line: str = _RESEARCH) -> str:
    parts = []
    for section in document.sections:
        parts.append(f"## {escape_markdown(section.title)}")
        parts += [part for block in section.shown_in("markdown") for part in _markdown(block)]
    return "\n\n".join(filter(None, [*parts, last_line])) + "\n"


def _markdown(block: Block) -> Iterator[str]:
    match block:
        case Headline():
            yield f"**{escape_markdown(block.sentence)}**"
            yield escape_markdown(block.method)
            yield "\n".join(f"- {escape_markdown(note)}" for note in block.notes)
        case Table():
            yield block.title and f"### {escape_markdown(block.title)}"
            yield escape_markdown(block.introduction)
            yield markdown_table(_as_text(block.rows))
            yield escape_markdown(block.caption)
        case Command():
            yield escape_markdown(block.introduction)
            yield "\n".join(f"    {line}" for line in block.command.splitlines())
        case Line():
            yield escape_markdown(block.words)
        case Paragraph():
            yield block.written(_markdown_part)


def _markdown_part(part: Part) -> str:
    """Citations are Pandoc's. Markdown has no numbered figures, so a reference names the file."""
    match part:
        case Cite():
            return f"[@{'; @'.join(part.keys)}]"
        case Ask():
            return f"**[AUTHOR: {escape_markdown(part.words)}]**"
        case See():
            return f"({part.kind} `{part.name}`)"
    return escape_markdown(part).replace("@", r"\@")


def to_latex(document: Document) -> str:
    """The tables, to `\\input` in a document that loads booktabs. Commands and remarks become
    comments."""
    lines = [rf"% {_RESEARCH} Needs \usepackage{{booktabs}}."]
    for section in document.sections:
        lines += _latex(section)
    return latex.source(lines)


def _latex(section: Section) -> Iterator[str]:
    blocks = section.shown_in("latex")
    headline = next((block for block in blocks if isinstance(block, Headline)), None)
    tables = [block for block in blocks if isinstance(block, Table)]
    for table in sorted(tables, key=lambda table: not table.main):
        if table.main and headline:
            caption = [f"{section.title}.", headline.method, table.caption, *headline.notes]
            yield from _latex_table(table, caption, headline.sentence)
        else:
            yield from _latex_table(table, [f"{section.title}.", f"{table.title}.", table.caption])
    for block in blocks:
        if isinstance(block, Command):
            yield from (f"% {' '.join(w.split())}" for w in (block.introduction, block.command))
        elif isinstance(block, Line):
            yield f"% {escape_latex(block.words)}"


def _latex_table(table: Table, caption: Sequence[str], lead: str = "") -> list[str]:
    return latex.table(_as_text(table.rows), table.text_columns, " ".join(caption), lead=lead)


def _as_text(rows: Sequence[Mapping[str, object]]) -> list[dict[str, str]]:
    """Text stays as it is, and any other value is written as on a page."""
    return [
        {name: v if isinstance(v, str) else page.cell(v) for name, v in row.items()} for row in rows
    ]
