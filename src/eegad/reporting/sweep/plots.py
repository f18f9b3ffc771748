"""The figures of one table. They show its ranked rows' validation scores, never test scores."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegad.evaluation.nested import Criterion
from eegad.reporting.document import Picture
from eegad.reporting.figures import COLORS, INK, SOFT, color, legend, new_axes
from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.selection import score_name
from eegad.reporting.sweep.settings import UNSET, natural_order
from eegad.reporting.sweep.tables import Table

_COSTS = {
    "parameters": "Parameters",
    "macs": "Multiply-accumulates (per window)",
    "train_seconds": "Training time (s)",
}
_MOST_SETTINGS = 8
_MOST_LEVELS = 8  # of a setting on a grid; a search gives each trial its own value


def plots(table: Table) -> list[Picture]:
    cells, by = table.ranked, table.by
    if len(cells) < 2 or table.selected is None:
        return []
    name, wins = _axis(by), table.selected.wins
    swept = [key for key in table.swept if len({cell.values[key] for cell in cells}) > 1]
    made = [Picture("ranking", ranking(cells, by), f"{name} of each row.")]
    if len(swept) == 2 and not any(_continuous(cells, key) for key in swept):
        caption = f"{name} by {swept[0]} and {swept[1]}, and the folds that each row won."
        made.append(Picture("grid", heat_map(cells, swept[0], swept[1], by, wins), caption))
    for key in swept[:_MOST_SETTINGS]:
        if key != "model":  # the ranking shows it
            figure = against_setting(cells, key, [other for other in swept if other != key], by)
            caption = f"{name} against {key}. Bars are the SD over folds and seeds."
            made.append(Picture(re.sub(r"\W+", "-", key), figure, caption))
    for key, label in _COSTS.items():
        costed = [cell for cell in cells if cell.mean(key)]
        if len({cell.mean(key) for cell in costed}) > 1:
            caption = f"{name} against {label.partition(' (')[0].lower()}. Numbers are ranks."
            made.append(Picture(key, against_cost(costed, key, label, by), caption))
    return made


def ranking(cells: Sequence[Cell], by: Criterion) -> Figure:
    labels = [textwrap.fill(cell.label, 24, break_long_words=False) for cell in cells]
    lines = max(label.count("\n") for label in labels) + 1
    height = max(3.2, 1 + len(cells) * (0.08 + 0.14 * lines))
    width = max(4.2, 2.6 + 0.07 * max(len(line) for s in labels for line in s.splitlines()))
    figure, axes = new_axes(_axis(by), "", width, min(height, 60))
    rows = np.arange(len(cells))
    folds = [(score, row) for row, cell in enumerate(cells) for score in cell.over_folds(by.key)]
    if len(folds) > len(cells):
        axes.plot(*np.array(folds).T, "|", color=SOFT, alpha=0.6, markersize=8, label="fold")
    axes.plot(_means(cells, by), rows, "o", color=color(0), label="mean")
    axes.set_yticks(rows, labels, size=8, color=INK)
    axes.set_ylim(len(cells) - 0.5, -0.5)
    legend(axes, place="above")
    return figure


def against_setting(
    cells: Sequence[Cell], key: str, others: Sequence[str], by: Criterion
) -> Figure:
    """A line for each combination of the other settings, or plain points if those are many."""
    figure, axes = new_axes(key, _axis(by))
    cells = [cell for cell in cells if cell.values[key] != UNSET or len(others) == 0]
    if _continuous(cells, key):
        values = np.array([cell.setting(key) for cell in cells], float)
        axes.errorbar(values, _means(cells, by), _spreads(cells, by), fmt="o", elinewidth=0.5, ms=4)
        axes.set_xscale("log" if 0 < 20 * values.min() < values.max() else "linear")
        return figure
    levels = natural_order(cell.values[key] for cell in cells)
    series = defaultdict(list)
    for cell in sorted(cells, key=lambda cell: levels.index(cell.values[key])):
        series[" ".join(cell.values[other] for other in others)].append(cell)
    few = len(series) <= len(COLORS)
    for index, name in enumerate(natural_order(series)):
        line = series[name]
        shift = (index - (len(series) - 1) / 2) * min(0.06, 0.5 / len(series))
        x = [levels.index(cell.values[key]) + shift for cell in line]
        y, bars = _means(line, by), _spreads(line, by)
        mark, tint = "o-" if few else "o", color(index * few)
        axes.errorbar(x, y, bars, fmt=mark, color=tint, elinewidth=0.8, ms=5, label=name)
    _level_ticks(axes, levels)
    if others and few:
        legend(axes, ", ".join(other.rpartition(".")[2] for other in others), place="above")
    return figure


def heat_map(
    cells: Sequence[Cell], row_key: str, column_key: str, by: Criterion, wins: Mapping[Cell, int]
) -> Figure:
    """Darker is better, also for a loss."""
    rows, columns = (natural_order(c.values[k] for c in cells) for k in (row_key, column_key))
    size = max(4.2, 1.5 + 0.7 * len(columns)), max(3.2, 1 + 0.4 * len(rows))
    figure, axes = new_axes(column_key, row_key, *size)
    means = _means(cells, by)
    merits = -means if by.lowest_wins else means
    high = merits.max()
    low = min(merits.min(), high - 0.2)  # so that a difference of one person is not every colour
    grid = np.full((len(rows), len(columns)), np.nan)
    for cell, mean, merit in zip(cells, means, merits, strict=True):
        y, x = rows.index(cell.values[row_key]), columns.index(cell.values[column_key])
        grid[y, x] = merit
        words = f"{mean:.3f}\n{wins[cell]} win{'s' * (wins[cell] != 1)}"
        ink = "white" if merit > low + 0.7 * (high - low) else INK
        axes.text(x, y, words, ha="center", va="center", size=9, color=ink)
    axes.imshow(grid, cmap="Blues", vmin=low, vmax=high + 0.2 * (high - low), aspect="auto")
    axes.set_title(_axis(by), size=10, color=INK)
    axes.set_yticks(range(len(rows)), [textwrap.fill(row, 18) for row in rows])
    _level_ticks(axes, columns)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return figure


def against_cost(cells: Sequence[Cell], key: str, label: str, by: Criterion) -> Figure:
    figure, axes = new_axes(label, _axis(by))
    x, y = np.array([cell.mean(key) for cell in cells], float), _means(cells, by)
    axes.errorbar(x, y, _spreads(cells, by), fmt="none", ecolor=SOFT, elinewidth=0.7, alpha=0.6)
    for cell, cost, score in reversed(list(zip(cells, x, y, strict=True))):
        disc = {"boxstyle": "circle,pad=0.25", "facecolor": color(0), "edgecolor": "white"}
        axes.text(cost, score, str(cell.rank), ha="center", va="center", size=8, c="w", bbox=disc)
    if x.max() > 20 * x.min():
        axes.set(xscale="log", xlim=(x.min() / 2, x.max() * 2))
    else:
        axes.set_xlim(0, x.max() * 1.15)
    axes.margins(y=0.1)
    axes.xaxis.set_major_formatter(lambda value, _: _short(value))
    axes.xaxis.set_minor_formatter("")
    return figure


def _axis(by: Criterion) -> str:
    return f"Validation {score_name(by.key)}"


def _means(cells: Sequence[Cell], by: Criterion) -> np.ndarray:
    return np.array([cell.validation(by.key) for cell in cells], float)


def _spreads(cells: Sequence[Cell], by: Criterion) -> np.ndarray:
    scores = (cell.over_folds(by.key) for cell in cells)
    return np.array([np.std(values, ddof=1) if len(values) > 1 else 0 for values in scores])


def _continuous(cells: Sequence[Cell], key: str) -> bool:
    values = {cell.setting(key) for cell in cells} - {None}
    return len(values) > _MOST_LEVELS and all(isinstance(value, int | float) for value in values)


def _level_ticks(axes: Axes, levels: Sequence[str]) -> None:
    crowded = max(map(len, levels)) * len(levels) > 36
    turn, align = (30, "right") if crowded else (0, "center")
    axes.set_xticks(
        range(len(levels)), [textwrap.fill(s, 24) for s in levels], rotation=turn, ha=align
    )
    axes.set_xlim(-0.5, len(levels) - 0.5)


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
