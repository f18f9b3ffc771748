"""Curry: samples in a .cdt or .dat file, with parameter files beside it."""

import logging
import re
from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from eegad.datasets.io.checks import check_size, first_bytes, require_bytes, require_library
from eegad.datasets.io.epochs import joined
from eegad.datasets.io.raws import face_forward, in_microvolts
from eegad.errors import EegadError

_COMPRESSED = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    require_library(path, "a Curry recording", "curryreader")
    if (parameters := _parameter_file(path)) is None:
        raise EegadError(f"{path} needs {path.name}.dpa or .dpo, which is missing. Put it there.")
    text = first_bytes(parameters, 2**24).decode("latin-1")
    pairs = re.findall(r"^\s*(\w+)\s*=[ \t]*(\S+)", text, re.MULTILINE)
    fields = {key.replace("_", "").lower(): value for key, value in reversed(pairs)}
    if fields.get("dataguid") == _COMPRESSED:
        raise EegadError(f"{path} is compressed, which only Curry reads. Save it as raw float.")
    n_channels, n_times = int(fields["numchannels"]), max(int(fields["numsamples"]), 1)
    n_times *= max(int(fields.get("numtrials", 1)), 1)
    sfreq = float(fields.get("samplefreqhz", 0)) or 1e6 / float(fields["sampletimeusec"])
    check_size(path, n_channels, n_times, sfreq)
    if fields.get("dataformat") not in ("ASCII", "1"):
        require_bytes(path, 4 * n_channels * n_times)
    # curryreader would configure the logging of the whole program if it found no handler.
    logging.root.addHandler(placeholder := logging.NullHandler())
    try:
        found = mne.io.read_raw_curry(path, **options)
    finally:
        logging.root.removeHandler(placeholder)
    raw = found if isinstance(found, BaseRaw) else joined(found)
    face_forward(raw, "back")  # MNE keeps Curry's axes, which point to the left and the back
    return in_microvolts(raw)


def _parameter_file(path: Path) -> Path | None:
    ends = (".dap",) if path.suffix.lower() == ".dat" else (".cdt.dpa", ".cdt.dpo")
    return next((found for end in ends if (found := path.with_suffix(end)).exists()), None)
