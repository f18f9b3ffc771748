"""MkDocs hooks: they fill in the reference, add the notebooks, and prepare tables for phones."""

import re
from pathlib import Path

import reference
from bs4 import BeautifulSoup
from mkdocs.structure.files import File, Files

import notebooks


def on_files(files: Files, config: dict) -> None:
    for path in notebooks.PATHS:
        for name, content in notebooks.as_page(path).items():
            files.append(File.generated(config, str(Path("notebooks", name)), content=content))


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"<!-- generated: (\w+) -->", lambda m: getattr(reference, m[1])(), markdown)


def on_page_content(html: str, **_: object) -> str:
    return re.sub(r"<table>.*?</table>", lambda m: _for_phones(m[0]), html, flags=re.S)


def _for_phones(html: str) -> str:
    """Mark what `site.css` needs: wide tables, each cell's column, and code that may be broken."""
    table = BeautifulSoup(html, "html.parser").table
    names = [cell.get_text() for cell in table.select("thead th")]
    rows = [row.find_all(["td", "th"]) for row in table.select("tbody tr")]
    if len(names) > 3 or max(sum(len(cell.get_text()) for cell in row) for row in rows) > 80:
        table["data-wide"] = ""
    for row in rows:
        for cell, name in zip(row, names, strict=False):
            if name and len(names) > 2:
                cell["data-column"] = name
    for code in table.select("code"):
        if max(map(len, code.get_text().split())) > 38:
            code["class"] = "long"
    return str(table)
