"""Each subject's preprocessed signal, written once and found again by its sources and settings.

An entry is a folder with `code.json`, `signal.npy` and `entry.json`. The last is written last, so a
folder without it is not an entry. The folder is named `<key>-<code>`, where the key stands
for the settings and for the content of the source files. So a file that is touched or copied keeps
its entry, and no job changes a signal that another is reading.
"""

import hashlib
import io
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from eegad.config.plugins import import_hook
from eegad.datasets.formats import format_of
from eegad.datasets.records import Recording
from eegad.provenance import releases
from eegad.provenance.code import Code, code_of
from eegad.provenance.hashes import digest, sha256
from eegad.provenance.reuse import Reuse
from eegad.provenance.stages import stage_of
from eegad.storage import locks
from eegad.storage.cache import CODE_RECORD, Cached, content_hash, lease
from eegad.storage.files import atomic_path, read_json, write_bytes, write_json, write_text

FORMAT = 2  # 1 knew the files that a header led to by their status, and not by their content
_WHAT = "the stored signal"
_PREPROCESSING = "eegad.data.preprocess_subject"


@dataclass(frozen=True)
class Stored:
    """What is known about an entry's signal. `checksum` is of its sources, wherever they lie.
    `problems` name the subject's recordings that could not be used. `labels` is a hash of the
    sources' channel names in their order, which `checksum` does not cover; None if not known."""

    channels: list[str]
    segments: list[list[int]]
    boundaries: list[int]
    signatures: list[str]
    quality: dict[str, Any]
    checksum: str
    problems: list[str]
    labels: str | None = None


@dataclass(frozen=True)
class Place:
    """The `folder` where a subject's entry is, or is to be written by `code`. `earlier` is an entry
    that older readers made, which is still good if today's read the same. `dataset` names the
    entry for `eegad cache`."""

    folder: Path
    code: Code
    dataset: str
    earlier: Path | None = None

    def claim(self, folder: Path) -> None:
        Cached(_WHAT, self.code).claim(folder, dataset=self.dataset)


class Store:
    """Finds each subject's entry for one job, and keeps track of the `code` behind them."""

    def __init__(self, cache: Path, reuse: Reuse) -> None:
        self.cache, self.folder, self.reuse, self.code = cache, cache / "store", reuse, Code()
        self._codes: dict[frozenset[str], Code] = {}

    def place(
        self,
        dataset: str,
        subject: str,
        recordings: Sequence[Recording],
        settings: Mapping[str, Any],
    ) -> Place:
        code, key = (
            self._code_for(recordings, settings.get("hook")),
            _key(self.cache, recordings, settings, subject),
        )
        folder = self.folder / f"{key}-{code.digest}"
        lease(self.cache, folder)
        if not _fits(folder, recordings):  # equal headers can lead to different samples
            folder = folder.with_name(f"{folder.name}-{digest(recordings[0].files)}")
            lease(self.cache, folder)
        if (folder / "entry.json").exists():
            return Place(folder, code, dataset)
        stored = self._entries(key, recordings, settings)
        cached = Cached(_WHAT, code, self.reuse)
        earlier = Cached(_WHAT, code.without_reading()).matching(stored)
        if earlier and not (self.reuse.keep or cached.matching(stored)):
            lease(self.cache, earlier)
            return Place(folder, code, dataset, earlier)
        if kept := cached.choose(stored):
            lease(self.cache, kept)
        return Place(kept or folder, code, dataset)

    def _entries(
        self, key: str, recordings: Sequence[Recording], settings: Mapping[str, Any]
    ) -> list[Path]:
        """The whole entries for a key, by any code. Those of an earlier release have a key that
        lasts only until a file is touched, so it is remembered."""
        adopted = self.cache / "adopted" / key
        if adopted.exists():
            released = adopted.read_text("ascii")
        elif self._by_key[released := releases.store_key(recordings, settings)]:
            with suppress(OSError):
                write_text(adopted, released)
        paths = [*self._by_key[key], *self._by_key[released]]
        return [path for path in paths if read_entry(path, recordings)]

    def _code_for(self, recordings: Sequence[Recording], hook: str | None) -> Code:
        """Preprocessing and its hook, the recordings' loaders, and their files' readers."""
        formats = {format_of(path) for recording in recordings for path in recording.files}
        loaders = (_dotted(function) for r in recordings for function in _functions(r.load))
        names = frozenset([*loaders, *(f"eegad.datasets.io.{name}" for name in formats if name)])
        names |= {hook} if hook else set()
        if names not in self._codes:
            if hook:
                import_hook(hook)
            self._codes[names] = code_of(_PREPROCESSING, *names)
            self.code |= self._codes[names]
        return self._codes[names]

    @cached_property
    def _by_key(self) -> defaultdict[str, list[Path]]:
        found = defaultdict(list)
        for path in self.folder.glob("*"):
            found[path.name.partition("-")[0]].append(path)
        return found


def read_entry(folder: Path, recordings: Sequence[Recording] = ()) -> Stored | None:
    """None if the entry is absent, damaged, or made of other files than those that the headers of
    `recordings` lead to. Reads only a signal that was touched."""
    try:
        content, signal = read_json(folder / "entry.json"), folder / "signal.npy"
        subject, status = content["subject"], signal.stat()
        if content["format"] > FORMAT or content["digest"] != digest(subject):
            return None
        if not _fits(folder, recordings, content):
            return None
        touched = [status.st_size, status.st_mtime_ns] != content["written"]
        if touched and sha256(signal) != content["sha256"]:
            return None
        return Stored(**subject, labels=content.get("labels"))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _fits(folder: Path, recordings: Sequence[Recording], content: Any = None) -> bool:
    """False if the entry was made from further files that now hold something else."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = content or read_json(folder / "entry.json")
        if not (opened := content["opened"]):
            return True
        if content["format"] == 1:
            return releases.file_stamps(map(Path, opened)) == opened
        paths = (_beside(recordings) / name for name in opened)
        return not recordings or _contents(folder.parents[1], recordings, paths) == opened
    return True


@contextmanager
def locked(folder: Path, timeout: float | None = None) -> Iterator[None]:
    """Hold an entry against other processes. The system frees the lock of one that is killed."""
    with locks.locked(folder / ".lock", timeout):
        yield


def is_being_written(folder: Path) -> bool:
    return (folder / ".lock").exists() and locks.is_held(folder / ".lock")


def write_entry(
    folder: Path,
    signals: Sequence[np.ndarray],
    stored: Stored,
    recordings: Sequence[Recording] = (),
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
            and stale.name not in (".lock", CODE_RECORD)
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
        "labels": subject.pop("labels"),
        "subject": subject,
        "digest": digest(subject),
        "opened": _contents(folder.parents[1], recordings, opened),
        "written": [status.st_size, status.st_mtime_ns],
        "sha256": sha256(path),
    }
    write_json(folder / "entry.json", record)


def note_labels(folder: Path, labels: str) -> None:
    """Complete an entry that was written without them."""
    with locked(folder):
        write_json(folder / "entry.json", read_json(folder / "entry.json") | {"labels": labels})


def _key(
    cache: Path, recordings: Sequence[Recording], settings: Mapping[str, Any], subject: str
) -> str:
    """Stands for what the files hold and how they are read, wherever they lie."""
    sources = []
    for one in recordings:
        files = {path: [path.name, content_hash(cache, path)] for path in one.files}
        load = _plain_call(one.load, files)
        sources.append([one.name, load, asdict(one.done), one.state, *files.values()])
    montage = Path(settings["montage"]).expanduser()
    if montage.suffix:
        settings = {**settings, "montage": [montage.suffix, content_hash(cache, montage)]}
    return digest([subject, sources, settings])


def _plain_call(value: Any, files: Mapping[Path, Any]) -> Any:
    """A loader and its arguments as plain values that are the same in every process."""
    if isinstance(value, partial):
        value = [value.func, value.args, sorted(value.keywords.items())]
    if isinstance(value, list | tuple):
        return [_plain_call(item, files) for item in value]
    if isinstance(value, Path):
        return files.get(value) or str(value.resolve())
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if callable(value) and value.__module__.startswith("eegad."):  # its module may be renamed
        return [stage_of(value.__module__), value.__qualname__]
    return _dotted(value) if callable(value) else value


def _functions(value: Any) -> Iterator[Any]:
    """A loader's function, and each function among its arguments."""
    if isinstance(value, partial):
        value = [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, list | tuple):
        for item in value:
            yield from _functions(item)
    elif callable(value):
        yield value


def _dotted(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _contents(
    cache: Path, recordings: Sequence[Recording], paths: Iterable[Path]
) -> dict[str, str | None]:
    """Each file's hash, by its path from the folder of the subject's first file."""
    start = _beside(recordings)
    # A file's own link is not followed: in a DataLad clone it leads to one version of the content.
    places = (path.parent.resolve() / path.name for path in paths)
    return {os.path.relpath(path, start): content_hash(cache, path) for path in places}


def _beside(recordings: Sequence[Recording]) -> Path:
    files = (path for recording in recordings for path in recording.files)
    return next((path.parent.resolve() for path in files), Path("/"))
