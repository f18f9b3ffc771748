"""The pictures on a recording's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegad.features.interference import remove_lines
from eegad.features.reference import Profile
from eegad.features.spectral import BANDS
from eegad.prediction.assessment import Evidence
from eegad.prediction.base import Score
from eegad.reporting.figures import COLORS, INK, SOFT, class_colors, legend, new_axes
from eegad.reporting.scalp import scalp_map

_OWN_LABEL = "This recording"
_TRACE_SECONDS = 10
_MOST_CHANNELS, _MOST_CANDIDATES = 24, 200
_SCALES_UV = (10, 20, 50, 100, 200, 500, 1000)


def among_controls(risk: float, controls: Sequence[float], threshold: float) -> Figure:
    figure, axes = new_axes("Risk score", height=1.9, width=6)
    axes.plot(controls, np.ones(len(controls)), "o", color=COLORS[0], alpha=0.45)
    axes.plot(risk, 0, "D", color=INK)
    axes.axvline(threshold, color=COLORS[1], linewidth=1.2, label="Threshold")
    axes.set_yticks([0, 1], [_OWN_LABEL, "The lab's controls"])
    axes.set(xlim=(0, 1), ylim=(1.6, -0.6))
    legend(axes, place="above")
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
    axes.set_yticks(range(len(groups) + 1), [_OWN_LABEL, *(name for name, _, _ in groups)])
    axes.set(ylim=(len(groups) + 0.6, -0.6))
    return figure


def typical_stretch(evidence: Evidence) -> tuple[int, int]:
    """The 10 s of median strength in the model's channels: neither the best nor the worst. Where no
    stretch is that long, they begin at the longest one and may hold gaps."""
    read = evidence.selection.cleaned
    length = round(_TRACE_SECONDS * read.sfreq)
    starts = [s for a, b in read.segments for s in range(a, b - length + 1, length)]
    if not starts:
        start = max(read.segments, key=lambda segment: segment[1] - segment[0])[0]
        start = max(read.segments[0][0], min(start, read.segments[-1][1] - length))
        return start, min(start + length, read.segments[-1][1])
    starts = starts[:: -(-len(starts) // _MOST_CANDIDATES)]
    starts.sort(key=lambda start: read.signal[:, start : start + length].std())
    return starts[len(starts) // 2], starts[len(starts) // 2] + length


def trace(evidence: Evidence, start: int, stop: int) -> Figure:
    """The cleaned signal, drawn as a clinical EEG is: negative is up. Channels that the model does
    not read are grey, and are left out if they were interpolated."""
    cleaned, selection = evidence.cleaned, evidence.selection
    read, made_up = selection.cleaned.channels, cleaned.quality["interpolated"]
    rows = [i for i, name in enumerate(cleaned.channels) if name in read or name not in made_up]
    rows = rows[:: -(-len(rows) // _MOST_CHANNELS)]
    signal = np.full((len(rows), stop - start), np.nan)
    margin = round(_TRACE_SECONDS * cleaned.sfreq)  # removing a line disturbs the edges
    for first, last in cleaned.segments:
        if (low := max(first, start)) < (high := min(last, stop)):
            before = max(first, start - margin)
            piece = cleaned.signal[rows, before : min(last, stop + margin)]
            if selection.lines_removed:
                piece = remove_lines(piece, cleaned.sfreq, selection.lines)
            signal[:, low - start : high - start] = piece[:, low - before : high - before]
    reach = 5 * np.median(np.nanstd(signal, 1))
    scale = next((uv for uv in _SCALES_UV if uv >= reach), _SCALES_UV[-1])
    figure, axes = new_axes("Time (s)", width=9.2, height=1.2 + 0.27 * len(rows))
    time, names = np.arange(start, stop) / cleaned.sfreq, [cleaned.channels[i] for i in rows]
    for row, (name, values) in enumerate(zip(names, signal, strict=True)):
        color = INK if name in read else "#93a0ad"
        axes.plot(time, row + (values - np.nanmean(values)) / scale, color=color, linewidth=0.6)
    bottom = len(rows) + 0.7
    axes.plot([time[-1]] * 2, [bottom - 1.1, bottom - 0.1], color=INK, linewidth=2)
    axes.text(time[-1], bottom - 0.6, f"{scale} µV  ", color=SOFT, ha="right", va="center", size=9)
    axes.set_yticks(range(len(rows)), [name + "*" * (name in made_up) for name in names])
    axes.set_xticks(np.arange(np.ceil(time[0]), time[-1]))
    axes.set(xlim=(time[0], time[-1] + 0.05), ylim=(bottom, -1))
    axes.grid(axis="y", visible=False)
    return figure


def spectrum(profile: Profile, reference: Mapping[str, Any]) -> Figure:
    figure, axes = new_axes("Frequency (Hz)", "Relative power (dB)")
    classes = reference.get("classes", [])
    for index, (name, color) in enumerate(zip(classes, class_colors(classes), strict=True)):
        low, median, high = 10 * reference["spectrum"][index]
        axes.fill_between(reference["freqs"], low, high, color=color, alpha=0.16, linewidth=0)
        axes.plot(reference["freqs"], median, color=color, linewidth=1.2, label=name)
    axes.plot(profile.freqs, 10 * profile.spectrum, color=INK, linewidth=2, label=_OWN_LABEL)
    legend(axes)
    return figure


def alpha_peak(profile: Profile, reference: Mapping[str, Any]) -> Figure:
    classes = reference.get("classes", [])
    groups = zip(classes, class_colors(classes), reference.get("peak_frequency", []), strict=True)
    figure = against_groups("Peak frequency (Hz)", [profile.peak_frequency] * 3, list(groups))
    figure.axes[0].set(xlim=(4.5, 14.5))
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
