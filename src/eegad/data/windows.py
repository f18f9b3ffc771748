"""Windows as an index over the stored signals."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from eegad.data.cohort import Subject
from eegad.errors import EegadError

#: In the `quality` of a subject whose segments `data.max_seconds` has cut.
SECONDS_USED = "seconds_used"


def window_shape(seconds: float, overlap: float, sfreq: float) -> tuple[int, int]:
    """A window's length and step in samples: step = floor(length · (1 − overlap))."""
    n_times = round(seconds * sfreq)
    if n_times < 2:
        raise EegadError(f"data.window={seconds} is under two samples at {sfreq:g} Hz. Raise it.")
    return n_times, max(1, math.floor(n_times * (1 - overlap) + 1e-9))


def stretches(
    segments: Iterable[tuple[int, int]], boundaries: Iterable[int] = ()
) -> Iterator[tuple[int, int]]:
    """The `[start, stop)` ranges that are left when the segments are cut at the boundaries."""
    cuts = np.unique(np.fromiter(boundaries, np.int64))
    for first, last in segments:
        yield from pairwise([first, *cuts[(cuts > first) & (cuts < last)], last])


def first_samples(
    segments: Iterable[tuple[int, int]], boundaries: Iterable[int], limit: int, shortest: int
) -> tuple[tuple[int, int], ...]:
    """The ranges of the first `limit` samples, in stretches that are at least `shortest` long."""
    kept = []
    for start, stop in stretches(segments, boundaries):
        if stop - start >= shortest and limit > 0:
            kept.append((int(start), int(min(stop, start + limit))))
            limit -= stop - start
    return tuple(kept)


def window_starts(
    segments: Iterable[tuple[int, int]], n_times: int, step: int, boundaries: Iterable[int] = ()
) -> np.ndarray:
    """The first sample of each window that lies inside one segment and spans no boundary."""
    starts = [np.arange(a, b - n_times + 1, step) for a, b in stretches(segments, boundaries)]
    return np.concatenate([np.empty(0, np.int64), *starts])


def subject_starts(
    subject: Subject, n_times: int, step: int, cross_boundaries: bool = False
) -> np.ndarray:
    boundaries = () if cross_boundaries else subject.boundaries
    return window_starts(subject.segments, n_times, step, boundaries)


def cut(signal: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
    """Copy `(windows, channels, n_times)` out of a `(channels, samples)` signal."""
    return gather([signal], np.zeros(len(starts), int), starts, n_times)


def gather(
    signals: Sequence[np.ndarray], sources: np.ndarray, starts: np.ndarray, n_times: int
) -> np.ndarray:
    """Copy window `i` from `signals[sources[i]]` at `starts[i]`."""
    windows = np.empty((len(starts), len(signals[0]), n_times), np.float32)
    for window, source, start in zip(windows, sources.tolist(), starts.tolist(), strict=True):
        window[...] = signals[source][:, start : start + n_times]
    return windows
