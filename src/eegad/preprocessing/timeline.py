"""Where a recording is continuous, from its annotations."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mne.io import BaseRaw

Span = tuple[int, int]


@dataclass(frozen=True)
class Timeline:
    """`segments` and `boundaries` as in `Subject`."""

    segments: tuple[Span, ...]
    boundaries: tuple[int, ...]

    def pieces(self) -> list[Span]:
        """The stretches without any break: no filter reaches beyond one."""
        return [piece for segment in self.segments for piece in _split(segment, self.boundaries)]

    def kept(self) -> int:
        return sum(stop - start for start, stop in self.segments)

    def rescaled(self, ratio: float) -> "Timeline":
        segments = [(rescale(a, ratio), rescale(b, ratio)) for a, b in self.segments]
        return _timeline(segments, (rescale(sample, ratio) for sample in self.boundaries))


def rescale(sample: int, ratio: float) -> int:
    return math.floor(sample * ratio + 0.5)


def read_timeline(raw: BaseRaw, gaps: Iterable[Span] = ()) -> Timeline:
    """Break at `EDGE` annotations, and leave out `BAD` ones and `gaps`."""
    sfreq, n_times = raw.info["sfreq"], int(raw.n_times)
    removed, boundaries = list(gaps), []
    notes = raw.annotations
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        # EEGLAB puts a boundary half a sample before the first sample after it.
        start = math.floor((onset - raw.first_time) * sfreq + 0.51)
        kind = text.strip().lower().removeprefix("comment/")
        if kind.startswith("bad"):
            removed.append((start, start + round(np.nan_to_num(duration) * sfreq)))
        elif kind.startswith(("edge", "new segment")):
            removed.append((start, start))
        elif kind == "boundary":
            boundaries.append(start)
    segments, position = [], 0
    for start, stop in [*sorted(removed), (n_times, n_times)]:
        segments.append((position, min(start, n_times)))
        position = max(position, stop)
    return _timeline(segments, boundaries)


def _timeline(segments: Iterable[Span], boundaries: Iterable[int]) -> Timeline:
    kept, cuts = tuple((a, b) for a, b in segments if b > a), sorted(set(boundaries))
    return Timeline(kept, tuple(start for span in kept for start, _ in _split(span, cuts)[1:]))


def _split(span: Span, cuts: Sequence[int]) -> list[Span]:
    inside = cuts[bisect_right(cuts, span[0]) : bisect_left(cuts, span[1])]
    return list(pairwise([span[0], *inside, span[1]]))
