"""The figures of an explanation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from eegad.analysis.explain.explanation import Explanation
from eegad.analysis.explain.importance import BANDS, Importance, regions
from eegad.analysis.explain.spectra import Activations, ClassSpectra
from eegad.reporting.figures import INK, SOFT, class_colors, color, legend, new_axes
from eegad.reporting.scalp import scalp_map

_DROP = "Drop in p(true class)"


def channel_map(explanation: Explanation) -> Figure:
    return scalp_map({row.name: row.drop for row in explanation.of("channel")}, _DROP)


def region_map(explanation: Explanation) -> Figure:
    members = regions(explanation.channels)
    rows = explanation.of("region")
    return scalp_map({name: row.drop for row in rows for name in members[row.name]}, _DROP)


def band_name(name: str) -> str:
    return f"{name} {BANDS[name][0]:g}–{BANDS[name][1]:g} Hz"


def bars(rows: Sequence[Importance]) -> Figure:
    figure, axes = new_axes(_DROP, "", 4.2, max(3.2, 0.7 + 0.16 * len(rows)))
    places = np.arange(len(rows))
    axes.barh(places, [row.drop for row in rows], 0.65, color=color(1), alpha=0.8)
    axes.hlines(places, [r.low for r in rows], [r.high for r in rows], color=INK, linewidth=1)
    axes.axvline(0, color=SOFT, linewidth=0.8)
    axes.set_yticks(places, [band_name(r.name) if r.kind == "band" else r.name for r in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.locator_params("x", nbins=5)
    axes.grid(False, axis="y")
    return figure


def spectra(found: ClassSpectra) -> Figure:
    figure, axes = new_axes("Frequency (Hz)", "log10 relative power")
    colors = class_colors(list(found.quartiles))
    for (name, (low, median, high)), tint in zip(found.quartiles.items(), colors, strict=True):
        axes.fill_between(found.freqs, low, high, color=tint, alpha=0.18, linewidth=0)
        axes.plot(found.freqs, median, color=tint, label=name)
    legend(axes)
    return figure


def by_outcome(activations: Sequence[Activations], kernel: int, classes: Sequence[str]) -> Figure:
    """Boxes of the windows' mean frequency over filters: all, right and wrong, for each class."""
    figure, axes = new_axes("Windows", "Mean frequency (Hz)", 3.6, 3.0)
    hertz, label, right = _stacked(activations, kernel)
    mean = np.ma.masked_invalid(hertz).mean(1).filled(np.nan)
    outcomes = {"all": np.ones_like(right), "right": right, "wrong": ~right}
    for index, (name, tint) in enumerate(zip(classes, class_colors(classes), strict=True)):
        groups = [mean[chosen & (label == index) & ~np.isnan(mean)] for chosen in outcomes.values()]
        width = 0.75 / len(classes)
        line, cap = {"color": tint}, {"color": INK}
        axes.boxplot(
            groups,
            positions=np.arange(3) + (index - (len(classes) - 1) / 2) * width,
            widths=0.8 * width,
            patch_artist=True,
            showfliers=False,
            boxprops={"facecolor": tint, "edgecolor": tint, "alpha": 0.6},
            whiskerprops=line,
            capprops=line,
            medianprops=cap,
        )
        axes.plot([], [], "s", color=tint, label=name)
    axes.set_xticks(range(3), list(outcomes))
    axes.set_title(f"Kernel of {kernel} samples", size=10)
    legend(axes, place="above")
    return figure


def by_filter(activations: Sequence[Activations], kernel: int, classes: Sequence[str]) -> Figure:
    """Each filter's median and quartiles by class, in the first fold: filters differ by fold."""
    figure, axes = new_axes("Filter", "Mean frequency (Hz)", 3.6, 3.0)
    hertz, label, _ = _stacked([a for a in activations if a.fold == activations[0].fold], kernel)
    for index, (name, tint) in enumerate(zip(classes, class_colors(classes), strict=True)):
        own = hertz[label == index]
        if len(active := np.flatnonzero(np.isfinite(own).any(0))):
            low, median, high = np.nanquantile(own[:, active], [0.25, 0.5, 0.75], axis=0)
            x = active + 0.7 * index / len(classes)
            axes.vlines(x, low, high, color=tint, linewidth=1, alpha=0.6)
            axes.plot(x, median, ".", color=tint, markersize=4, label=name)
    axes.set_title(f"Kernel of {kernel} samples", size=10)
    legend(axes, place="above")
    return figure


def _stacked(activations: Sequence[Activations], kernel: int) -> tuple[np.ndarray, ...]:
    return (
        np.concatenate([subject.frequencies[kernel] for subject in activations]),
        np.concatenate([np.full(len(subject.right), subject.label) for subject in activations]),
        np.concatenate([subject.right for subject in activations]),
    )
