"""Tables for the terminal."""

import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from eegad.reporting.run import SCORES, Run
from eegad.reporting.sites import site_rows

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_UNLIMITED = 10_000


def say(words: str = "", style: str = "") -> None:
    """Print words as they are: no markup, no control codes, and no break inside a path."""
    Console(soft_wrap=True).print(_literal(words), style=style)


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


def print_scores(folder: Path | str) -> None:
    """Print a run's test scores with their intervals, its notes and the path of its page."""
    run = Run.load(folder)
    people = len({run.person(subject) for subject in run.ids})
    say(
        f"\n{run.title}" + (f": {people} test people, {' / '.join(run.classes)}" if people else ""),
        "bold",
    )
    rows = [
        {"Score": label, "Test": f"{run.metrics[key]:.3f}", "95% interval": run.interval(key)}
        | {
            dataset: f"{run.metrics[own]:.3f}"
            for dataset in run.datasets
            if (own := f"test/{dataset}/{name}") in run.metrics
        }
        for name, label in SCORES.items()
        if (key := f"test/{name}") in run.metrics
    ]
    if rows:
        print_table(rows)
    elif run.info.get("kind") == "pretrain":
        usual = f"eegad train pretrained={run.folder.resolve()}"
        say(f"Fine-tune the encoder with: {run.info.get('next_command') or usual}")
    else:
        say("Nobody was held out for testing, so there is no test score.")
    if sites := site_rows(run):
        say()
        print_table(sites)
    for note in run.notes:
        say(f"Note: {note}", "yellow")
    say(f"Report: {(run.folder / 'report.html').resolve()}")


def _literal(words: str) -> Text:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return Text(_CONTROL.sub(" ", words).encode(encoding, "replace").decode(encoding))
