"""The formats that go to MNE with few checks: GDF, eXimia, Neuroelectrics and Persyst."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import first_bytes, require_file, require_own
from eegad.datasets.io.raws import add_breaks, in_microvolts, rename_marks

_GDF_NEW_SEGMENT = str(0x7FFE)
_PAUSE_SECONDS = 1.0  # Persyst's clock may be rounded to seconds


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    if path.suffix.lower() == ".lay":
        return in_microvolts(_read_persyst(path, **options))
    raw = mne.io.read_raw(path, **options)
    if path.suffix.lower() == ".gdf":
        rename_marks(raw, {_GDF_NEW_SEGMENT: "EDGE"})
    return in_microvolts(raw)


def _read_persyst(path: Path, **options: Any) -> BaseRaw:
    """`[SampleTimes]` gives the time of day at some samples, and so shows the pauses."""
    text = first_bytes(path, 2**24).decode("utf-8", "replace")
    if named := re.search(r"(?im)^file\s*=(?:.*[/\\])?(.+)$", text):
        data = path.parent / named[1].strip()
        require_own(path, data, [path.with_suffix(".dat")], "Correct its File line.")
        require_file(data, needed_by=path)
    raw = mne.io.read_raw(path, **options)
    section = re.search(r"(?i)\[SampleTimes\]([^\[]*)", text)
    stamps = re.findall(r"(?m)^(\d+)\s*=\s*(\d+(?:\.\d*)?)", section[1] if section else "")
    samples, clock = np.array(stamps, float).reshape(-1, 2).T
    lost = np.diff(clock) - np.diff(samples) / raw.info["sfreq"]
    lost = (lost + 43_200) % 86_400 - 43_200  # midnight is no pause
    add_breaks(raw, samples[1:][np.abs(lost) > _PAUSE_SECONDS])
    return raw
