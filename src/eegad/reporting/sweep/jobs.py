"""Finding the jobs under a folder."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eegad.errors import EegadError
from eegad.reporting.run import Run

_NEEDED = ("config.yaml", "metrics.json", "subjects.csv", "split.json")


class LeftOut(NamedTuple):
    """A job that is in no table."""

    folder: Path
    status: str
    reason: str
    overrides: str = ""

    @classmethod
    def of(cls, run: Run, status: str, reason: str) -> "LeftOut":
        return cls(run.folder, status, reason, " ".join(run.info.get("overrides") or []))


def find_jobs(root: Path) -> tuple[list[Run], list[LeftOut]]:
    """The finished runs with test scores, at any depth, and every other job with its reason."""
    if not root.is_dir():
        raise EegadError(f"{root} is not a folder. Give a folder of runs, such as multirun/NAME.")
    jobs = [_load(folder) for folder in _job_folders(root, set())]
    if not jobs:
        raise EegadError(
            f"There are no runs under {root}: no folder there has a run.json. "
            "Runs are in outputs/ and sweeps in multirun/."
        )
    return [j for j in jobs if isinstance(j, Run)], [j for j in jobs if isinstance(j, LeftOut)]


def _job_folders(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """Links are followed, so that a folder of links can gather runs from several places."""
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    if not os.access(folder, os.R_OK | os.X_OK):
        yield folder
        return
    in_sweep = folder.name.isdigit() and (folder.parent / "multirun.yaml").exists()
    if in_sweep or (folder / "run.json").exists() or (folder / "split.json").exists():
        yield folder
    children = [path for path in folder.iterdir() if path.is_dir() and path.name[0] != "."]
    for child in sorted(children, key=lambda path: (path.name.zfill(9), path.name)):
        yield from _job_folders(child, visited)


def _load(folder: Path) -> Run | LeftOut:
    try:
        if not (folder / "run.json").exists():
            return LeftOut(folder, "unfinished", "It has no run.json: it stopped before training.")
        return _usable(Run.load(folder))
    except (EegadError, OSError) as error:
        return LeftOut(folder, "unreadable", str(error))


def _usable(run: Run) -> Run | LeftOut:
    if run.info.get("status") == "failed":
        return LeftOut.of(run, "failed", str(run.info.get("error") or "No error was recorded."))
    if run.info.get("status") == "interrupted":
        return LeftOut.of(run, "interrupted", "It was stopped. The same command continues it.")
    if run.info.get("status") != "finished":
        return LeftOut.of(run, "unfinished", "It is still running, or it was killed.")
    if run.info.get("kind") == "pretrain" or run.info.get("split") == "none":
        return LeftOut.of(run, "no test", "It finished, and had no test people.")
    if missing := [name for name in _NEEDED if not (run.folder / name).exists()]:
        return LeftOut.of(run, "unreadable", f"It lacks {', '.join(missing)}.")
    tested = sum(len(fold["test"]) for fold in run.split)
    if not _has_sound_folds(run):
        return LeftOut.of(run, "unreadable", "The folds in its run.json are damaged.")
    if "test/subject_f1" not in run.metrics or len(run.decisions) != tested or not tested:
        return LeftOut.of(run, "unreadable", "Its metrics.json or subjects.csv is incomplete.")
    return run


def _has_sound_folds(run: Run) -> bool:
    try:
        scores = [value for fold in run.validation.values() for value in fold.values()]
        hashes = [hashed for files in run.code for hashed in files.values()]
    except (KeyError, TypeError, AttributeError):
        return False
    numbers = all(isinstance(value, int | float) for value in scores)
    return numbers and all(isinstance(hashed, str) for hashed in hashes)
