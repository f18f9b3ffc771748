"""EGI: an .mff folder, or a .raw file in Net Station's simple binary format."""

import struct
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
    unknown_format,
)
from eegad.datasets.io.raws import add_breaks, rescale, with_facts
from eegad.errors import EegadError

# Version, start time, rate, channels, gain, bits, range, samples and kinds of event.
_HEADER = struct.Struct(">i16xhh2xhhih")
_SAMPLE_BYTES = {2: 2, 4: 4, 6: 8}  # by version; the odd versions hold segments


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    if path.suffix.lower() == ".mff":
        return _read_mff(path, **options)
    return _read_simple_binary(path, **options)


def _read_mff(path: Path, **options: Any) -> BaseRaw:
    require_library(path, "an EGI recording", "mffpy")
    if not path.is_dir():
        raise EegadError(f"{path} is a file, but an .mff recording is a folder. Unpack it.")
    for part in ("info.xml", "signal1.bin"):
        if not (path / part).exists():
            raise EegadError(f"{path} lacks {part}. Copy the whole folder again.")
    return _with_egi_facts(mne.io.read_raw_egi(path, **options))


def _read_simple_binary(path: Path, **options: Any) -> BaseRaw:
    head = first_bytes(path, _HEADER.size).ljust(_HEADER.size, b"\0")
    version, sfreq, n_channels, bits, span, n_times, events = _HEADER.unpack(head)
    if version - 1 in _SAMPLE_BYTES:
        raise EegadError(f"{path} holds EGI segments. Export the continuous recording.")
    if version not in _SAMPLE_BYTES:
        raise unknown_format(path, "the only .raw files that it knows are EGI's")
    require_bytes(path, _HEADER.size)
    check_size(path, n_channels, n_times, sfreq)
    frame = _SAMPLE_BYTES[version] * (n_channels + events)
    require_bytes(path, _HEADER.size + 4 * events + frame * n_times)
    raw = mne.io.read_raw_egi(path, **options)
    if bits and span:  # counts, which MNE converts to µV and then calls volts
        rescale(raw, dict.fromkeys(raw.ch_names[:n_channels], 1e-6))
    if "epoc" in raw.ch_names:  # Net Station's event at the first sample after each pause
        add_breaks(raw, np.flatnonzero(raw.get_data("epoc")[0]))
    return _with_egi_facts(raw)


def _with_egi_facts(raw: BaseRaw) -> BaseRaw:
    """EGI's nets record against the vertex."""
    return with_facts(raw, volts=dict.fromkeys(raw.ch_names, 1e-6), reference="Cz")
