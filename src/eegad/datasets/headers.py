"""What a file's header claims, checked against the limits and the file's size.

MNE trusts the counts in a header, and reads a truncated file as a shorter recording.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegad.datasets.limits import MAX_CHANNELS, check_size
from eegad.errors import EegadError

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_TEXT_BYTES = 2**24


def require_file(path: Path, needed_by: Path | None = None) -> None:
    """Refuse a file that is missing, empty, or a link to content that was never fetched."""
    what = f"{path}, which holds the samples of {needed_by.name}," if needed_by else str(path)
    if path.is_symlink() and not path.exists():
        raise EegadError(
            f"{what} is a link to content that is not there. In a git or DataLad clone, "
            "fetch it with `datalad get` or `git annex get`."
        )
    if not path.exists():
        fix = f"Put it beside {needed_by.name}." if needed_by else "Check the path."
        raise EegadError(f"{what} is missing. {fix}")
    if path.is_file() and not path.stat().st_size:
        raise EegadError(f"{what} is empty. Copy or download it again.")


def truncated(path: Path, evidence: str) -> EegadError:
    return EegadError(f"{path} is truncated: {evidence}. Copy or download it again.")


def _require_bytes(path: Path, expected: int) -> None:
    if (size := path.stat().st_size) < expected:
        raise truncated(path, f"it has {size:,} bytes and its header needs {expected:,}")


@dataclass(frozen=True)
class EdfHeader:
    """`faster` names signals sampled above the commonest rate, to which MNE would resample the
    EEG. `gaps` are the seconds into the samples at which an EDF+D recording was paused."""

    faster: list[str]
    gaps: list[float]


def check_edf(path: Path) -> EdfHeader:
    """Check an EDF or BDF file."""
    _require_bytes(path, 256)
    with path.open("rb") as stream:
        fixed = stream.read(256)
        try:
            records, seconds, count = (
                _number(fixed[a:b]) for a, b in ((236, 244), (244, 252), (252, 256))
            )
            n = int(count)
            if not 1 <= n <= MAX_CHANNELS:
                check_size(path, n, 1, 1)
            _require_bytes(path, 256 * (n + 1))
            fields = stream.read(256 * n)
            samples = [int(_number(fields[216 * n + 8 * i :][:8])) for i in range(n)]
        except EegadError:
            raise
        except (ValueError, OverflowError):
            raise EegadError(f"{path} has no valid EDF or BDF header. Export it again.") from None
    labels = [fields[16 * i :][:16].decode("latin-1").strip() for i in range(n)]
    signals = {i: s for i, s in enumerate(samples) if not labels[i].endswith("DF Annotations")}
    if not signals or min(samples) < 1 or not seconds > 0:
        raise EegadError(f"{path} holds no signals, or its header is damaged. Export it again.")
    width = 3 if fixed[0] == 0xFF else 2
    start, record = 256 * (n + 1), width * sum(samples)
    present = (path.stat().st_size - start) // record
    claimed = int(records) if records > 0 else present  # -1: the recorder never closed the file
    usual = max(Counter(signals.values()).items(), key=lambda item: item[::-1])[0]
    check_size(path, len(signals), usual * max(claimed, present), usual / seconds)
    if present < claimed:
        raise truncated(path, f"it holds {present * seconds:g} of {claimed * seconds:g} seconds")
    gaps = []
    if fixed[192:197] in (b"EDF+D", b"BDF+D") and len(signals) < n:
        clock = start + width * sum(samples[: min(set(range(n)) - set(signals))])
        onsets = _record_onsets(path, range(clock, clock + present * record, record))
        late = np.abs(np.diff(onsets) - seconds) > max(seconds / usual, 1e-3)
        gaps = ((np.flatnonzero(late) + 1) * seconds).tolist()
    return EdfHeader([labels[i] for i, s in signals.items() if s > usual], gaps)


def _number(field: bytes) -> float:
    value = float(field.split(b"\0")[0].replace(b",", b"."))
    if not np.isfinite(value):
        raise ValueError(field)
    return value


def _record_onsets(path: Path, offsets: range) -> list[float]:
    onsets = []
    with path.open("rb") as stream:
        for offset in offsets:
            stream.seek(offset)
            found = re.match(rb"[+-]\d+\.?\d*", stream.read(32))
            onsets.append(float(found[0]) if found else np.nan)
    return onsets


def brainvision_fields(path: Path) -> dict[str, str]:
    """The `key=value` lines of a .vhdr or .vmrk file, with keys in lower case."""
    with path.open("rb") as stream:
        content = stream.read(_TEXT_BYTES)
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    pairs = re.findall(r"^(\w+)[ \t]*=(.*)$", text, re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def check_brainvision(path: Path) -> None:
    fields = brainvision_fields(path)
    try:
        data, n_channels = path.parent / fields["datafile"], int(fields["numberofchannels"])
        sfreq, claimed = 1e6 / float(fields["samplinginterval"]), int(fields.get("datapoints", 0))
    except (KeyError, ValueError, ZeroDivisionError):
        raise EegadError(f"{path} is not a complete BrainVision header. Export it again.") from None
    check_size(path, n_channels, max(claimed, 1), sfreq)
    if not data.exists() and path.with_suffix(".eeg").exists():
        raise EegadError(
            f"{path} names {data.name}, which is missing. The files seem to have been renamed: "
            f"correct its DataFile and MarkerFile lines to {path.stem}.eeg and {path.stem}.vmrk."
        )
    require_file(data, needed_by=path)
    if fields.get("dataformat", "BINARY").upper() != "BINARY":
        return
    frame = n_channels * _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 2)
    _require_bytes(data, claimed * frame)
    n_times, rest = divmod(data.stat().st_size, frame)
    if rest:
        raise truncated(data, "it ends in the middle of a sample")
    markers = path.parent / fields.get("markerfile", "")
    if markers.is_file():
        rows = [v.split(",") for k, v in brainvision_fields(markers).items() if k.startswith("mk")]
        last = max((int(r[2]) for r in rows if len(r) > 2 and r[2].isdecimal()), default=0)
        if last > n_times + sfreq:
            raise truncated(data, f"it ends at {n_times / sfreq:g} s, before its last marker")


def check_eeglab(path: Path) -> int:
    """Check a .set file and its .fdt, and return the number of trials."""
    header = _eeglab_fields(path)
    n_channels, n_times, trials = (int(header[key]) for key in ("nbchan", "pnts", "trials"))
    check_size(path, n_channels, n_times * max(trials, 1), float(header["srate"]))
    if isinstance(name := header.get("data"), str):
        named, sibling = path.parent / name, path.with_suffix(".fdt")
        data = named if named.exists() else sibling  # as MNE does for a renamed pair
        require_file(data, needed_by=path)
        _require_bytes(data, 4 * n_channels * n_times * max(trials, 1))
    return trials


def _eeglab_fields(path: Path) -> dict[str, Any]:
    """The counts in a .set file, and `data` if it names a file."""
    import h5py
    from scipy.io import loadmat, whosmat

    counts = ["nbchan", "pnts", "trials", "srate"]
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            group = file.get("EEG", file)
            fields = {key: group[key][()].item() for key in counts}
            data = group.get("data")
            if data is not None and data.attrs.get("MATLAB_class") in (b"char", "char"):
                fields["data"] = "".join(map(chr, data[:4096].ravel()))
            return fields
    named = ["data" for name, _, kind in whosmat(path) if (name, kind) == ("data", "char")]
    fields = loadmat(path, variable_names=[*counts, *named, "EEG"], simplify_cells=True)
    return dict(fields.get("EEG", fields))
