"""Which parts of a cache running processes are using, so that pruning leaves those alone.

A process lists what it uses in a file of its own, and holds that file's lock while it lives.
"""

import atexit
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eegad.locks import is_held, locked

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
        for path in (cache / "leases").glob("*"):
            with suppress(FileNotFoundError):  # its process has just ended
                if is_held(path):
                    in_use.update(path.read_text("utf-8").split())
                else:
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
