"""Neuroscan's .cnt, which has nothing but its suffix in common with ANT Neuro's.

MNE reads the channels and events. The samples are read here, since MNE takes the size of a block
for proof that there are blocks, and fails at the end of a file that has them.
"""

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import (
    MAX_CHANNELS,
    check_size,
    first_bytes,
    require_bytes,
    unknown_format,
)
from eegad.datasets.io.raws import RawOnDisk, add_breaks, in_microvolts

_SETUP, _PER_CHANNEL = 900, 75  # bytes of a Neuroscan header
_FRAMES = 4096  # looked at to find the sample width
_MULTIPLEXED, _IN_BLOCKS = 1, 3  # values of the header's ContinuousType
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}  # by the type of the event table
_BREAKS = (0xB, 0xE)  # an event's accept code for a DC correction, and for a stop and restart


@dataclass(frozen=True)
class _Samples:
    """Reads counts of `width` bytes from byte `start`, where each channel in turn has `block`."""

    path: Path
    start: int
    width: int
    block: int
    baselines: np.ndarray

    def __call__(self, channels: np.ndarray | slice, start: int, stop: int) -> np.ndarray:
        first, last, n = start // self.block, -(-stop // self.block), len(self.baselines)
        offset = self.start + first * self.block * n * self.width
        count = (last - first) * self.block * n
        blocks = np.fromfile(self.path, f"<i{self.width}", count, offset=offset)
        rows = blocks.reshape(-1, n, self.block).transpose(1, 0, 2).reshape(n, -1)
        skip = start - first * self.block
        return rows[channels, skip : skip + stop - start] - self.baselines[channels, None]

    def steps(self, start: int, stop: int) -> np.ndarray:
        return np.abs(np.diff(self(slice(None), start, stop)))


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    head = first_bytes(path, _SETUP)
    if head.startswith(b"Version"):
        require_bytes(path, _SETUP)
    elif len(head) < _SETUP or not 1 <= struct.unpack_from("<H", head, 370)[0] <= MAX_CHANNELS:
        raise unknown_format(path, "it is neither Neuroscan's .cnt nor ANT Neuro's")
    n_channels, sfreq, claimed, kind, end, block_bytes = (
        struct.unpack_from(f"<{layout}", head, at)[0]
        for layout, at in (("H", 370), ("H", 376), ("i", 864), ("B", 885), ("i", 886), ("i", 894))
    )
    start, size = _SETUP + _PER_CHANNEL * n_channels, path.stat().st_size
    check_size(path, n_channels, 1, sfreq)
    if size >= 2e9:  # the position of the event table has overflowed
        end = size
    require_bytes(path, max(start, end))
    check_size(path, n_channels, (end - start) // (2 * n_channels), sfreq)
    counted = 2 * n_channels * claimed  # bytes that are samples at either width, if it is right
    stop = start + counted if 0.05 < counted / (end - start) < 1 else end
    width = _sample_width(path, start, stop, n_channels)
    found = {"data_format": f"int{8 * width}", "recompute_n_samples": size < 2e9}
    described = mne.io.read_raw_cnt(path, **found | options | {"preload": False})
    width = described._raw_extras[0]["n_bytes"]
    baselines = described._raw_extras[0]["baselines"].astype(float)
    samples = _Samples(path, start, width, max(block_bytes // width, 1), baselines)
    present = (end - start) // (width * n_channels)
    samples = _laid_out(samples, kind, claimed if samples.block < claimed < present else present)
    present -= present % samples.block
    recount = options.get("recompute_n_samples")
    if recount is None:
        recount = size < 2e9 and not _count_holds(samples, claimed, present)
    n_times = present if recount else min(claimed, present)
    raw = RawOnDisk(path, described.info, n_times, samples)
    raw.set_annotations(described.annotations, emit_warning=False)
    table = end if size < 2e9 else start + claimed * width * n_channels
    add_breaks(raw, _pauses(path, table, start, width * n_channels))
    return in_microvolts(raw.load_data() if options.get("preload") else raw)


def _laid_out(samples: _Samples, kind: int, present: int) -> _Samples:
    """Where the header names neither layout, the right one gives the smoother signal."""
    multiplexed = replace(samples, block=1)
    if kind == _MULTIPLEXED or not 1 < samples.block <= present:
        return multiplexed
    if kind == _IN_BLOCKS:
        return samples
    count = min(present - present % samples.block, _FRAMES)
    return min(samples, multiplexed, key=lambda layout: layout.steps(0, count).mean())


def _count_holds(samples: _Samples, claimed: int, present: int) -> bool:
    """Whether the samples end where the header says. Other data may lie between them and the
    events, but some programs leave the count wrong, and then the EEG runs on without a seam."""
    if not 2 < claimed <= present:
        return False
    if claimed >= 0.9 * present:
        return True
    before = samples.steps(max(claimed - 256, 0), claimed)
    after = samples.steps(claimed - 1, min(claimed + 256, present))
    usual = before.mean()
    if not usual:
        return False
    return not (
        usual / 4 < after.mean() < 4 * usual and after[:, 0].mean() <= 2 * before.mean(0).max()
    )


def _pauses(path: Path, table: int, start: int, frame: int) -> list[int]:
    """The samples at which the events from byte `table` say that the signal is not continuous."""
    with path.open("rb") as stream:
        stream.seek(table)
        kind, size, _ = struct.unpack("<Bll", stream.read(9))
        content = stream.read(size)
    events = struct.iter_unpack(f"<3xBl{_EVENT_BYTES[kind] - 8}x", content)
    places = [place for code, place in events if code >> 4 in _BREAKS]
    return places if kind == 3 else [(place - start) // frame for place in places]


def _sample_width(path: Path, start: int, end: int, n_channels: int) -> int:
    """2 or 4 bytes, which a Neuroscan header does not state.

    The samples are read as pairs of 16-bit words. In a 16-bit file both words are EEG and vary
    alike. In a 32-bit file the upper word hardly varies, or else the lower one is uniform noise.
    """
    frame = 4 * n_channels
    frames = (end - start) // frame
    count = min(frames, _FRAMES)
    if count < 2:
        return 2
    offset = start + (frames - count) // 2 * frame
    words = np.fromfile(path, "<i2", count * 2 * n_channels, offset=offset).reshape(count, -1, 2)
    steps = np.abs(np.diff(words.astype(float), axis=0)).mean(0)
    if not (moving := steps.any(1)).any():
        return 2
    lower, upper = np.median(steps[moving], axis=0)
    return 4 if upper < 0.3 * lower or lower > 19_000 else 2
