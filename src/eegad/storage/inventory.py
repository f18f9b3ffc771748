"""What a cache holds, and removing some of it.

A folder counts only if its name, its record and every file in it are as a release of eegad writes
them. Anything else is the user's, whatever folder it lies in, and so is every link.
"""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from eegad.provenance.hashes import digest
from eegad.provenance.releases import FIRST_RELEASE
from eegad.storage.cache import frozen_leases
from eegad.storage.files import cache_above, read_json

DOWNLOADS, SIMULATED = "downloads", "simulated files"
_UNKNOWN = f"({FIRST_RELEASE})"
_HASH = "[0-9a-f]{16}"
_SCRATCH = r"\.lock|\..+\.[0-9a-f]{8}\.part\.\w+"
_IN_ENTRY = (
    rf"{_SCRATCH}|(entry|code)\.json|signal\.npy|preview-\d+\.npz|[^/]+-{_HASH}\.(npy|json|lock)"
)
_IN_RUN = (
    rf"(\.replaced/[^/]+/)?((fold-\d+/)?({_SCRATCH}|(run|metrics|split|fold)\.json|config\.yaml"
    r"|(history|quality|people|subjects)\.csv|(model|last)\.ckpt|report\.html)"
    r"|(logs|tensorboard|mlruns|wandb)/.+)"
)
_IN_DEMO = rf"({_HASH}/)?({_SCRATCH}|sim-[A-Z]+\d+\.edf)"


@dataclass(frozen=True)
class Item:
    """A folder that can be made again. Signals include their features. `used` is a POSIX time."""

    path: Path
    kind: str
    dataset: str
    size: int
    used: float


def list_items(cache: Path) -> list[Item]:
    items = []
    for path, kind, dataset in _folders(cache):
        with suppress(FileNotFoundError):  # a running job is replacing a file
            size = sum(file.lstat().st_size for file in path.rglob("*") if not file.is_dir())
            items.append(Item(path, kind, dataset, size, path.stat().st_mtime))
    return items


def not_in_use(cache: Path, items: Sequence[Item]) -> list[Item]:
    with frozen_leases(cache) as in_use:
        return [item for item in items if _is_free(item, in_use)]


def strangers(cache: Path) -> list[Path]:
    """The folders that lie among eegad's, and are never removed."""
    own = {path for path, _, _ in _folders(cache)}
    found = (path for part in _PARTS for path in sorted((cache / part).glob("[!.]*")))
    return [path for path in found if path.is_dir() and path not in own]


def remove(cache: Path, items: Sequence[Item]) -> list[Item]:
    """Remove those of the items that no job has used since they were listed, and return them."""
    removed, trash = [], _earlier_trash(cache)
    with frozen_leases(cache) as in_use:
        for item in items:
            with suppress(FileNotFoundError):
                unused = _is_free(item, in_use) and item.path.stat().st_mtime == item.used
                if unused and _dataset(item.path):
                    # At once, so nobody sees half of it, and on its own disk.
                    trash.append(
                        item.path.rename(item.path.with_name(f".{uuid.uuid4().hex}.trash"))
                    )
                    removed.append(item)
                    for record in _download_records(item.path):
                        record.unlink()
    for path in trash:
        shutil.rmtree(path, ignore_errors=True)
    return removed


def _earlier_trash(cache: Path) -> list[Path]:
    """What a pruning that was killed has left. Earlier releases kept it in `.trash`."""
    name = "[0-9a-f]" * 32
    found = [path for part in _PARTS for path in (cache / part).glob(f".{name}.trash")]
    if cache_above(cache / ".trash") == cache and not (cache / ".trash").is_symlink():
        found += (cache / ".trash").glob(name)
    return found


def _is_free(item: Item, in_use: set[str]) -> bool:
    """Any running job may be reading source files."""
    return not in_use if item.kind in (DOWNLOADS, SIMULATED) else item.path.name not in in_use


def _folders(cache: Path) -> Iterator[tuple[Path, str, str]]:
    for part, (kind, _, _) in _PARTS.items():
        for path in sorted((cache / part).glob("*")):
            if dataset := _dataset(path):
                yield path, kind, dataset


def _dataset(folder: Path) -> str | None:
    """The dataset that a folder belongs to. None unless eegad wrote all of it."""
    _, name, identify = _PARTS[folder.parent.name]
    if re.fullmatch(name, folder.name) and folder.is_dir() and not folder.is_symlink():
        with suppress(OSError, ValueError, KeyError, TypeError):
            return identify(folder)
    return None


def _of_entry(folder: Path) -> str | None:
    if not _holds_only(folder, _IN_ENTRY):
        return None
    if (folder / "code.json").exists():
        record = read_json(folder / "code.json")
        return str(record["dataset"]) if record["format"] and "code" in record else None
    record = read_json(folder / "entry.json")
    return _UNKNOWN if record["digest"] == digest(record["subject"]) else None


def _of_encoder(folder: Path) -> str | None:
    record = read_json(folder / "run.json")
    is_own = record["format"] and record["kind"] == "pretrain" and _holds_only(folder, _IN_RUN)
    return str(record["data"]) if is_own else None


def _of_download(folder: Path) -> str | None:
    """A file that is newer than the record of the download was added or edited by someone."""
    finished = max(record.stat().st_mtime_ns for record in _download_records(folder))
    added = (f for f in _files(folder) if f.is_symlink() or f.stat().st_mtime_ns > finished)
    return None if any(added) else folder.name


def _download_records(folder: Path) -> list[Path]:
    """The files beside a download that say that it is complete."""
    found = []
    for path in folder.parent.glob(f"{folder.name}.{'[0-9a-f]' * 16}.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            found += [path] * (path.suffixes[-2] == f".{digest(read_json(path)['include'])}")
    return found


def _of_demo(folder: Path) -> str | None:
    return "demo" if any(folder.rglob("sim-*.edf")) and _holds_only(folder, _IN_DEMO) else None


def _holds_only(folder: Path, pattern: str) -> bool:
    return all(
        re.fullmatch(pattern, file.relative_to(folder).as_posix()) and not file.is_symlink()
        for file in _files(folder)
    )


def _files(folder: Path) -> Iterator[Path]:
    """Every file below a folder, and every link."""
    for above, folders, files in os.walk(folder):
        yield from (Path(above, name) for name in files)
        yield from filter(Path.is_symlink, (Path(above, name) for name in folders))


#: By part of the cache: what it holds, how its folders are named, and what identifies one.
_PARTS: dict[str, tuple[str, str, Callable[[Path], str | None]]] = {
    "store": ("signals", f"{_HASH}(-{_HASH})*", _of_entry),
    "encoders": ("encoders", rf"{_HASH}(-\w+)?", _of_encoder),
    "downloads": (DOWNLOADS, r"ds\d+-[\w.]+", _of_download),
    "demo": (SIMULATED, _HASH, _of_demo),
}
