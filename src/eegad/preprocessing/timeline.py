"""Where a recording is continuous, from its annotations."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eegad.datasets.marks import is_break

if TYPE_CHECKING:
    from mne.io import BaseRaw

Span = tuple[int, int]


class Stretch(NamedTuple):
    """The samples `[start, stop)`, and a state or a reason."""

    start: int
    stop: int
    name: str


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

    def excerpts(self, total: float, size: int) -> list[tuple[Span, Span]]:
        """(piece, part of it) pairs spread over the recording, of about `total` samples in all.
        A part has up to `size` samples, unless everything is taken."""
        pieces, share = self.pieces(), total / self.kept()
        if share >= 1:
            return [(piece, piece) for piece in pieces]
        parts = [((a, b), (i, min(i + size, b))) for a, b in pieces for i in range(a, b, size)]
        chosen = np.linspace(0, len(parts) - 1, max(1, round(share * len(parts))))
        return [parts[round(index)] for index in chosen]

    def rescaled(self, ratio: float) -> "Timeline":
        segments = [(rescale(a, ratio), rescale(b, ratio)) for a, b in self.segments]
        return _timeline(segments, (rescale(sample, ratio) for sample in self.boundaries))


def rescale(sample: int, ratio: float) -> int:
    return math.floor(sample * ratio + 0.5)


def marked_spans(raw: "BaseRaw") -> Iterator[tuple[Span, str, tuple[str, ...]]]:
    """Each annotation's samples and text, and the channels that it is limited to."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    for onset, duration, text, channels in zip(
        notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        # EEGLAB puts a boundary half a sample before the first sample after it.
        start = math.floor((onset - raw.first_time) * sfreq + 0.51)
        yield (start, start + round(np.nan_to_num(duration) * sfreq)), str(text), tuple(channels)


def bad_spans(raw: "BaseRaw", channels: Collection[str] = ()) -> list[Span]:
    """What `BAD` annotations cover: those for all channels, and those for any of `channels`."""
    return [
        span
        for span, text, own in marked_spans(raw)
        if _kind(text).startswith("bad") and (not own or any(name in channels for name in own))
    ]


def bad_shares(raw: "BaseRaw") -> dict[str, float]:
    """The share of the recording that is marked as bad for one channel and not for all."""
    spans: dict[str, list[Span]] = {}
    for span, text, own in marked_spans(raw):
        for name in own if _kind(text).startswith("bad") else ():
            spans.setdefault(name, []).append(span)
    n_times = int(raw.n_times)
    return {
        name: 1 - _timeline(_without(own, n_times), ()).kept() / n_times
        for name, own in spans.items()
    }


def read_timeline(raw: "BaseRaw", gaps: Iterable[Span] = ()) -> Timeline:
    """Break at `EDGE` annotations, and leave out `gaps` and what is `BAD` for all channels."""
    removed, boundaries = [*gaps, *bad_spans(raw)], []
    for (start, _), text, _ in marked_spans(raw):
        if _kind(text).startswith(("edge", "new segment")):
            removed.append((start, start))
        elif is_break(text):
            boundaries.append(start)
    return _timeline(_without(removed, int(raw.n_times)), boundaries)


def flatten_layers(layers: Sequence[Stretch], n_times: int) -> list[Stretch]:
    """Stretches that do not overlap, from layers of which each covers those before it. The first
    spans the whole recording."""
    limits = np.clip([(layer.start, layer.stop) for layer in layers], 0, n_times)
    edges = np.unique(limits)
    top = np.full(len(edges) - 1, -1)
    for index, (first, last) in enumerate(np.searchsorted(edges, limits)):
        top[first:last] = index
    result: list[Stretch] = []
    for (start, stop), index in zip(pairwise(edges.tolist()), top, strict=True):
        name = layers[index].name
        if result and result[-1].name == name:
            start = result.pop().start
        result.append(Stretch(start, stop, name))
    return result


def runs(flags: np.ndarray) -> list[Span]:
    """The ranges of indices over which `flags` is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def _kind(text: str) -> str:
    return text.strip().lower().removeprefix("comment/")


def _without(removed: Iterable[Span], n_times: int) -> list[Span]:
    segments, position = [], 0
    for start, stop in [*sorted(removed), (n_times, n_times)]:
        segments.append((position, min(start, n_times)))
        position = max(position, stop)
    return segments


def _timeline(segments: Iterable[Span], boundaries: Iterable[int]) -> Timeline:
    kept, cuts = tuple((a, b) for a, b in segments if b > a), sorted(set(boundaries))
    return Timeline(kept, tuple(start for span in kept for start, _ in _split(span, cuts)[1:]))


def _split(span: Span, cuts: Sequence[int]) -> list[Span]:
    inside = cuts[bisect_right(cuts, span[0]) : bisect_left(cuts, span[1])]
    return list(pairwise([span[0], *inside, span[1]]))
