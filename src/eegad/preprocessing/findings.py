"""What preprocessing found in a recording: its quality columns, its warnings and its preview."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import detrend, periodogram

from eegad.datasets.io.raws import facts_of
from eegad.datasets.marks import CALIBRATION, STATES
from eegad.preprocessing.clipping import clipped_shares, clipping_warning
from eegad.preprocessing.filters import Filter
from eegad.preprocessing.geometry import DOUBTFUL
from eegad.preprocessing.ica import Cleaning, scalp_maps
from eegad.preprocessing.preview import Preview
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.source import Source
from eegad.preprocessing.states import (
    BAD,
    FLAT,
    KEPT,
    UNMARKED,
    describe_stretches,
    in_words,
    samples_by_name,
)
from eegad.preprocessing.timeline import Span, Stretch, rescale

_MANY_INTERPOLATED = 0.25


# The size of a preview.
_TRACE_SECONDS, _TRACE_CHANNELS, _TRACE_RATE = 8, 32, 128
_SPECTRUM_SECONDS, _SEGMENT_SECONDS, _TOP_HZ = 60, 2, 70


def describe(source: Source, settings: Preprocessing) -> tuple[dict[str, Any], list[str]]:
    """Quality columns and warnings."""
    raw, layout, alignment, wiring = source.raw, source.layout, source.alignment, source.wiring
    unusable = {layout.picks[i]: layout.names[i] for i in (~source.good).nonzero()[0]}
    accounted = {layout.picks[i] for i in alignment.used} | set(unusable)
    matched, minute = alignment.matched, 60 * source.sfreq
    by_state = dict.fromkeys((*STATES, UNMARKED), 0) | samples_by_name(source.states)
    names = dict(zip(layout.picks, layout.names, strict=True))
    clipped = clipped_shares(raw, [layout.picks[i] for i in alignment.used], source.timeline)
    quality: dict[str, Any] = {
        "minutes": int(raw.n_times) / source.sfreq / 60,
        "minutes_kept": source.timeline.kept() / source.sfreq / 60,
        **{f"minutes_{state}": samples / minute for state, samples in by_state.items()},
        "source_sfreq": source.sfreq,
        "amplitude_uv": source.survey.level(),
        "unit_factor": source.gain.factor,
        "interpolated": [name for name in source.channels if name in alignment.interpolated],
        "dead": [name for name in unusable.values() if name != wiring.reference],
        "clipped": [names[pick] for pick in clipped],
        "clipped_share": max(clipped.values(), default=0.0),
        "matched": [f"{name}={matched[name]}" for name in source.channels if name in matched],
        "dropped": [name for i, name in enumerate(raw.ch_names) if i not in accounted],
        "recovered_reference": wiring.reference,
        "positions": "doubtful" if DOUBTFUL in wiring.warnings else layout.origin,
    }
    warnings = _warnings(source, settings, len(quality["interpolated"]))
    return quality, [*filter(None, [clipping_warning(quality)]), *warnings]


def state_note(source: Source, settings: Preprocessing) -> str | None:
    """What `settings.state` cost."""
    others = (KEPT, FLAT, BAD, CALIBRATION)
    lost = [stretch for stretch in source.account if stretch.name not in others]
    if not lost or settings.state is None:
        return None
    return (
        f"Only the signal with {in_words(settings.state)} was used, as its marks give "
        f"it. Left out: {describe_stretches(lost, source.sfreq)}."
    )


def _warnings(source: Source, settings: Preprocessing, interpolated: int) -> list[str]:
    warnings = [*facts_of(source.raw).warnings, *source.gain.warnings, *source.wiring.warnings]
    lost = samples_by_name(source.account)
    if samples := lost[FLAT]:
        seconds = max(samples / source.sfreq, 0.1)
        warnings.append(f"{seconds:.1f} s were left out as flat or not a number (NaN).")
    if samples := lost[CALIBRATION]:
        warnings.append(f"{samples / source.sfreq:.1f} s of calibration were left out.")
    if interpolated > _MANY_INTERPOLATED * len(source.channels):
        warnings.append(f"{interpolated} of {len(source.channels)} channels are interpolated.")
    if source.sfreq < min(2 * (settings.h_freq or settings.sfreq), settings.sfreq):
        warnings.append(f"At {source.sfreq:g} Hz it holds nothing above {source.sfreq / 2:g} Hz.")
    return warnings


def take_preview(source: Source, cleaning: Cleaning, signal: np.ndarray, sfreq: float) -> Preview:
    """`signal` is the result, at `sfreq`."""
    read, count, ratio = source.reader(), len(source.channels), sfreq / source.sfreq
    parts = _spread_parts(source, _SEGMENT_SECONDS)
    befores = [read(*part) for part in parts]
    afters = [signal[:, rescale(a, ratio) : rescale(b, ratio)] for a, b in parts]
    part = _part_to_show(source, cleaning, parts, befores)
    rate = min(sfreq, _TRACE_RATE)
    shown = np.unique(np.linspace(0, count - 1, _TRACE_CHANNELS).round().astype(int))
    before = _resampled(read(*part)[shown], source.sfreq, rate)
    after = signal[shown, rescale(part[0], ratio) : rescale(part[1], ratio)]
    components, placed = cleaning.components, np.isfinite(source.alignment.positions).all(1)
    maps = np.zeros((0, 32, 32))
    if components:
        patterns = np.array([component.pattern for component in components]).T
        maps = scalp_maps(patterns[placed], source.alignment.positions[placed])
        maps = maps.transpose(2, 0, 1)[:, ::-1]
    return Preview(
        np.array(source.channels)[shown],
        np.array(rate),
        np.array(part[0] / source.sfreq),
        before,
        _resampled(after, sfreq, rate),
        _spectrum([block[:count] for block in befores], source.sfreq),
        _spectrum(afters, sfreq),
        *_in_seconds(source.account, source.sfreq),
        *_in_seconds(source.states, source.sfreq),
        _breaks(source),
        np.array([component.kind for component in components], str),
        np.array([component.probability for component in components]),
        np.array([component.share for component in components]),
        maps.astype(np.float16),
    )


def _spread_parts(source: Source, seconds: float) -> list[Span]:
    """Equally long parts that are spread over what is kept."""
    pieces = source.timeline.pieces()
    size = min(round(seconds * source.sfreq), max(stop - start for start, stop in pieces))
    starts = [start for a, b in pieces for start in range(a, b - size + 1, size)]
    step = -(-len(starts) * _SEGMENT_SECONDS // _SPECTRUM_SECONDS)
    return [(start, start + size) for start in starts[::step]]


def _part_to_show(
    source: Source, cleaning: Cleaning, parts: list[Span], signals: list[np.ndarray]
) -> Span:
    """The seconds round the part from which ICA took most, or else round the middle one."""
    chosen = len(parts) // 2
    if cleaning.components:
        chosen = int(np.argmax([detrend(x - cleaning.matrix @ x).var() for x in signals]))
    middle, size = sum(parts[chosen]) // 2, round(_TRACE_SECONDS * source.sfreq)
    first, last = next(piece for piece in source.timeline.pieces() if piece[0] <= middle < piece[1])
    start = max(first, min(middle - size // 2, last - size))
    return start, min(start + size, last)


def _resampled(signal: np.ndarray, sfreq: float, rate: float) -> np.ndarray:
    """Without its offsets, which would be far off the page."""
    if not signal.size:
        return signal.astype(np.float16)
    centred, whole = signal - np.median(signal, 1, keepdims=True), (0, signal.shape[1])
    blocks = Filter(sfreq, rate, None, None).blocks(lambda a, b: centred[:, a:b], whole, whole[1])
    return np.clip(np.hstack([block for _, block in blocks]), -6e4, 6e4).astype(np.float16)


def _spectrum(blocks: Sequence[np.ndarray], sfreq: float) -> np.ndarray:
    size = min(block.shape[1] for block in blocks)
    if size < 4:
        return np.zeros((4, 0), np.float32)
    freqs, power = periodogram(np.array([block[:, :size] for block in blocks]), sfreq, "hann")
    shown = (freqs > 0) & (freqs <= _TOP_HZ)
    levels = np.quantile(10 * np.log10(power.mean(0)[:, shown] + 1e-12), [0.1, 0.5, 0.9], axis=0)
    return np.vstack([freqs[shown], levels]).astype(np.float32)


def _in_seconds(stretches: Sequence[Stretch], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    edges = [0, *(stretch.stop for stretch in stretches)]
    return np.array([stretch.name for stretch in stretches]), np.array(edges) / sfreq


def _breaks(source: Source) -> np.ndarray:
    pieces = source.timeline.pieces()
    return np.array(sorted({a for a, _ in pieces} & {b for _, b in pieces})) / source.sfreq
