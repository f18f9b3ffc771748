"""A recording to a clean signal. Training and prediction both call `preprocess`.

Alignment, ICA and the reference are linear over channels, so they are applied as one matrix, and
the recording passes through it and the filters in blocks: memory holds little but the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from eegad.datasets.records import Done, Recording
from eegad.preprocessing import ica
from eegad.preprocessing.filters import Filter, find_mains, harmonics
from eegad.preprocessing.findings import describe, state_note, take_preview
from eegad.preprocessing.preview import Preview
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.source import Source, inspect
from eegad.preprocessing.timeline import rescale

_MAINS_SECONDS = 60
_ICA_SECONDS = 300


@dataclass(frozen=True)
class Cleaned:
    """`signal` is `(channels, samples)`, float32, in µV. It keeps the recording's time axis and is
    zero outside `segments`; those and `boundaries` are as in `Subject`. `quality` has the columns
    of the quality table. `checksum` is of the samples before preprocessing. `state_note` is the
    one of the `warnings` that says what was left out for being in another state."""

    signal: np.ndarray
    channels: list[str]
    sfreq: float
    segments: tuple[tuple[int, int], ...]
    boundaries: tuple[int, ...]
    quality: dict[str, Any]
    warnings: list[str]
    checksum: str = ""
    state_note: str | None = None
    preview: Preview | None = None


def preprocess(
    raw: mne.io.BaseRaw,
    settings: Mapping[str, Any],
    done: Done = Recording.done,
    state: str | None = None,
    preview: bool = False,
) -> Cleaned:
    """Align, filter, clean, re-reference and resample `raw`, which is left unchanged.

    `settings` are the options of `data.preprocessing`, and may hold `state` and `states` as under
    `data`. `done` and `state` are those of `Recording`. `preview` adds what the quality report
    shows. An `EegadError` speaks of the recording as "It", for the caller to put its name in front.
    """
    chosen = Preprocessing.of(settings)
    # ICA amplifies rounding, and the order of a threaded sum depends on the number of threads.
    with mne.use_log_level("ERROR"), threadpool_limits(1, "blas"):
        source = inspect(raw, chosen, state)
        mains = None if done.notch else _mains(source, chosen.notch)
        l_freq, h_freq = _band(chosen, done, source.sfreq)
        notches = harmonics(mains, source.sfreq, min(chosen.h_freq or np.inf, chosen.sfreq / 2))
        step, cleaning = _clean(source, chosen.ica, done, mains)
        mixing = cleaning.matrix[: len(source.channels)]
        if chosen.reference:
            mixing = mixing - mixing.mean(0)
        chain = Filter(source.sfreq, chosen.sfreq, l_freq, h_freq, notches, chosen.transition)
        signal = _run(source, mixing, chain)
        shown = take_preview(source, cleaning, signal, chosen.sfreq) if preview else None
    timeline = source.timeline.rescaled(chain.ratio)
    quality, warnings = describe(source, chosen)
    quality |= {
        "high_pass": l_freq,
        "low_pass": h_freq,
        "notch": mains if notches else None,
        "ica": step,
        "components_removed": len(cleaning.removed),
        "component_kinds": cleaning.removed,
    }
    note = state_note(source, chosen)
    return Cleaned(
        signal,
        list(source.channels),
        chosen.sfreq,
        timeline.segments,
        timeline.boundaries,
        quality,
        [*warnings, *filter(None, [note]), *cleaning.warnings],
        source.survey.checksum,
        note,
        shown,
    )


def outline(raw: mne.io.BaseRaw, settings: Mapping[str, Any], state: str | None = None) -> Cleaned:
    """What `preprocess` finds before its slow steps. The signal has the right shape, and is 0."""
    chosen = Preprocessing.of(settings)
    with mne.use_log_level("ERROR"):
        source = inspect(raw, chosen, state)
    ratio = Filter(source.sfreq, chosen.sfreq, None, None, ()).ratio
    shape = len(source.channels), rescale(source.raw.n_times, ratio)
    timeline, (quality, warnings) = source.timeline.rescaled(ratio), describe(source, chosen)
    found = timeline.segments, timeline.boundaries, quality, warnings, source.survey.checksum
    return Cleaned(np.broadcast_to(np.float32(0), shape), source.channels, chosen.sfreq, *found)


def _band(settings: Preprocessing, done: Done, sfreq: float) -> tuple[float | None, float | None]:
    """The edges still to be applied: those that the publisher or the rate has not already set."""
    low, high = settings.l_freq, settings.h_freq
    if settings.transition:  # the publisher's edges are not as steep
        done = Done()
    return (
        low if low and low > (done.l_freq or 0) else None,
        high if high and high < min(done.h_freq or np.inf, sfreq / 2 - 0.5) else None,
    )


def _mains(source: Source, notch: Any) -> float | None:
    if notch != "auto":
        return notch
    read = source.reader()
    return find_mains([read(*part) for _, part in source.excerpts(_MAINS_SECONDS)], source.sfreq)


def _clean(
    source: Source, wanted: bool, done: Done, mains: float | None
) -> tuple[str, ica.Cleaning]:
    """The quality table's word for what became of ICA, and its result."""
    unchanged = np.eye(len(source.alignment.channels))
    if not wanted or done.ica:
        return "by publisher" if wanted else "off", ica.Cleaning(unchanged, [], [])
    try:
        return "fitted", _fit_ica(source, mains)
    except ica.Unreliable as reason:
        warning = f"ICA was skipped, so artefacts remain: {reason}."
        return "skipped", ica.Cleaning(unchanged, [], [warning])


def _fit_ica(source: Source, mains: float | None) -> ica.Cleaning:
    sfreq, (low, high) = min(round(source.sfreq), ica.MAX_SFREQ), ica.BAND
    top = high if high < source.sfreq / 2 - 0.5 else None
    chain = Filter(source.sfreq, sfreq, low, top, harmonics(mains, source.sfreq, high))
    read = source.reader()
    blocks = [
        block
        for piece, part in source.excerpts(_ICA_SECONDS)
        for _, block in chain.blocks(read, piece, source.block, part)
    ]
    return ica.fit_cleaning(np.hstack(blocks), source.alignment.positions, sfreq)


def _run(source: Source, mixing: np.ndarray, chain: Filter) -> np.ndarray:
    signal = np.zeros((len(mixing), rescale(source.raw.n_times, chain.ratio)), np.float32)
    read = source.reader(mixing)
    for piece in source.timeline.pieces():
        for start, block in chain.blocks(read, piece, source.block):
            signal[:, start : start + block.shape[1]] = block
    return signal
