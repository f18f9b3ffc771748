"""What `eegad channels` writes: selection.json, a table per ranking, and a page of scalp plots."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.patheffects import withStroke

from eegad.analysis.channel_selection import Ranking, Selection
from eegad.features.dtca import BANDS
from eegad.reporting import figures, page, scalp, terminal
from eegad.storage.files import write_csv, write_json

FORMAT = 1
_LISTED = 20  # connections on the page; the CSV file has all


def write_selection(selection: Selection, folder: Path) -> None:
    """Write the files into `folder` and print the top of each ranking."""
    tables = {kind: _rows(selection, ranking) for kind, ranking in selection.rankings.items()}
    path, ids = folder / "selection.json", [subject.id for subject in selection.subjects]
    write_json(path, {"format": FORMAT, "subjects": ids, "channels": selection.channels})
    for kind, rows in tables.items():
        write_csv(folder / f"{kind}.csv", rows)
        terminal.say(f"\n{kind.capitalize()}", "bold")
        terminal.print_table(
            [{key: page.cell(value) for key, value in row.items()} for row in rows[: selection.top]]
        )
    usage = shlex.quote(f"selection={path}")
    report = _write_page(folder / "channels.html", selection, tables)
    terminal.say(f"\n{_reading(selection)}")
    for note in selection.notes:
        terminal.say(terminal.as_note(note), "yellow")
    terminal.say(f"Chosen: {', '.join(selection.channels)}", "bold")
    terminal.say(f"To train on them without these {len(ids)} people, add to `eegad train`: {usage}")
    terminal.say(f"Report: {report.resolve()}")


def _reading(selection: Selection) -> str:
    subjects = len(selection.subjects)
    return (
        f"A hit is a place in the top {selection.top} for one subject in one band, so "
        f"{subjects} subjects allow {subjects * len(BANDS)}. The class columns count subjects with "
        "a hit. A dPTE above 0.5 means that more flows from source to target than back."
    )


def _rows(selection: Selection, ranking: Ranking) -> list[dict[str, Any]]:
    labels = np.array([subject.label for subject in selection.subjects])
    return [
        dict(zip(("source", "target") if len(item) == 2 else ("channel",), item, strict=True))
        | {"hits": int(hits.sum()), "mean_dpte": float(strength)}
        | dict(zip(BANDS, hits.sum(0).tolist(), strict=True))
        | {f"n_{name}": int(hits[labels == name].any(1).sum()) for name in selection.classes}
        for item, hits, strength in zip(ranking.items, ranking.hits, ranking.strength, strict=True)
    ]


def _write_page(path: Path, selection: Selection, tables: dict[str, list[dict[str, Any]]]) -> Path:
    rankings, top = selection.rankings, selection.top
    hits = rankings["connections"].hits
    labels = np.array([subject.label for subject in selection.subjects])
    most = max(int(rankings[kind].totals.max()) for kind in ("sources", "targets"))

    def arrows(caption: str, counted: np.ndarray) -> str:
        drawing = _connection_map(rankings["connections"], counted.sum((1, 2)), top)
        return page.figure(drawing, f"Arrows for the top connections: {caption}", caption)

    def channels(kind: str) -> str:
        names = [name for (name,) in rankings[kind].items]
        values = dict(zip(names, rankings[kind].totals.tolist(), strict=True))
        drawing = scalp.scalp_map(values, "Hits", (0, most))
        return page.section(
            kind.capitalize(),
            page.figure(drawing, f"Scalp map of the hits as {kind}"),
            page.table(tables[kind][:top]),
            page.details("All channels", page.table(tables[kind])),
        )

    by_band = [arrows(band.capitalize(), hits[..., [index]]) for index, band in enumerate(BANDS)]
    by_class = [arrows(c, hits[:, labels == c]) for c in selection.classes if c in labels]
    people = {c: [s.id for s in selection.subjects if s.label == c] for c in selection.classes}
    blocks = [
        *(page.note(note, "warning") for note in selection.notes),
        page.section(
            "Chosen channels",
            page.cards([page.Card(f"In the top {top} connections", ", ".join(selection.channels))]),
            _reading(selection),
            "Training with selection=selection.json uses these channels and leaves out the people "
            "who chose them:",
            page.facts({name: ", ".join(ids) for name, ids in people.items() if ids}),
        ),
        page.section(
            "Connections",
            "An arrow runs from source to target, and is wider for more hits.",
            page.grid(arrows("All subjects and bands", hits), *by_class),
            page.table(tables["connections"][:top]),
            page.details(f"The first {_LISTED}", page.table(tables["connections"][:_LISTED])),
            page.heading("By band"),
            page.grid(*by_band),
        ),
        channels("sources"),
        channels("targets"),
    ]
    return page.write(path, "Channel ranking", blocks, "By directed phase transfer entropy (dPTE)")


def _connection_map(ranking: Ranking, counts: np.ndarray, top: int) -> Figure:
    """A head, nose up, with an arrow for each of the `top` connections by `counts`."""
    places = scalp.positions(sorted({name for pair in ranking.items for name in pair}))
    figure = figures.new_figure(3.0, 3.0)
    axes = figure.add_subplot(xlim=(-1.3, 1.3), ylim=(-1.25, 1.35), aspect="equal")
    axes.set_axis_off()
    axes.add_patch(Circle((0, 0), 1.18, fill=False, color=figures.SOFT))
    axes.plot([-0.12, 0, 0.12], [1.18, 1.32, 1.18], color=figures.SOFT, linewidth=1)
    best = [index for index in np.argsort(-counts, kind="stable")[:top] if counts[index]]
    linked = {name for index in best for name in ranking.items[index]}
    for name, (x, y) in places.items():
        color, weight = (figures.INK, "bold") if name in linked else (figures.SOFT, "normal")
        label = axes.text(x, y, name, ha="center", va="center", size=7.5, color=color)
        label.set(fontweight=weight, path_effects=[withStroke(linewidth=2.5, foreground="white")])
    for index in best:
        ends = [tuple(places[name]) for name in ranking.items[index] if name in places]
        if len(ends) == 2:
            style: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12"}
            style |= {"shrinkA": 8, "shrinkB": 8, "mutation_scale": 11, "color": figures.color(0)}
            width = 2.5 * counts[index] / counts.max()
            axes.add_patch(FancyArrowPatch(*ends, linewidth=width, **style))
    return figure
