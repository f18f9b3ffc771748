"""Putting a paper's files together, and writing them without touching what an author has edited."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, product
from pathlib import Path
from tempfile import TemporaryDirectory

from eegad.errors import EegadError
from eegad.reporting import latex
from eegad.reporting.document import Ask, Cite, Document, Paragraph, Picture, Section, Table
from eegad.reporting.figures import render
from eegad.reporting.paper import methods, results
from eegad.reporting.paper.checklist import checklist
from eegad.reporting.paper.figures import pictures, run_pictures
from eegad.reporting.paper.references import bibliography
from eegad.reporting.paper.study import Study
from eegad.reporting.renderers import to_markdown
from eegad.reporting.sweep.tables import Comparison
from eegad.storage.files import read_json, require_format, write_bytes, write_csv, write_json

#: The hash of each file as it was written, by which an edit is recognised.
LEDGER, _LEDGER_FORMAT = ".eegad-paper.json", 1
_TABLE_WIDTH = 48.0  # ems of the small font, in 16 cm of text
_PREAMBLE = r"""% Compile with: pdflatex paper && bibtex paper && pdflatex paper && pdflatex paper
\documentclass[a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}\usepackage[T1]{fontenc}}{}
\usepackage{booktabs,graphicx,xcolor,url}
\usepackage[font=small,labelfont=bf]{caption}
\usepackage[numbers]{natbib}
\newcommand{\ask}[1]{\textcolor{red!70!black}{[AUTHOR: #1]}}
\setlength{\emergencystretch}{3em}
\setcounter{totalnumber}{8}\setcounter{topnumber}{8}
\renewcommand{\topfraction}{1}\renewcommand{\textfraction}{0}
\makeatletter\setlength{\@fptop}{0pt}\setlength{\@fpsep}{16pt}\makeatother
\title{\ask{Title}}
\author{\ask{Names and affiliations}}
\date{}
\begin{document}
\maketitle
\section{Introduction}
\ask{Give the clinical need and the aim of the study.}"""


def paper_files(study: Study) -> dict[str, bytes]:
    """The content of each file, by its path in the paper's folder."""
    said, tables, drawn = methods.topics(study), results.tables(study), pictures(study)
    sections = methods.sections(said)
    files = {f"figures/{picture.name}.pdf": render(picture.figure, "pdf") for picture in drawn}
    texts = {}
    for name, table in tables.items():
        texts[f"tables/{name}.tex"] = _table_source(name, table)
        files[f"tables/{name}.csv"] = _csv(table)
    citations = (part for parts in said.values() for part in parts if isinstance(part, Cite))
    cited = [key for citation in citations for key in citation.keys]
    sites = any(group.trait == "site" for group in study.subgroups)
    texts |= {
        "methods.md": "# Methods\n\n" + to_markdown(Document("", "", (), sections), last_line=""),
        "references.bib": bibliography(sorted(cited)),
        "checklist.md": checklist(said, [*files, *texts], sites),
        "paper.tex": _source(sections, results.text(study, tables, drawn), tables, drawn, cited),
        "paper.json": json.dumps(results.numbers(study), indent=2, allow_nan=False) + "\n",
    }
    return files | {name: text.encode() for name, text in texts.items()}


def _csv(table: Table) -> bytes:
    with TemporaryDirectory() as folder:
        write_csv(path := Path(folder, "table.csv"), table.rows)
        return path.read_bytes()


def _table_source(name: str, table: Table) -> str:
    rows = [{key: str(value) for key, value in row.items()} for row in table.rows]
    caption, label = f"{table.title}. {table.caption}", f"table:{name}"
    return latex.source(
        latex.table(rows, table.text_columns, caption, label=label, width=_TABLE_WIDTH)
    )


def _source(
    sections: Sequence[Section],
    found: Sequence[Paragraph],
    tables: Mapping[str, Table],
    drawn: Sequence[Picture],
    cited: Sequence[str],
) -> str:
    def paragraphs(blocks: Sequence[object]) -> Iterator[str]:
        return (b.written(latex.part) + "\n" for b in blocks if isinstance(b, Paragraph) and b)

    lines = [_PREAMBLE, "", r"\section{Methods}"]
    for section in sections:
        lines += [rf"\subsection{{{section.title}}}", *paragraphs(section.blocks)]
    lines += [r"\section{Results}", *paragraphs(found), r"\section{Discussion}"]
    lines.append(latex.part(Ask("Interpret the results, and give the limitations.")))
    lines += ["", r"\bibliographystyle{unsrtnat}", r"\bibliography{references}"] * bool(cited)
    lines += ["", r"\clearpage", *(rf"\input{{tables/{name}}}" for name in tables), r"\clearpage"]
    for picture in drawn:
        lines += [
            r"\begin{figure}[!htbp]",
            r"\centering",
            rf"\includegraphics{{figures/{picture.name}.pdf}}",
            rf"\caption{{{latex.breakable(picture.caption)}}}\label{{figure:{picture.name}}}",
            r"\end{figure}",
        ]
    return latex.source([*lines, r"\end{document}"])


def write_files(files: Mapping[str, bytes], out: Path) -> dict[str, str]:
    """Write the files, and return those that were kept as the author has them, each with the name
    under which its new version lies.

    A file is replaced or removed only if it is byte for byte what was written here before.
    """
    if out.exists() and not out.is_dir():
        raise EegadError(f"--out {out} is a file. Give a folder.")
    before, written, kept = _ledger(out), {}, {}

    def is_ours(name: str) -> bool:
        return (out / name).is_file() and _hash((out / name).read_bytes()) == before.get(name)

    def is_free(name: str, content: bytes) -> bool:
        path = out / name
        return (
            not path.exists() or is_ours(name) or (path.is_file() and path.read_bytes() == content)
        )

    for name, content in files.items():
        target = next(other for other in _names(name) if is_free(other, content))
        if target != name:
            kept[name] = target
        write_bytes(out / target, content)
        written[target] = _hash(content)
    # An edited text may still refer to a figure that the new one does not have.
    for name in filter(is_ours, before.keys() - written.keys()):
        if kept:
            written[name] = before[name]
        else:
            (out / name).unlink()
    write_json(out / LEDGER, {"format": _LEDGER_FORMAT, "files": written})
    return kept


def _names(name: str) -> Iterator[str]:
    """`a.md`, `a.new.md`, `a.new2.md`, ..."""
    yield name
    stem, _, suffix = name.rpartition(".")
    yield from (f"{stem}.new{n if n > 1 else ''}.{suffix}" for n in count(1))


def _ledger(out: Path) -> dict[str, str]:
    """Without a readable one, every file counts as the author's."""
    try:
        ledger = dict(read_json(out / LEDGER))
        files = dict(ledger["files"])
    except (OSError, EegadError, KeyError, TypeError, ValueError):
        return {}
    require_format(out / LEDGER, ledger.get("format"), _LEDGER_FORMAT)
    return {n: h for n, h in files.items() if out.resolve() in (out / n).resolve().parents}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def save_run_plots(comparison: Comparison, folder: Path) -> bool:
    """Save the figures of each table that has one row, and say whether there was any."""
    saved = False
    for number, table in enumerate(comparison.tables, 1):
        if len(table.cells) == 1:
            prefix = f"{number}-" if len(comparison.tables) > 1 else ""
            drawn = run_pictures(Study.of(comparison, number))
            for picture, form in product(drawn, ("png", "pdf", "svg")):
                write_bytes(folder / f"{prefix}{picture.name}.{form}", render(picture.figure, form))
            saved = True
    return saved
