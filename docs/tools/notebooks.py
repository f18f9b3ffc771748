"""Run the notebooks and store their output, or turn one into a page of the manual."""

import os
import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

PATHS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def run(path: Path) -> None:
    """It runs in a folder of its own, whose path is left out of the output."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EEGAD_CACHE"] = f"{folder}/cache"
        where = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=900, record_timing=False, resources=where).execute()
    path.write_text(nbformat.writes(notebook).replace(f"{folder}/", "") + "\n", "utf-8")


def as_page(path: Path) -> dict[str, str | bytes]:
    """The page and its pictures, by file name."""
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            _simplify(output)
    text, found = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
    text = re.sub(r"!\[png\]", "![The figure that this cell draws]", text)
    return {f"{path.stem}.md": text, **found["outputs"]}


def _simplify(output: dict) -> None:
    """Give text and tables the manual's own look, and drop links to files that it lacks."""
    if output["output_type"] == "stream":
        output.update(output_type="display_data", metadata={})
        output["data"] = {"text/plain": output.pop("text")}
        del output["name"]
    data = output["data"]
    if "image/png" in data:
        return
    html = data.get("text/html", "")
    if "<table" in html:
        html = re.sub(r"<style.*?</style>|</?div.*?>", "", html, flags=re.S)
        output["data"] = {"text/html": re.sub(r"<table.*?>", "<table>", html)}
    else:
        output["data"] = {"text/markdown": f"```text\n{data['text/plain'].rstrip()}\n```"}


if __name__ == "__main__":
    for each in PATHS:
        run(each)
