"""The figures of one table. They show its ranked cells only."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegad.reporting.figures import COLORS, INK, SOFT, color, legend, new_axes
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.settings import UNSET, natural_order
from eegad.reporting.sweep.tables import Table

_COSTS = {"parameters": "Parameters", "train_seconds": "Training time (s)"}
_MOST_SETTINGS = 8


class Plot(NamedTuple):
    name: str
    figure: Figure
    caption: str


def plots(table: Table) -> list[Plot]:
    cells = table.ranked
    if len(cells) < 2:
        return []
    swept = [key for key in table.swept if len({cell.values[key] for cell in cells}) > 1]
    made = [Plot("ranking", ranking(cells), "Subject F1 of each row, with its 95% interval.")]
    if len(swept) == 2:
        caption = f"Subject F1 by {swept[0]} and {swept[1]}; window F1 in brackets."
        made.append(Plot("grid", heat_map(cells, *swept), caption))
    for key in swept[:_MOST_SETTINGS]:
        if key != "model":  # the ranking shows it
            figure = against_setting(cells, key, [other for other in swept if other != key])
            caption = f"Subject F1 against {key}, with 95% intervals."
            made.append(Plot(re.sub(r"\W+", "-", key), figure, caption))
    for key, label in _COSTS.items():
        costed = [cell for cell in cells if cell.mean(key)]
        if len({cell.mean(key) for cell in costed}) > 1:
            caption = f"Subject F1 against {label.partition(' (')[0].lower()}. Numbers are ranks."
            made.append(Plot(key, against_cost(costed, key, label), caption))
    return made


def ranking(cells: Sequence[Cell]) -> Figure:
    labels = [textwrap.fill(cell.label, 24, break_long_words=False) for cell in cells]
    lines = max(label.count("\n") for label in labels) + 1
    height = max(3.2, 1 + len(cells) * (0.08 + 0.14 * lines))
    width = max(4.2, 2.6 + 0.07 * max(len(line) for s in labels for line in s.splitlines()))
    figure, axes = new_axes("Subject F1", "", width, min(height, 60))
    rows = np.arange(len(cells))
    axes.errorbar([c.f1 for c in cells], rows, xerr=_errors(cells), fmt="o", label="mean")
    if any(len(cell.runs) > 1 for cell in cells):
        seeds = [(f1, row) for row, c in enumerate(cells) for f1 in c.over_seeds("test/subject_f1")]
        axes.plot(*np.array(seeds).T, "|", color=INK, markersize=8, label="seed")
    if papers := [(cell.paper.f1, row) for row, cell in enumerate(cells) if cell.paper]:
        axes.plot(*np.array(papers).T, "D", color=color(1), mfc="none", label="paper, full dataset")
    axes.set_yticks(rows, labels, size=8, color=INK)
    axes.set_ylim(len(cells) - 0.5, -0.5)
    legend(axes, place="above")
    return figure


def against_setting(cells: Sequence[Cell], key: str, others: Sequence[str]) -> Figure:
    """A line for each combination of the other settings, or plain points if those are many."""
    figure, axes = new_axes(key, "Subject F1")
    cells = [cell for cell in cells if cell.values[key] != UNSET or len(others) == 0]
    levels = natural_order(cell.values[key] for cell in cells)
    series = defaultdict(list)
    for cell in sorted(cells, key=lambda cell: levels.index(cell.values[key])):
        series[" ".join(cell.values[other] for other in others)].append(cell)
    few = len(series) <= len(COLORS)
    for index, name in enumerate(natural_order(series)):
        line = series[name]
        shift = (index - (len(series) - 1) / 2) * min(0.06, 0.5 / len(series))
        x = [levels.index(cell.values[key]) + shift for cell in line]
        y, mark, tint = [cell.f1 for cell in line], "o-" if few else "o", color(index * few)
        axes.errorbar(x, y, _errors(line), fmt=mark, color=tint, elinewidth=0.8, ms=5, label=name)
    _level_ticks(axes, levels)
    if others and few:
        legend(axes, ", ".join(other.rpartition(".")[2] for other in others), place="above")
    return figure


def heat_map(cells: Sequence[Cell], row_key: str, column_key: str) -> Figure:
    rows, columns = (natural_order(c.values[k] for c in cells) for k in (row_key, column_key))
    size = max(4.2, 1.5 + 0.55 * len(columns)), max(3.2, 1 + 0.4 * len(rows))
    figure, axes = new_axes(column_key, row_key, *size)
    low, high = min(c.f1 for c in cells), max(c.f1 for c in cells)
    low = min(low, high - 0.2)  # so that a difference of one person does not span the colours
    grid = np.full((len(rows), len(columns)), np.nan)
    for cell in cells:
        y, x = rows.index(cell.values[row_key]), columns.index(cell.values[column_key])
        grid[y, x] = cell.f1
        words = f"{cell.f1:.2f}\n({cell.mean('test/sample_f1') or math.nan:.2f})"
        ink = "white" if cell.f1 > low + 0.7 * (high - low) else INK
        axes.text(x, y, words, ha="center", va="center", size=9, color=ink)
    axes.imshow(grid, cmap="Blues", vmin=low, vmax=high + 0.2 * (high - low), aspect="auto")
    axes.set_yticks(range(len(rows)), [textwrap.fill(row, 18) for row in rows])
    _level_ticks(axes, columns)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure


def against_cost(cells: Sequence[Cell], key: str, label: str) -> Figure:
    figure, axes = new_axes(label, "Subject F1")
    x, y = np.array([cell.mean(key) for cell in cells], float), [cell.f1 for cell in cells]
    axes.errorbar(x, y, _errors(cells), fmt="none", ecolor=SOFT, elinewidth=0.7, alpha=0.6)
    for cell, cost in reversed(list(zip(cells, x, strict=True))):
        disc = {"boxstyle": "circle,pad=0.25", "facecolor": color(0), "edgecolor": "white"}
        axes.text(cost, cell.f1, str(cell.rank), ha="center", va="center", size=8, c="w", bbox=disc)
    if x.max() > 20 * x.min():
        axes.set(xscale="log", xlim=(x.min() / 2, x.max() * 2))
    else:
        axes.set_xlim(0, x.max() * 1.15)
    axes.xaxis.set_major_formatter(lambda value, _: _short(value))
    axes.xaxis.set_minor_formatter("")
    return figure


def _errors(cells: Sequence[Cell]) -> np.ndarray:
    bounds = np.array([cell.interval() for cell in cells], float).T
    return np.abs(bounds - [cell.f1 for cell in cells])


def _level_ticks(axes: Axes, levels: Sequence[str]) -> None:
    crowded = max(map(len, levels)) * len(levels) > 36
    turn, align = (30, "right") if crowded else (0, "center")
    axes.set_xticks(
        range(len(levels)), [textwrap.fill(s, 24) for s in levels], rotation=turn, ha=align
    )
    axes.set_xlim(-0.5, len(levels) - 0.5)


def _short(value: float) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
