"""Scalp maps of a value per named channel."""

from collections.abc import Mapping, Sequence
from functools import cache

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from eegad.reporting.figures import INK, SOFT, new_figure

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_HEAD_RADIUS = 1.18  # with Fpz, T7 and Oz at 1
_MOST_LABELS = 32


def positions(channels: Sequence[str]) -> dict[str, np.ndarray]:
    """(x, y) of each channel that the 10-05 system names: Cz at 0, Fpz at (0, 1), right at +x."""
    keys = {name: _OLD_NAMES.get(name.lower(), name.lower()) for name in channels}
    return {name: _layout()[key] for name, key in keys.items() if key in _layout()}


def scalp_map(
    values: Mapping[str, float], label: str = "", limits: tuple[float, float] | None = None
) -> Figure:
    """A map with a colour bar. By default the colours centre on zero if a value is negative."""
    if limits is None:
        known = np.array([value for value in values.values() if np.isfinite(value)] or [0.0])
        reach = float(np.abs(known).max()) or 1.0
        limits = (-reach, reach) if known.min() < 0 else (0.0, reach)
    figure = new_figure(3.9, 3.2)
    axes = figure.add_subplot()
    bar = figure.colorbar(draw_scalp(axes, values, limits), ax=axes, shrink=0.75, label=label)
    bar.ax.tick_params(colors=SOFT, labelsize=8, length=0)
    bar.ax.spines[:].set_visible(False)
    return figure


def draw_scalp(
    axes: Axes, values: Mapping[str, float], limits: tuple[float, float]
) -> ScalarMappable:
    """Draw a head, nose up. Channels with no standard position or no finite value are left out."""
    places = positions([name for name, value in values.items() if np.isfinite(value)])
    places = dict({tuple(xy): (name, xy) for name, xy in places.items()}.values())  # T3 is T7
    colors = ScalarMappable(Normalize(*limits), "RdBu_r" if limits[0] < 0 else "Oranges")
    if len(places) < 2:
        axes.text(0.5, 0.5, "Too few channels have\na standard position", ha="center", color=SOFT)
        axes.set_axis_off()
        return colors
    mne.viz.plot_topomap(
        np.array([values[name] for name in places]),
        np.array(list(places.values())) / _HEAD_RADIUS / 10,
        sphere=0.1,
        axes=axes,
        cmap=colors.get_cmap(),
        vlim=limits,
        contours=0,
        sensors=len(places) > _MOST_LABELS,
        res=96,
        show=False,
    )
    halo = [withStroke(linewidth=1.8, foreground="white")]
    for name, place in places.items() if len(places) <= _MOST_LABELS else ():
        x, y = place / _HEAD_RADIUS / 10
        axes.text(x, y, name, ha="center", va="center", size=7.5, color=INK, path_effects=halo)
    return colors


@cache
def _layout() -> dict[str, np.ndarray]:
    """An azimuthal equidistant projection about Cz."""
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    flat = {}
    for name, (x, y, z) in places.items():
        azimuth = np.arctan2(y, x)
        flat[name.lower()] = np.arctan2(np.hypot(x, y), z) * np.array(
            [np.cos(azimuth), np.sin(azimuth)]
        )
    return {name: place / flat["fpz"][1] for name, place in flat.items()}
