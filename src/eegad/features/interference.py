"""Finding and removing narrow spectral lines, which machines make and brains do not.

A brain rhythm wanders, so its peak is about 1 Hz wide. A line from a pump, a motor or a faulty
amplifier is as narrow as the spectrum resolves, and usually repeats at multiples of its frequency.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft, rfftfreq

_SECONDS = 8.0  # of each segment of the spectrum
_STEP = 1 / _SECONDS  # Hz
_FLANK = (3, 6)  # bins from a line to the start and the end of its flanks
_SEARCHED = (2.0, 14.0)  # Hz
_TOP = 32.0  # Hz; harmonics above it reach no marker
_ALPHA_FROM = 7.5  # Hz
_PIECE_SECONDS = 120
_MOST_LINES, _MOST_SEGMENTS = 3, 75
# In dB over the higher flank. `_SCATTER_DB / sqrt(segments)` is added, for the spectrum's noise.
_ALONE_DB, _WITH_HARMONIC_DB, _HARMONIC_DB, _SCATTER_DB = 8.5, 5.5, 3.5, 5.0
_ALPHA_MARGIN_DB = 8.0  # a steady alpha rhythm is itself narrow, and has a harmonic


@dataclass(frozen=True)
class Line:
    """A line at `frequency` Hz that stands `height` dB over its flanks. `bands` are the ranges in
    Hz that it and its harmonics fill. `has_harmonics` is true if the second or third is clear."""

    frequency: float
    height: float
    bands: tuple[tuple[float, float], ...]
    has_harmonics: bool


def find_lines(stretches: Sequence[np.ndarray], sfreq: float) -> list[Line]:
    """The lines from 2 to 14 Hz in unbroken `(channels, samples)` stretches, strongest first."""
    level, count = _spectrum(stretches, sfreq)
    if not count:
        return []
    freqs, height = np.arange(len(level)) * _STEP, _over_flanks(level)
    slack = _SCATTER_DB / np.sqrt(count)
    excess = height - slack - _ALPHA_MARGIN_DB * (freqs > _ALPHA_FROM)
    excess[(freqs < _SEARCHED[0]) | (freqs > _SEARCHED[1])] = -np.inf
    lines: list[Line] = []
    for peak in map(int, np.argsort(-excess)):
        if excess[peak] < _WITH_HARMONIC_DB or len(lines) == _MOST_LINES:
            break
        if any(low <= freqs[peak] <= high for line in lines for low, high in line.bands):
            continue
        multiples = _multiples(peak, height)
        repeats = any(height[multiples[:2]] >= _HARMONIC_DB + slack)
        if repeats or excess[peak] >= _ALONE_DB:
            harmonics = [at for at in multiples if height[at] >= _HARMONIC_DB]
            bands = tuple(_band(level, at) for at in (peak, *harmonics))
            lines.append(Line(float(freqs[peak]), float(height[peak]), bands, repeats))
    return lines


def remove_lines(stretch: np.ndarray, sfreq: float, lines: Iterable[Line]) -> np.ndarray:
    """Cut each channel's Fourier amplitudes within the lines' bands down to those beside them."""
    bands = [band for line in lines for band in line.bands]
    if not bands:
        return stretch
    fourier, freqs = rfft(stretch), rfftfreq(stretch.shape[-1], 1 / sfreq)
    for low, high in bands:
        inside = (freqs >= low) & (freqs <= high)
        beside = (freqs >= low - 0.5) & (freqs <= high + 0.5) & ~inside
        if inside.any() and beside.any():
            # The background's RMS, from its median, which the line's own skirts hardly raise.
            ceiling = np.median(np.abs(fourier[:, beside]), 1, keepdims=True) / np.sqrt(np.log(2))
            fourier[:, inside] *= np.minimum(1, ceiling / (np.abs(fourier[:, inside]) + 1e-30))
    return irfft(fourier, stretch.shape[-1])


def remove_lines_in_place(
    signal: np.ndarray, segments: Iterable[tuple[int, int]], sfreq: float, lines: Sequence[Line]
) -> None:
    """`remove_lines` on each `[start, stop)` range of a signal of any length."""
    for start, stop in pieces(segments, sfreq) if lines else ():
        signal[:, start:stop] = remove_lines(signal[:, start:stop], sfreq, lines)


def pieces(segments: Iterable[tuple[int, int]], sfreq: float) -> Iterator[tuple[int, int]]:
    """The `[start, stop)` ranges, with long ones cut evenly so that memory stays small."""
    for start, stop in segments:
        count = -(-(stop - start) // round(_PIECE_SECONDS * sfreq))
        yield from pairwise(np.linspace(start, stop, count + 1).astype(int).tolist())


def _spectrum(stretches: Sequence[np.ndarray], sfreq: float) -> tuple[np.ndarray, int]:
    """The median over segments, in dB, of the channels' mean power, and the number of segments."""
    n_fft = round(_SECONDS * sfreq)
    length = min(n_fft, max(stretch.shape[-1] for stretch in stretches))
    if length < n_fft / 2:  # too coarse to tell a line from a rhythm
        return np.zeros(0), 0
    segments = [
        segment
        for stretch in stretches
        if stretch.shape[-1] >= length
        for segment in sliding_window_view(stretch, length, -1)[:, :: length // 2].swapaxes(0, 1)
    ]
    chosen = np.stack(segments[:: -(-len(segments) // _MOST_SEGMENTS)])
    tapered = (chosen - chosen.mean(-1, keepdims=True)) * np.hanning(length + 1)[:-1]
    power = (np.abs(rfft(tapered, n_fft)[..., : round(_TOP / _STEP)]) ** 2).mean(1)
    return 10 * np.log10(np.median(power, 0) + 1e-12), len(chosen)


def _over_flanks(level: np.ndarray) -> np.ndarray:
    near, far = _FLANK
    around = sliding_window_view(np.pad(level, far - 1, "edge"), 2 * far - 1)
    return level - np.maximum(around[:, : far - near].mean(1), around[:, near - far :].mean(1))


def _multiples(peak: int, height: np.ndarray) -> list[int]:
    """The highest bin near each multiple of `peak`, which is known to half a bin."""
    found = []
    for order in range(2, 7):
        first, last = order * peak - (order + 1) // 2, order * peak + (order + 1) // 2
        if last < len(height):
            found.append(first + int(height[first : last + 1].argmax()))
    return found


def _band(level: np.ndarray, peak: int) -> tuple[float, float]:
    """Down both slopes for as long as they are steep, since a line may drift."""
    edges = []
    for side in (-1, 1):
        at = peak + 2 * side
        while abs(at - peak) < 8 and 0 < at < len(level) - 1 and level[at] - level[at + side] > 2:
            at += side
        edges.append(at * _STEP)
    return edges[0], edges[1]
