"""Atomic writes, and the versioned JSON and CSV that eegad stores."""

import csv
import io
import json
import os
import re
import stat
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from eegad.errors import EegadError

# Text that a spreadsheet would run as a formula, or such text already behind apostrophes.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

_CACHE_MARK = ".eegad-cache"


def open_cache(path: Path | str) -> Path:
    """The cache's folder, marked so that what is written in it gets the folder's own permissions.

    Whoever may write to the top of a shared cache can then add to all of it, whatever the umask of
    the user who filled it.
    """
    cache = Path(path).expanduser().absolute()
    with suppress(OSError):  # a cache that is only read needs no mark
        cache.mkdir(parents=True, exist_ok=True)
        (cache / _CACHE_MARK).touch(exist_ok=False)
    return cache


def make_folder(path: Path) -> None:
    """Create a folder and its parents."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        share(path)


def cache_above(path: Path | str) -> Path | None:
    """The cache that a path lies in."""
    parents = Path(path).absolute().parents
    return next((up for up in parents if os.access(up / _CACHE_MARK, os.F_OK)), None)


def share(path: Path) -> None:
    """Give a new file or folder in a shared cache the group and the permissions of the cache."""
    with suppress(OSError):
        cache = cache_above(path)
        if cache is None or not (top := cache.stat()).st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            return
        if top.st_mode & stat.S_IWGRP:
            with suppress(OSError):
                os.chown(path, -1, top.st_gid)
        path.chmod(path.stat().st_mode | top.st_mode & (0o2077 if path.is_dir() else 0o066))


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` if the block succeeds."""
    make_folder(path.parent)
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        share(scratch)
        scratch.replace(path)
    except OSError as error:
        if error.filename is None:
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_array(path: Path, array: np.ndarray) -> None:
    buffer = io.BytesIO()  # NumPy's own file writes do not say when the disk is full
    np.save(buffer, array, allow_pickle=False)
    write_bytes(path, buffer.getbuffer())


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise EegadError(f"{path} is not valid JSON ({error}). Restore or delete it.") from None


def write_csv(
    path: Path, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None
) -> None:
    """Write rows; text that looks like a formula gets an apostrophe, which `read_csv` removes."""
    rows = list(rows)
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_as_text, columns))
        writer.writerows([_as_text(row.get(column)) for column in columns] for row in rows)


def read_csv(path: Path) -> list[dict[str, str]]:
    """Read a table that `write_csv` wrote."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        lines = [[_from_text(cell) for cell in line] for line in csv.reader(stream) if line]
    return [dict(zip(lines[0], line, strict=False)) for line in lines[1:]]


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def require_format(path: Path, found: object, supported: int) -> None:
    """Refuse a stored file whose format this release cannot read."""
    if not isinstance(found, int):
        raise EegadError(f"{path} has no eegad format version, so eegad did not write it.")
    if found > supported:
        raise EegadError(
            f"{path} has format {found}, and this eegad reads up to {supported}. Upgrade eegad."
        )
