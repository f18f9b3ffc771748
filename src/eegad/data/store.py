"""Each subject's preprocessed signal, written once and found again by its sources and settings.

An entry is a folder with `signal.npy` and `entry.json`. The JSON is written last, so a folder
without it is not an entry.
"""

import hashlib
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from eegad.datasets.records import Recording
from eegad.files import atomic_path, digest, read_json, write_json

FORMAT = 1
_REVISION = 1  # raise it when preprocessing gives another result for the same settings


@dataclass(frozen=True)
class Stored:
    """What is known about an entry's signal. `checksum` is of its sources, wherever they lie.
    `problems` name the subject's recordings that could not be used."""

    channels: list[str]
    segments: list[list[int]]
    boundaries: list[int]
    signatures: list[str]
    quality: dict[str, Any]
    checksum: str
    problems: list[str]


def entry_folder(cache: Path, recordings: Sequence[Recording], settings: Mapping[str, Any]) -> Path:
    sources = [[r.name, _call(r.load), asdict(r.done), _stamps(r.files)] for r in recordings]
    montage = Path(settings["montage"]).expanduser()
    positions = _stamps([montage]) if montage.suffix else None
    return cache / "store" / digest([FORMAT, _REVISION, sources, settings, positions])


def read_entry(folder: Path) -> Stored | None:
    """None if the entry is absent, damaged or out of date. Reads only a signal that was touched."""
    try:
        content, signal = read_json(folder / "entry.json"), folder / "signal.npy"
        subject, status = content["subject"], signal.stat()
        if content["format"] != FORMAT or content["digest"] != digest(subject):
            return None
        if _stamps(map(Path, content["opened"])) != content["opened"]:
            return None
        touched = [status.st_size, status.st_mtime_ns] != content["written"]
        return None if touched and _sha256(signal) != content["sha256"] else Stored(**subject)
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold an entry against other processes. The system frees the lock of one that is killed."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        yield


def write_entry(
    folder: Path, signals: Sequence[np.ndarray], stored: Stored, opened: Iterable[Path] = ()
) -> None:
    """Join `(channels, samples)` signals in time and store them. Call it inside `locked`.

    `opened` are files that a header led to: the key does not cover them, so the entry does.
    """
    (folder / "entry.json").unlink(missing_ok=True)
    for stale in folder.iterdir():  # a killed job's scratch, or features of a damaged signal
        if stale.suffix != ".lock" and stale.name != ".lock":
            stale.unlink(missing_ok=True)
    shape = len(signals[0]), sum(signal.shape[1] for signal in signals)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f4", "fortran_order": False, "shape": shape}
    )
    path = folder / "signal.npy"
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        stream.write(header.getvalue())
        for rows in zip(*signals, strict=True):
            stream.writelines(np.ascontiguousarray(row, "<f4").data for row in rows)
    subject, status = asdict(stored), path.stat()
    content = {
        "format": FORMAT,
        "subject": subject,
        "digest": digest(subject),
        "opened": _stamps(opened),
        "written": [status.st_size, status.st_mtime_ns],
        "sha256": _sha256(path),
    }
    write_json(folder / "entry.json", content)


def _stamps(paths: Iterable[Path]) -> dict[str, list[int] | None]:
    """The change time gives away a replacement that kept the size and the modification time."""
    stamps: dict[str, list[int] | None] = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[str(path.resolve())] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        except OSError:
            stamps[str(path)] = None
    return stamps


def _call(value: Any) -> Any:
    """A loader and its arguments as plain values that are the same in every process."""
    if isinstance(value, partial):
        return [_call(value.func), _call(value.args), _call(sorted(value.keywords.items()))]
    if isinstance(value, list | tuple):
        return [_call(item) for item in value]
    if isinstance(value, Path):
        return str(value.resolve())
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    return f"{value.__module__}.{value.__qualname__}" if callable(value) else value


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
