"""ANT Neuro's .cnt, through antio.

MNE's reader also asks antio for the patient's details, which crashes the process for a file that
has none.
"""

import struct
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import (
    check_size,
    first_bytes,
    require_bytes,
    require_library,
    volts_of,
)
from eegad.datasets.io.raws import RawOnDisk, distinct, with_facts

# ANT's own triggers. `__` marks a discontinuity, and `Rs` a reset of the amplifier's offset.
_MARKS = {"impedance": "BAD_impedance", "__": "EDGE", "Rs": "EDGE"}


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    require_library(path, "an ANT Neuro recording", "antio", extra="ant")
    from antio import read_cnt
    from antio.parser import read_info, read_triggers

    head = first_bytes(path, 12)
    require_bytes(path, struct.unpack_from("<I" if head[:4] == b"RIFF" else "<Q", head, 4)[0])
    file = read_cnt(path)
    n_times, sfreq = file.get_sample_count(), file.get_sample_frequency()
    check_size(path, file.get_channel_count(), n_times, sfreq)
    labels, units, references, *_ = read_info(file)
    names, volts = distinct(labels), [volts_of(unit) or 1e-6 for unit in units]
    kinds = ["misc" if name.startswith("BIP") else "eeg" for name in names]
    reader = partial(_read_samples, path, np.array(volts))
    raw = RawOnDisk(path, mne.create_info(names, sfreq, kinds), n_times, reader)
    onsets, durations, texts, _, unplugged = read_triggers(file)
    marks = [
        (onset / sfreq, duration / sfreq, _MARKS.get(text, text))
        for onset, duration, text in zip(onsets, durations, texts, strict=True)
    ]
    for start in unplugged["start"]:
        stop = min((stop for stop in unplugged["stop"] if stop >= start), default=n_times)
        marks.append((start / sfreq, (stop - start) / sfreq, "BAD_disconnection"))
    if marks:
        raw.annotations.append(*zip(*marks, strict=True))
    stated = {name for name, kind in zip(references, kinds, strict=True) if kind == "eeg"}
    reference = stated.pop() if len(stated) == 1 else None
    return with_facts(raw, volts=dict(zip(names, volts, strict=True)), reference=reference or None)


def _read_samples(
    path: Path, volts: np.ndarray, channels: np.ndarray, start: int, stop: int
) -> np.ndarray:
    from antio import read_cnt
    from antio.parser import read_data

    return (read_data(read_cnt(path), start, stop) * volts[:, None])[channels]
