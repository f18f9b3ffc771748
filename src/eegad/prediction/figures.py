"""The pictures on a recording's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegad.features.reference import Profile
from eegad.features.spectral import BANDS
from eegad.prediction.base import Score
from eegad.reporting.figures import COLORS, INK, SOFT, class_colors, legend, new_axes
from eegad.reporting.scalp import scalp_map

_OWN = "This recording"


def spectrum(profile: Profile, reference: Mapping[str, Any]) -> Figure:
    figure, axes = new_axes("Frequency (Hz)", "Relative power (dB)")
    classes = reference.get("classes", [])
    for index, (name, color) in enumerate(zip(classes, class_colors(classes), strict=True)):
        low, median, high = 10 * reference["spectrum"][index]
        axes.fill_between(reference["freqs"], low, high, color=color, alpha=0.16, linewidth=0)
        axes.plot(reference["freqs"], median, color=color, linewidth=1.2, label=name)
    axes.plot(profile.freqs, 10 * profile.spectrum, color=INK, linewidth=2, label=_OWN)
    legend(axes)
    return figure


def against_groups(
    label: str,
    own: Sequence[float] | np.ndarray,
    groups: Sequence[tuple[str, str, Sequence[float]]],
    size: tuple[float, float] = (4.2, 3.2),
) -> Figure:
    """`own` is a value with its low and high end, or NaN for none. A group is a name, a colour, and
    its low end, median and high end."""
    figure, axes = new_axes(label, "", *size)
    for row, (_, tint, (low, median, high)) in enumerate(groups, 1):
        axes.hlines(row, low, high, color=tint, linewidth=9, alpha=0.3)
        axes.plot(median, row, "o", color=tint)
    if np.isnan(own[0]):
        axes.text(0.5, 0, "no peak", ha="center", va="center", transform=axes.get_yaxis_transform())
    else:
        axes.axvline(own[0], color=INK, linewidth=0.8, linestyle=":")
        axes.plot(own[1:], [0, 0], color=INK, linewidth=1.2)
        axes.plot(own[0], 0, "D", color=INK)
    axes.set_yticks(range(len(groups) + 1), [_OWN, *(name for name, _, _ in groups)])
    axes.set(ylim=(len(groups) + 0.6, -0.6))
    return figure


def alpha_peak(profile: Profile, reference: Mapping[str, Any]) -> Figure:
    classes = reference.get("classes", [])
    groups = zip(classes, class_colors(classes), reference.get("peak_frequency", []), strict=True)
    figure = against_groups("Peak frequency (Hz)", [profile.peak_frequency] * 3, list(groups))
    figure.axes[0].set(xlim=(4.5, 14.5))
    return figure


def among_controls(risk: float, controls: Sequence[float], threshold: float) -> Figure:
    figure, axes = new_axes("Risk score", height=1.9, width=6)
    axes.plot(controls, np.ones(len(controls)), "o", color=COLORS[0], alpha=0.45)
    axes.plot(risk, 0, "D", color=INK)
    axes.axvline(threshold, color=COLORS[1], linewidth=1.2, label="Threshold")
    axes.set_yticks([0, 1], [_OWN, "The lab's controls"])
    axes.set(xlim=(0, 1), ylim=(1.6, -0.6))
    legend(axes, place="above")
    return figure


def band_maps(
    profile: Profile, channels: Sequence[str], reference: Mapping[str, Any]
) -> dict[str, Figure]:
    """Each band's share of power, in dB against the median control, or training subject."""
    if not reference:
        values, limits = 100 * profile.bands, None
    else:
        classes = reference["classes"]
        usual = reference["bands"][[classes.index("HC")] if "HC" in classes else slice(None)]
        values, limits = 10 * np.log10((profile.bands + 1e-6) / (usual.mean(0) + 1e-6)), (-8.0, 8.0)
    return {
        f"{band.capitalize()}, {low:g}–{high:g} Hz": scalp_map(
            dict(zip(channels, values[:, index], strict=True)), "dB" if reference else "%", limits
        )
        for index, (band, (low, high)) in enumerate(BANDS.items())
    }


def over_time(score: Score, classes: Sequence[str], shown: Sequence[int]) -> Figure:
    figure, axes = new_axes("Time (s)", "Probability in each window")
    width = max(1, len(score.times) // 8)
    counts = np.convolve(np.ones(len(score.times)), np.ones(width), "same")
    for index in shown:
        color, values = class_colors(classes)[index], score.windows[:, index]
        axes.plot(score.times, values, ".", color=color, alpha=0.35 if width > 1 else 1)
        smooth = np.convolve(values, np.ones(width), "same") / counts
        axes.plot(score.times, smooth, color=color, label=classes[index])
    axes.axhline(1 / len(classes), color=SOFT, linewidth=0.8, linestyle=":")
    axes.set(ylim=(-0.02, 1.02), xlim=(0, None))
    legend(axes)
    return figure
