"""Micromed's .TRC files of header type 4, through Neo."""

from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import (
    check_size,
    first_bytes,
    require_library,
    unknown_format,
    volts_of,
)
from eegad.datasets.io.raws import RawOnDisk, distinct, with_facts

_TYPE_AT = 175
_TRIGGERS, _NOTES = 0, 1  # Neo's event channels


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    require_library(path, "a Micromed recording", "neo")
    head = first_bytes(path, _TYPE_AT + 1)
    if head[_TYPE_AT:] != b"\x04":
        raise unknown_format(path, "the only .TRC files that it knows are Micromed's, of type 4")
    file = _open(path)
    channels, sfreq = file.header["signal_channels"], file.get_signal_sampling_rate(0)
    ends = np.cumsum([file.get_signal_size(0, part, 0) for part in range(file.segment_count(0))])
    check_size(path, len(channels), int(ends[-1]), sfreq)
    names = distinct([str(name).strip() for name in channels["name"]])
    units = [volts_of(str(unit)) for unit in channels["units"]]
    volts = [unit or 1.0 for unit in units]
    info = mne.create_info(names, sfreq, ["eeg" if unit else "misc" for unit in units])
    raw = RawOnDisk(path, info, int(ends[-1]), partial(_read_samples, path, ends, np.array(volts)))
    raw.set_annotations(mne.Annotations(ends[:-1] / sfreq, 0.0, "EDGE"))
    for part in range(len(ends)):
        for kind in (_TRIGGERS, _NOTES):
            samples, _, texts = file.get_event_timestamps(0, part, kind)
            onsets = samples / sfreq - file.segment_t_start(0, 0)
            raw.annotations.append(onsets, np.zeros(len(onsets)), [str(text) for text in texts])
    return with_facts(raw, volts=dict(zip(names, volts, strict=True)))


def _open(path: Path) -> Any:
    from neo.rawio import MicromedRawIO

    file = MicromedRawIO(str(path))
    file.parse_header()
    return file


def _read_samples(
    path: Path, ends: np.ndarray, volts: np.ndarray, channels: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """Neo's reader holds open files, so it cannot be copied with the Raw and is made anew."""
    file = _open(path)
    blocks = [
        file.get_analogsignal_chunk(0, part, max(start, first) - first, min(stop, last) - first, 0)
        for part, (first, last) in enumerate(zip([0, *ends[:-1]], ends, strict=True))
        if first < stop and start < last
    ]
    values = file.rescale_signal_raw_to_float(np.vstack(blocks), "float64", 0)
    return (values * volts).T[channels]
