"""Holding a job's folder, and moving results into and out of it. Nothing is ever deleted."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from eegad.errors import EegadError
from eegad.files import make_folder
from eegad.locks import Busy, is_held, locked

SHELVES = ".replaced"
_RESULTS = (
    "fold-[0-9]*",
    "fold.json",
    "model.ckpt",
    "last.ckpt",
    "history.csv",
    "windows.npz",
    "metrics.json",
    "subjects.csv",
    "split.json",
    "quality.csv",
    "people.csv",
    "report.html",
    "explain.html",
    "explain.json",
    "config.yaml",
)
_LOGS = ("logs", "tensorboard", "mlruns", "wandb", "pretraining")


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        try:
            # The workers of a killed job take a moment to go.
            held.enter_context(locked(folder / ".lock", timeout=5))
        except Busy:
            raise FolderInUse(
                f"Another job is running in {folder}. Wait for it, or choose another hydra.run.dir."
            ) from None
        yield


class FolderInUse(EegadError):
    """The folder belongs to a job that is running, so nothing may be written there."""


def is_in_use(folder: Path) -> bool:
    return (folder / ".lock").exists() and is_held(folder / ".lock")


def move_aside(folder: Path) -> Path | None:
    """Move what a job left in the folder to a new shelf. None if there was nothing."""
    if not any(_found(folder, (*_RESULTS, "run.json"))):
        return None
    shelf = folder / SHELVES / datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")
    move_results(folder, shelf, with_logs=(folder / "run.json").exists())
    return shelf


def move_results(source: Path, target: Path, with_logs: bool = True) -> None:
    """Until everything has moved, neither folder has a run.json, so neither passes for whole."""
    make_folder(target)
    record, travelling = source / "run.json", target / ".run.json.moving"
    if has_record := record.exists():
        record.rename(travelling)
    for path in list(_found(source, (*_RESULTS, *(_LOGS if with_logs else ())))):
        if not (path.name in _LOGS and (target / path.name).exists()):
            path.rename(target / path.name)
    if has_record:
        travelling.rename(target / "run.json")
    if source.parent.name == SHELVES and not any(source.iterdir()):
        source.rmdir()


def remove_scratch(folder: Path) -> None:
    """Remove what a kill in the middle of a write left."""
    for scratch in list(_found(folder, (".*.part.*", "fold-*/.*.part.*"))):
        scratch.unlink()


def _found(folder: Path, patterns: tuple[str, ...]) -> Iterator[Path]:
    return (path for pattern in patterns for path in folder.glob(pattern))
