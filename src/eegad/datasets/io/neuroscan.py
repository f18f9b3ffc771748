"""Neuroscan's .cnt, which has nothing but its suffix in common with ANT Neuro's."""

import struct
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
from eegad.datasets.io.raws import in_microvolts

_SETUP, _PER_CHANNEL = 900, 75  # bytes of a Neuroscan header
_FRAMES = 4096  # looked at to find the sample width


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    head = first_bytes(path, _SETUP)
    if head.startswith(b"Version"):
        require_bytes(path, _SETUP)
    elif len(head) < _SETUP or not 1 <= struct.unpack_from("<H", head, 370)[0] <= MAX_CHANNELS:
        raise unknown_format(path, "it is neither Neuroscan's .cnt nor ANT Neuro's")
    n_channels, sfreq, claimed, end = (
        struct.unpack_from(layout, head, at)[0]
        for layout, at in (("<H", 370), ("<H", 376), ("<i", 864), ("<i", 886))
    )
    start, size = _SETUP + _PER_CHANNEL * n_channels, path.stat().st_size
    check_size(path, n_channels, 1, sfreq)
    if size >= 2e9:  # the position of the event table has overflowed
        end = size
    require_bytes(path, max(start, end))
    check_size(path, n_channels, (end - start) // (2 * n_channels), sfreq)
    width = _sample_width(path, start, end, n_channels)
    present = (end - start) // (width * n_channels)
    # Many programs leave the header's count wrong. Others store more between samples and events.
    recount = size < 2e9 and not 0.9 * present <= claimed <= present
    found = {"data_format": f"int{8 * width}", "recompute_n_samples": recount}
    return in_microvolts(mne.io.read_raw_cnt(path, **found | options))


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
