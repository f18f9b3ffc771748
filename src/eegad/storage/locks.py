"""Locks between processes, also between those of different users."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eegad.storage.files import make_folder

_POLL_SECONDS = 0.05


class Busy(Exception):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, timeout: float | None = None) -> Iterator[None]:
    """Hold the lock file at `path`. Raises `Busy` after `timeout` seconds; None waits for ever.

    The system frees the lock of a process that is killed.
    """
    make_folder(path.parent)
    with (_windows_lock if sys.platform == "win32" else _posix_lock)(path, timeout):
        yield


def is_held(path: Path) -> bool:
    try:
        with locked(path, timeout=0):
            return False
    except Busy:
        return True


@contextmanager
def _posix_lock(path: Path, timeout: float | None) -> Iterator[None]:
    """filelock refuses a file that another user owns in a sticky folder such as /tmp."""
    import fcntl

    descriptor, began = _open(path), time.monotonic()
    try:
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if timeout is not None and time.monotonic() - began >= timeout:
                    raise Busy(path) from None
                time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # forked workers hold copies of the descriptor
    finally:
        os.close(descriptor)


def _open(path: Path) -> int:
    with suppress(FileExistsError):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        with suppress(OSError):  # some network file systems have no modes
            os.fchmod(descriptor, 0o666)
        return descriptor
    try:
        return os.open(path, os.O_RDWR | os.O_NOFOLLOW)  # NFS locks only what is open for writing
    except PermissionError:
        return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)


@contextmanager
def _windows_lock(path: Path, timeout: float | None) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        held = FileLock(path).acquire(-1 if timeout is None else timeout)
    except Timeout:
        raise Busy(path) from None
    with held:
        yield
