"""The pictures on a recording's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegad.features.reference import Profile
from eegad.features.spectral import BANDS
from eegad.prediction.scoring import Score
from eegad.reporting.figures import INK, SOFT, class_colors, legend, new_axes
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


def alpha_peak(profile: Profile, reference: Mapping[str, Any]) -> Figure:
    figure, axes = new_axes("Peak frequency (Hz)")
    classes = reference.get("classes", [])
    for row, color in enumerate(class_colors(classes), 1):
        low, median, high = reference["peak_frequency"][row - 1]
        axes.plot([low, high], [row, row], color=color, linewidth=9, alpha=0.3)
        axes.plot(median, row, "o", color=color)
    axes.axvline(profile.peak_frequency, color=INK, linewidth=0.8, linestyle=":")
    axes.plot(profile.peak_frequency, 0, "D", color=INK)
    axes.set_yticks(range(len(classes) + 1), [_OWN, *classes])
    axes.set(xlim=(4.5, 14.5), ylim=(len(classes) + 0.6, -0.6))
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
