"""BrainVision: a header (.vhdr, or .ahdr from a V-Amp), a marker file and a file of samples.

Listing a dataset reads these headers, so MNE is imported only when a signal is needed.
"""

import os
import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from eegad.datasets.io.checks import (
    accept_truncation,
    check_size,
    first_bytes,
    require_bytes,
    require_fetched,
    require_file,
    require_own,
    volts_of,
)
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_TEXT_BYTES = 2**24
_ANSI = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5")
_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")
_BREAKS = ("new segment", "dc correction", "boundary")  # types of marker; the last is EEGLAB's


def read(path: Path, allow_truncated: bool = False, **options: Any) -> "BaseRaw":
    from eegad.datasets.io.raws import with_facts

    fields = header_fields(path)
    _require_own_files(path, fields)
    markers = _marker_file(path, fields, options.get("overrides") or {})
    lines = re.findall(r"(?m)^Mk\d+=(.*)$", _text(markers, "cp1252")) if markers else []
    marks = [
        row for line in lines if (row := f"{line.strip()},,,,".split(","))[2].strip().isdecimal()
    ]
    warnings = _check(path, fields, marks, allow_truncated)
    raw = _without_marks(path, fields, options)
    _annotate(raw, marks, bool(options.get("ignore_marker_types")))
    channels = {
        raw.ch_names[number - 1]: row
        for number, row in _channel_rows(fields).items()
        if 1 <= number <= len(raw.ch_names)
    }
    volts = _correct_units(raw, {name: row[3] for name, row in channels.items()})
    references = {row[1] for row in channels.values()} - {""}
    reference = references.pop() if len(references) == 1 else None
    return with_facts(raw, reference=reference, volts=volts, warnings=warnings)


def header_fields(path: Path) -> dict[str, str]:
    """The `key=value` lines of a header or marker file, with keys in lower case."""
    pairs = re.findall(r"^(\w+)[ \t]*=(.*)$", _text(path), re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def named_file(path: Path, name: str) -> Path:
    """The file that a header names. An ANSI header does not say which code page the name is in."""
    named = path.parent / name
    if name.isascii() or os.path.lexists(named) or max(name) > "\xff":
        return named
    spellings = (path.parent / name.encode("latin-1").decode(page, "replace") for page in _ANSI)
    return next(filter(os.path.lexists, spellings), named)


def _text(path: Path, ansi: str = "latin-1") -> str:
    """`Codepage=ANSI` means that of the computer which wrote the file. Latin-1 and cp1252 keep the
    bytes of any, so that the others can be tried later."""
    content = first_bytes(path, _TEXT_BYTES)
    for encoding in ("utf-8", ansi):
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    return content.decode("latin-1")


def _channel_rows(fields: dict[str, str]) -> dict[int, list[str]]:
    """The lines `Ch1=` by number, each with five cells or more."""
    return {
        int(key[2:]): [cell.strip() for cell in f"{value},,,,".split(",")]
        for key, value in fields.items()
        if key.startswith("ch") and key[2:].isdecimal()
    }


def _marker_file(path: Path, fields: dict[str, str], overrides: dict[str, Any]) -> Path | None:
    """The one that the header names, or for a renamed pair its own."""
    if not (name := overrides.get("marker_fname", fields.get("markerfile"))):
        return None
    named, own = named_file(path, str(name)), path.with_suffix(f"{path.suffix[:2]}mrk")
    markers = named if os.path.lexists(named) else own
    require_fetched(markers)
    return markers if markers.is_file() else None


def _without_marks(path: Path, fields: dict[str, str], options: dict[str, Any]) -> "BaseRaw":
    """MNE fails on markers that are not in this computer's encoding, and on a repeated channel
    name. For the latter it is given a copy of the header, in which the names differ."""
    import mne

    from eegad.datasets.io.raws import distinct

    given = options.get("overrides") or {}
    data = named_file(path, fields["datafile"]).absolute()
    options = options | {"overrides": {"data_fname": data} | given | {"marker_fname": False}}
    labels = {number: row[0] for number, row in sorted(_channel_rows(fields).items())}
    if len(set(labels.values())) == len(labels):
        return mne.io.read_raw_brainvision(path, **options)
    names = dict(zip(labels, distinct(list(labels.values())), strict=True))
    text = re.sub(r"(?m)^Codepage=.*$", "", _text(path).partition("[Comment]")[0])
    text = re.sub(
        r"(?im)^ch(\d+)[ \t]*=[^,\n]*",
        lambda line: f"Ch{line[1]}={names[int(line[1])]}",
        text,
        count=len(names),  # the lines of [Coordinates] follow
    )
    with TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_bytes(text.encode())
        return mne.io.read_raw_brainvision(copy, **options)


def _require_own_files(path: Path, fields: dict[str, str]) -> None:
    usual = {"DataFile": (".eeg", ".dat"), "MarkerFile": (f"{path.suffix[:2]}mrk",)}
    for line, suffixes in usual.items():
        if name := fields.get(line.lower()):
            named = named_file(path, name)
            own = map(path.with_suffix, (named.suffix, *suffixes))
            require_own(path, named, own, "Correct its DataFile and MarkerFile lines.")


def _check(
    path: Path, fields: dict[str, str], marks: list[list[str]], allow_truncated: bool
) -> tuple[str, ...]:
    try:
        data, n_channels = named_file(path, fields["datafile"]), int(fields["numberofchannels"])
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


def _annotate(raw: "BaseRaw", marks: list[list[str]], without_types: bool) -> None:
    """Marks read `type/text`, as in MNE. That drops the channel which a `Bad Interval` belongs to,
    and a first `New Segment` wherever it lies."""
    import mne

    sfreq, rows = raw.info["sfreq"], []
    by_channel = any(
        r[0].lower().startswith("bad") and r[4].strip() not in ("", "0") for r in marks
    )
    for kind, text, start, size, channel, *_ in marks:
        onset, names = (int(start) - 1) / sfreq, list[str]()
        seconds = int(size) / sfreq if size.strip().isdecimal() else 0.0
        if kind.strip().lower() in _BREAKS or text.strip().lower() == "boundary":
            if onset <= 0:
                continue
            text = "boundary" if "boundary" in f"{kind}{text}".lower() else "EDGE"
        elif by_channel and kind.lower().startswith("bad"):
            number = int(channel) if channel.strip().isdecimal() else 0
            text, names = "BAD_interval", raw.ch_names[number - 1 : number] if number else []
        elif not without_types:
            text = f"{kind}/{text}"
        rows.append((onset, seconds, text.replace(r"\1", ","), names))
    if rows:
        onsets, lengths, texts, channels = zip(*rows, strict=True)
        raw.set_annotations(mne.Annotations(onsets, lengths, texts, ch_names=channels))
