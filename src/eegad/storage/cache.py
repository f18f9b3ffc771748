"""The cache: results that can be computed again, found by what they are.

Signals, features, resampled signals and encoders all lie in it as `<key>-<version>`, with a record
of the code that computed them. The key stands for the inputs and settings. Versions lie side by
side, so users with different code do not disturb each other.
"""

import atexit
import os
import re
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from eegad.provenance import releases
from eegad.provenance.code import Code
from eegad.provenance.hashes import digest, sha256
from eegad.provenance.reuse import Reuse
from eegad.storage.files import read_json, write_array, write_json
from eegad.storage.locks import Busy, is_held, locked

FORMAT = 1  # of the records of code, and of the remembered hashes
CODE_RECORD = "code.json"

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Cached:
    """One kind of result, as `code` computes it. `what` names it, as in "the stored signal"."""

    what: str
    code: Code
    reuse: Reuse = field(default_factory=Reuse)

    def matching(self, stored: Iterable[Path]) -> Path | None:
        """The newest of these results that this code computed."""
        codes = ((path, _recorded_code(path)) for path in stored)
        return _newest(path for path, code in codes if code and not self.code.changed_since(code))

    def choose(self, stored: Iterable[Path]) -> Path | None:
        """Of the results that are stored for one key: the newest of this code, or else under
        `resume=any` the newest of any. None if it must be computed."""
        paths = list(stored)
        if (found := self.matching(paths)) or not (other := _newest(paths)):
            return found
        return other if self.reuse.accepts(self.what, self.code, _recorded_code(other)) else None

    def claim(self, path: Path, **facts: str) -> None:
        """Record the folder or array at `path` as this code's."""
        write_json(_record_of(path), {"format": FORMAT, **facts, "code": self.code.plain()})

    def array(
        self,
        folder: Path,
        key: str,
        compute: Callable[[], np.ndarray],
        mapped: bool = False,
        wait: bool = True,
    ) -> np.ndarray:
        """The array for `key`, computed once however many jobs ask, and read or `mapped`.
        Without `wait`, raises `Busy` if another job is computing it."""
        path = folder / f"{key}-{self.code.digest}.npy"
        if (found := _read_array(path, mapped)) is not None:
            return found
        others = [*folder.glob(f"{key}.npy"), *folder.glob(f"{key}-*.npy")]
        if (kept := self.choose(others)) and (found := _read_array(kept, mapped)) is not None:
            return found
        with locked(path.with_suffix(".lock"), None if wait else 0):
            if (found := _read_array(path, mapped)) is not None:  # another job was quicker
                return found
            found = compute()
            self.claim(path)
            write_array(path, found)
        return np.asarray(np.load(path, mmap_mode="r")) if mapped else found


def busy_last(
    items: Iterable[Item], get: Callable[[Item, bool], Result]
) -> Iterator[tuple[Item, Result]]:
    """Each item with its `get(item, wait)`. Those that another job is computing come last, so jobs
    that need the same arrays share the work."""
    later = []
    for item in items:
        try:
            yield item, get(item, False)
        except Busy:
            later.append(item)
    for item in later:
        yield item, get(item, True)


def _newest(paths: Iterable[Path]) -> Path | None:
    return max(paths, key=lambda path: path.stat().st_mtime_ns, default=None)


def _record_of(path: Path) -> Path:
    return path.with_suffix(".json") if path.name.endswith(".npy") else path / CODE_RECORD


def _recorded_code(path: Path) -> Code | None:
    """An encoder's folder is a run folder, whose run.json is its record."""
    for record in (path / "run.json", _record_of(path)):
        with suppress(OSError, ValueError):
            return Code.stored(read_json(record))
    versions = releases.unrecorded_versions(path)
    return None if versions is None else Code(versions)


def _read_array(path: Path, mapped: bool) -> np.ndarray | None:
    with suppress(OSError, ValueError, EOFError):  # missing or damaged
        return np.asarray(np.load(path, mmap_mode="r" if mapped else None, allow_pickle=False))
    return None


def content_hash(cache: Path, path: Path) -> str | None:
    """The SHA-256 of a source file, or None if it is no file that can be read.

    It is remembered until the file's status changes. The change time gives away a replacement that
    kept the size and the modification time.
    """
    try:
        status = path.stat()
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    memo = cache / "hashes" / f"{digest(str(path.resolve()))}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (known := read_json(memo))["status"] == stamp:
            return str(known["sha256"])
    try:
        found = sha256(path)
    except OSError:
        return None
    with suppress(OSError):  # the cache may be read-only
        write_json(memo, {"format": FORMAT, "status": stamp, "sha256": found})
    return found


# Pruning leaves alone what running processes use. Each lists that in a lease file of its own, and
# holds the file's lock while it lives.

_own: dict[Path, Path] = {}  # this process's lease, by cache
_held = ExitStack()


def lease(cache: Path, item: Path) -> None:
    """Keep a folder of the cache until this process ends, and note that it was used now. Call it
    before you look into the folder."""
    with suppress(OSError), _turn(cache):  # a cache that can only be read is not pruned by us
        if cache not in _own or not _own[cache].exists():
            _own[cache] = cache / "leases" / uuid.uuid4().hex
            _held.enter_context(locked(_own[cache]))
        with _own[cache].open("a", encoding="utf-8") as listed:
            listed.write(f"{item.name}\n")
        os.utime(item)


@contextmanager
def frozen_leases(cache: Path) -> Iterator[set[str]]:
    """The names of the folders that are in use. No process can take another during the block."""
    with _turn(cache):
        in_use: set[str] = set()
        for path in (cache / "leases").glob("[0-9a-f]" * 32):
            if path.is_symlink() or not path.is_file():
                continue
            with suppress(FileNotFoundError):  # its process has just ended
                held, names = is_held(path), path.read_text("utf-8", "replace").split()
                if held:
                    in_use.update(names)
                elif all(re.match("[0-9a-f]{16}", name) for name in names):  # else it is no lease
                    path.unlink()
        yield in_use


@contextmanager
def _turn(cache: Path) -> Iterator[None]:
    with locked(cache / ".leases.lock"):
        yield


@atexit.register
def release() -> None:
    """Give up this process's leases."""
    for path in _own.values():
        with suppress(OSError):
            path.unlink()
    _own.clear()
    _held.close()
