"""Matplotlib figures in one style, made without pyplot."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, NullFormatter, StrMethodFormatter

DPI = 160
COLUMN = 3.5  # inches: the 89 mm of a journal's column
INK, SOFT, LINE = "#1c2733", "#586675", "#dfe5eb"
# After Okabe and Ito: apart under colour blindness.
COLORS = ("#1f6fb2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
# Journals refuse the Type 3 fonts that a PDF gets by default.
_RENDERING: Any = {"text.parse_math": False, "pdf.fonttype": 42, "svg.hashsalt": "eegad"}
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def color(index: int) -> str:
    return COLORS[index % len(COLORS)]


def class_colors(classes: Sequence[str]) -> list[str]:
    """A colour per class. Controls, where there are any, are blue."""
    order = sorted(classes, key=lambda name: name != "HC")
    return [color(order.index(name)) for name in classes]


def new_figure(width: float = 4.2, height: float = 3.2) -> Figure:
    """An empty figure, in inches. Up to about 4.5 wide it stays legible on a phone."""
    return Figure((width, height), layout="constrained")


def new_axes(
    xlabel: str = "", ylabel: str = "", width: float = 4.2, height: float = 3.2
) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    axes = style(figure.add_subplot())
    axes.set(xlabel=xlabel, ylabel=ylabel)
    return figure, axes


def for_print(figure: Figure) -> Figure:
    """Set the text in the sizes that journals ask for, and in black."""
    for text in figure.findobj(Text):
        text.set_fontsize(min(float(text.get_fontsize()), 8))
    for axes in figure.axes:
        axes.tick_params(labelsize=7, labelcolor="black")
    return figure


def style(axes: Axes) -> Axes:
    axes.set_prop_cycle(color=COLORS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#aab4bf")
    axes.tick_params(colors=SOFT, labelsize=9, length=0)
    axes.grid(color=LINE, linewidth=0.6)
    axes.tick_params(which="minor", length=0)
    axes.set_axisbelow(True)
    return axes


def legend(axes: Axes, title: str | None = None, place: str = "best") -> None:
    """A legend of the labelled artists, `above` the axes or at a place in them. A label may
    start with `_`."""
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    artists = [
        artist
        for artist in drawn
        if not str(artist.get_label()).startswith(("_child", "_nolegend", "_container"))
    ]
    labels = [f" {artist.get_label()}" for artist in artists]
    look: dict[str, Any] = {"title": title, "fontsize": 8, "title_fontsize": 8, "edgecolor": "none"}
    if artists and place == "above":
        columns = max(1, 56 // (max(map(len, labels)) + 6))
        columns = len(labels) if sum(len(label) + 6 for label in labels) < 56 else columns
        axes.figure.legend(artists, labels, loc="outside upper right", ncols=columns, **look)
    elif artists:
        look["loc"] = place
        axes.legend(artists, labels, **look)


def png(figure: Figure) -> bytes:
    return render(figure, "png")


def render(figure: Figure, form: str) -> bytes:
    """As `png`, `pdf` or `svg`, with all text taken literally: a `$` is not mathematics."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatter):  # it writes mathematics
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
    buffer = io.BytesIO()
    with mpl.rc_context(_RENDERING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        for text in figure.findobj(Text):
            text.set_parse_math(False)
        figure.savefig(buffer, format=form, dpi=DPI, metadata=_UNDATED[form])
    return buffer.getvalue()
