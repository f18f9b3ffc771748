"""Run the notebooks and store their output, or turn one into a page of the manual."""

import os
import re
import sys
import tempfile
from base64 import b64decode
from itertools import groupby
from pathlib import Path

import nbformat
from nbclient import NotebookClient

PATHS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
_COLOUR = r"\x1b\[[\d;]*m"


def run(path: Path) -> None:
    """It runs in a folder of its own. Libraries' warnings, which name their files, are left out."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EEGAD_CACHE"] = f"{folder}/cache"
        where = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=900, record_timing=False, resources=where).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if sys.prefix not in out.get("text", "")]
    path.write_text(nbformat.writes(notebook).replace(f"{folder}/", "") + "\n", "utf-8")


def as_page(path: Path) -> dict[str, str | bytes]:
    """The page and its pictures, by file name."""
    parts, pictures = [], {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        parts.append(f"```python\n{cell.source}\n```")
        shown = [output.get("data") or {"text/plain": output["text"]} for output in cell.outputs]
        for kind, group in groupby(shown, _kind):
            if kind == "text":
                text = "\n".join(data["text/plain"].rstrip() for data in group)
                parts.append(f"```text\n{re.sub(_COLOUR, '', text)}\n```")
            elif kind == "table":
                parts += [_restyled(data["text/html"]) for data in group]
            else:
                for data in group:
                    name = f"{path.stem}-{len(pictures)}.png"
                    pictures[name] = b64decode(data["image/png"])
                    parts.append(f'<img src="{name}" width="520" alt="The figure of this cell">')
    return {f"{path.stem}.md": "\n\n".join(parts), **pictures}


def _kind(data: dict) -> str:
    if "image/png" in data:
        return "picture"
    return "table" if "<table" in data.get("text/html", "") else "text"


def _restyled(html: str) -> str:
    """The tables and their words, in the manual's own look."""
    html = re.sub(r"<style.*?</style>|</?div.*?>", "", html, flags=re.S)
    return f"<div>{re.sub(r'<table.*?>', '<table>', html)}</div>"


if __name__ == "__main__":
    for each in PATHS:
        run(each)
