"""BrainVision: a header (.vhdr, or .ahdr from a V-Amp), a marker file and a file of samples.

Listing a dataset reads these headers, so MNE is imported only when a signal is needed.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegad.datasets.io.checks import (
    accept_truncation,
    check_size,
    first_bytes,
    require_bytes,
    require_file,
    volts_of,
)
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_TEXT_BYTES = 2**24
_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")


def read(path: Path, allow_truncated: bool = False, **options: Any) -> "BaseRaw":
    import mne

    from eegad.datasets.io.raws import with_facts

    fields = header_fields(path)
    markers = path.parent / fields.get("markerfile", "")
    rows = _rows(header_fields(markers), "mk") if markers.is_file() else {}
    marks = [row for row in rows.values() if row[2].isdecimal()]
    warnings = _check(path, fields, marks, allow_truncated)
    raw = mne.io.read_raw_brainvision(path, **options)
    channels = {
        raw.ch_names[number - 1]: row
        for number, row in _rows(fields, "ch").items()
        if 1 <= number <= len(raw.ch_names)
    }
    volts = _correct_units(raw, {name: row[3] for name, row in channels.items()})
    _limit_to_channels(raw, marks)
    references = {row[1] for row in channels.values()} - {""}
    reference = references.pop() if len(references) == 1 else None
    return with_facts(raw, reference=reference, volts=volts, warnings=warnings)


def header_fields(path: Path) -> dict[str, str]:
    """The `key=value` lines of a header or marker file, with keys in lower case."""
    content = first_bytes(path, _TEXT_BYTES)
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    pairs = re.findall(r"^(\w+)[ \t]*=(.*)$", text, re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def _rows(fields: dict[str, str], prefix: str) -> dict[int, list[str]]:
    """The lines `Ch1=` or `Mk1=` by number, each with five cells or more."""
    return {
        int(key[2:]): [cell.strip() for cell in f"{value},,,,".split(",")]
        for key, value in fields.items()
        if key.startswith(prefix) and key[2:].isdecimal()
    }


def _check(
    path: Path, fields: dict[str, str], marks: list[list[str]], allow_truncated: bool
) -> tuple[str, ...]:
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
        return ()
    n_channels += path.suffix.lower() == ".ahdr"  # a V-Amp stores a channel that it does not list
    frame = n_channels * _SAMPLE_BYTES.get(fields.get("binaryformat", ""), 2)
    if fields.get("dataorientation", "").upper() == "VECTORIZED":  # a cut takes whole channels
        require_bytes(data, claimed * frame)
        allow_truncated = False
    n_times, rest = divmod(data.stat().st_size, frame)
    if n_times < claimed:
        evidence = f"it holds {n_times / sfreq:g} of {claimed / sfreq:g} seconds"
    elif rest:
        evidence = "it ends in the middle of a sample"
    elif max((int(row[2]) for row in marks), default=0) > n_times + sfreq:
        evidence = f"it ends at {n_times / sfreq:g} s, before its last marker"
    else:
        return ()
    return (accept_truncation(data, evidence, allow_truncated),)


def _correct_units(raw: "BaseRaw", units: dict[str, str]) -> dict[str, float]:
    """MNE takes a channel in `uv` or `μV` for something other than EEG, and does not scale it."""
    from eegad.datasets.io.raws import rescale

    volts = {name: found for name, unit in units.items() if (found := volts_of(unit or "uV"))}
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    odd = [name for name in volts if units[name] not in _KNOWN_TO_MNE and kinds[name] == "misc"]
    rescale(raw, {name: volts[name] for name in odd})
    raw.set_channel_types(dict.fromkeys(odd, "eeg"), on_unit_change="ignore")
    return volts


def _limit_to_channels(raw: "BaseRaw", marks: list[list[str]]) -> None:
    """MNE drops the number of the channel that a `Bad Interval` belongs to."""
    bad = [row for row in marks if row[0].lower().startswith("bad")]
    if all(row[4] in ("", "0") for row in bad):
        return
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    notes.delete([i for i, text in enumerate(notes.description) if text.lower().startswith("bad")])
    for _, _, start, size, channel, *_ in bad:
        number = int(channel) if channel.isdecimal() else 0
        names = raw.ch_names[number - 1 : number] if number else []
        seconds = int(size) / sfreq if size.isdecimal() else 0.0
        notes.append((int(start) - 1) / sfreq, seconds, "BAD_interval", [names])
