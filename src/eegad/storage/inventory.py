"""What a cache holds, and removing some of it."""

import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from eegad.provenance.releases import FIRST_RELEASE
from eegad.storage.cache import frozen_leases
from eegad.storage.files import make_folder, read_json

#: By folder: what it holds, and the file and key that name its dataset.
_PARTS = {
    "store": ("signals", "code.json", "dataset"),
    "encoders": ("encoders", "run.json", "data"),
}
DOWNLOADS, SIMULATED = "downloads", "simulated files"
_UNKNOWN = f"({FIRST_RELEASE})"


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


def remove(cache: Path, items: Sequence[Item]) -> list[Item]:
    """Remove those of the items that no job has used since they were listed, and return them."""
    trash, removed = cache / ".trash", []
    make_folder(trash)
    with frozen_leases(cache) as in_use:
        for item in items:
            with suppress(FileNotFoundError):
                if _is_free(item, in_use) and item.path.stat().st_mtime == item.used:
                    item.path.rename(trash / uuid.uuid4().hex)  # at once, so nobody sees half of it
                    removed.append(item)
                    for finished in item.path.parent.glob(f"{item.path.name}.*.json"):
                        finished.unlink()  # it says that a download is complete
    for path in trash.iterdir():
        shutil.rmtree(path, ignore_errors=True)
    return removed


def _is_free(item: Item, in_use: set[str]) -> bool:
    """Any running job may be reading source files."""
    return not in_use if item.kind in (DOWNLOADS, SIMULATED) else item.path.name not in in_use


def _folders(cache: Path) -> Iterator[tuple[Path, str, str]]:
    for part, (kind, record, key) in _PARTS.items():
        for path in filter(Path.is_dir, sorted((cache / part).glob("*"))):
            dataset = _UNKNOWN
            with suppress(OSError, ValueError, KeyError):
                dataset = read_json(path / record)[key]
            yield path, kind, dataset
    for path in filter(Path.is_dir, sorted((cache / "downloads").glob("*"))):
        yield path, DOWNLOADS, path.name
    for path in filter(Path.is_dir, sorted((cache / "demo").glob("*"))):
        yield path, SIMULATED, "demo"
