"""Ten seconds of the cleaned signal, drawn as a clinical EEG is."""

import numpy as np
from matplotlib.figure import Figure

from eegad.features.interference import remove_lines
from eegad.prediction.assessment import Evidence
from eegad.reporting.figures import INK, SOFT, new_axes

SECONDS = 10
_MOST_CHANNELS, _MOST_CANDIDATES = 24, 200
_SCALES_UV = (10, 20, 50, 100, 200, 500, 1000)


def typical_stretch(evidence: Evidence) -> tuple[int, int]:
    """The 10 s of median strength in the model's channels: neither the best nor the worst. Where no
    stretch is that long, they begin at the longest one and may hold gaps."""
    read = evidence.selection.cleaned
    length = round(SECONDS * read.sfreq)
    starts = [s for a, b in read.segments for s in range(a, b - length + 1, length)]
    if not starts:
        start = max(read.segments, key=lambda segment: segment[1] - segment[0])[0]
        start = max(read.segments[0][0], min(start, read.segments[-1][1] - length))
        return start, min(start + length, read.segments[-1][1])
    starts = starts[:: -(-len(starts) // _MOST_CANDIDATES)]
    starts.sort(key=lambda start: read.signal[:, start : start + length].std())
    return starts[len(starts) // 2], starts[len(starts) // 2] + length


def trace(evidence: Evidence, start: int, stop: int) -> Figure:
    """Negative is up. Channels that the model does not read are grey, and are left out if they
    were interpolated."""
    cleaned, selection = evidence.cleaned, evidence.selection
    read, made_up = selection.cleaned.channels, cleaned.quality["interpolated"]
    rows = [i for i, name in enumerate(cleaned.channels) if name in read or name not in made_up]
    rows = rows[:: -(-len(rows) // _MOST_CHANNELS)]
    signal = np.full((len(rows), stop - start), np.nan)
    margin = round(SECONDS * cleaned.sfreq)  # removing a line disturbs the edges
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
