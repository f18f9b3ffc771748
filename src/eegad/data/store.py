"""Each subject's preprocessed signal, written once and found again by its sources and settings.

An entry is a folder with `code.json`, `signal.npy` and `entry.json`. The last is written last, so a
folder without it is not an entry. The folder is named `<sources and settings>-<code>`. Entries of
different code therefore lie side by side, and no job changes a signal that another is reading.
"""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from eegad import locks
from eegad.data.leases import lease
from eegad.datasets.records import Recording
from eegad.files import atomic_path, digest, read_json, sha256, write_bytes, write_json
from eegad.provenance.code import Code, code_of
from eegad.provenance.reuse import Reuse

FORMAT = 1
_CODE = "code.json"
_PREPROCESSING = "eegad.data.preprocess_subject"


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


class Store:
    """Finds each subject's entry for one job, and keeps track of the `code` behind them."""

    def __init__(self, cache: Path, reuse: Reuse) -> None:
        self.folder, self.reuse, self.code = cache / "store", reuse, Code()
        self._codes: dict[frozenset[str], Code] = {}

    def entry_folder(
        self, recordings: Sequence[Recording], settings: Mapping[str, Any], dataset: str = ""
    ) -> Path:
        """Where the entry is, or is to be written. `dataset` names it for `eegad cache`."""
        loaders = frozenset(name for r in recordings for name in _functions(r.load))
        if loaders not in self._codes:
            self._codes[loaders] = code_of(_PREPROCESSING, *loaders)
            self.code |= self._codes[loaders]
        code, key = self._codes[loaders], _key(recordings, settings)
        folder = self.folder / f"{key}-{code.digest}"
        lease(self.folder.parent, folder)
        if (folder / "entry.json").exists():
            return folder
        others = {path: _recorded_code(path) for path in self._by_key[key] if read_entry(path)}
        if kept := self.reuse.choose("the stored signal", code, others):
            lease(self.folder.parent, kept)
            return kept
        write_json(folder / _CODE, {"format": FORMAT, "dataset": dataset, "code": code.plain()})
        return folder

    @cached_property
    def _by_key(self) -> defaultdict[str, list[Path]]:
        found = defaultdict(list)
        for path in self.folder.glob("*"):
            found[path.name.partition("-")[0]].append(path)
        return found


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
        return None if touched and sha256(signal) != content["sha256"] else Stored(**subject)
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold an entry against other processes. The system frees the lock of one that is killed."""
    with locks.locked(folder / ".lock"):
        yield


def write_entry(
    folder: Path,
    signals: Sequence[np.ndarray],
    stored: Stored,
    opened: Iterable[Path] = (),
    extras: Mapping[str, bytes] | None = None,
) -> None:
    """Join `(channels, samples)` signals in time and store them. Call it inside `locked`.

    `opened` are files that a header led to: the key does not cover them, so the entry does.
    `extras` are further files to keep beside the signal, by name.
    """
    (folder / "entry.json").unlink(missing_ok=True)
    for stale in folder.iterdir():  # a killed job's scratch, or features of a damaged signal
        if (
            stale.suffix != ".lock"
            and stale.name not in (".lock", _CODE)
            and not stale.name.startswith(".code.")
        ):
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
    for name, content in (extras or {}).items():
        write_bytes(folder / name, content)
    subject, status = asdict(stored), path.stat()
    record = {
        "format": FORMAT,
        "subject": subject,
        "digest": digest(subject),
        "opened": _stamps(opened),
        "written": [status.st_size, status.st_mtime_ns],
        "sha256": sha256(path),
    }
    write_json(folder / "entry.json", record)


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


def _key(recordings: Sequence[Recording], settings: Mapping[str, Any]) -> str:
    sources = [[r.name, _call(r.load), asdict(r.done), _stamps(r.files)] for r in recordings]
    montage = Path(settings["montage"]).expanduser()
    positions = _stamps([montage]) if montage.suffix else None
    return digest([FORMAT, 1, sources, settings, positions])  # as the first release named entries


def _recorded_code(folder: Path) -> Code | None:
    return Code.stored(read_json(folder / _CODE)) if (folder / _CODE).exists() else None


def _functions(value: Any) -> Iterator[str]:
    """The dotted path of a loader, and of each function among its arguments."""
    if isinstance(value, partial):
        value = [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, list | tuple):
        for item in value:
            yield from _functions(item)
    elif callable(value):
        yield _call(value)
