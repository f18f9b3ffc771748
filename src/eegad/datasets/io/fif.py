"""MNE's own format, which holds a continuous recording or epochs, in volts.

A large recording is split into parts, each of which names the next. Listing a dataset looks at
those names, so MNE is imported only when a signal is needed.
"""

import os
import re
import struct
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegad.datasets.io.checks import is_unfetched, require_file, require_own, truncated
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

_TAG = struct.Struct(">iiii")  # kind, type, size and the position of the next
_FILE_ID, _ROLE, _FILE_NAME = 100, 115, 118  # kinds of tag
_ROLE_NEXT = struct.pack(">i", 2)
_BIDS_PART = re.compile(r"(.*_split-)(\d+)(_.*\.fif)")
_MNE_PART = re.compile(r"(.+)-([1-9]\d*)(\.fif)")


def read(path: Path, allow_truncated: bool = False, **options: Any) -> "BaseRaw":
    import mne

    from eegad.datasets.io.epochs import joined

    _check_parts(path, options.get("on_split_missing", "raise") == "raise")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if re.search(r"[-_]epo\.fif(\.gz)?$", path.name):
            raw = joined(mne.read_epochs(path, **options))
        else:
            raw = mne.io.read_raw(path, **options)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise truncated(path, "it ends in the middle of a block")
    return raw


def first_part(path: Path) -> Path:
    """The file that opens the recording which this one continues, or else `path` itself."""
    if (before := _part_before(path)) is None or not os.path.lexists(before):
        return path
    if is_unfetched(before):  # so only the names can tell
        split = _BIDS_PART.fullmatch(path.name) or re.search(r"(raw|eeg|epo)-\d+\.fif$", path.name)
        return first_part(before) if split else path
    return first_part(before) if _named_next(before) else path


def later_parts(path: Path) -> list[Path]:
    """The files that continue this one, as far as they can be followed."""
    parts = [path]
    while (following := _named_next(parts[-1])) and following not in parts:
        parts.append(following)
    return parts[1:]


def _check_parts(path: Path, all_needed: bool) -> None:
    if (first := first_part(path)) != path:
        raise EegadError(
            f"{path} is only part of a recording. Give its first part alone, {first.name}, which "
            "leads to the others."
        )
    for number, part in enumerate(later_parts(path), 1):
        if split := _BIDS_PART.fullmatch(path.name):
            own = _numbered(split, number)
        else:
            own = f"{path.stem}-{number}{path.suffix}"
        fix = "Give the parts their old names, and rename them by saving the recording with MNE."
        require_own(path, part, [path.with_name(own)], fix)
        if all_needed:
            require_file(part, needed_by=path)


def _part_before(path: Path) -> Path | None:
    """By name: `a_split-01_eeg.fif` comes before `a_split-02_eeg.fif`, `a.fif` before `a-1.fif`."""
    if found := _BIDS_PART.fullmatch(path.name):
        return path.with_name(_numbered(found, -1)) if int(found[2]) else None
    if found := _MNE_PART.fullmatch(path.name):
        number = int(found[2]) - 1
        return path.with_name(f"{found[1]}{f'-{number}' * bool(number)}{found[3]}")
    return None


def _numbered(name: re.Match[str], step: int) -> str:
    return f"{name[1]}{int(name[2]) + step:0{len(name[2])}d}{name[3]}"


def _named_next(path: Path) -> Path | None:
    """The part that this file names as its next. None also for a file that cannot be read."""
    role = b""
    try:
        with path.open("rb") as stream:
            while len(head := stream.read(_TAG.size)) == _TAG.size:
                kind, _, size, _ = _TAG.unpack(head)
                if size < 0 or (stream.tell() == _TAG.size and kind != _FILE_ID):
                    break
                if kind == _ROLE:
                    role = stream.read(size)
                elif kind == _FILE_NAME and role == _ROLE_NEXT:
                    return path.parent / stream.read(size).decode("latin-1")
                else:
                    stream.seek(size, os.SEEK_CUR)
    except OSError:
        pass
    return None
