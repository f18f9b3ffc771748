"""The jobs under a folder: which have a usable result, and whether a search proposed them."""

import os
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.errors import HydraException

from eegad.config.sweeps import is_grid, own_overrides, sweep_jobs
from eegad.errors import EegadError
from eegad.reporting.run import Run
from eegad.reporting.run.state import is_running
from eegad.storage.files import read_json

_NEEDED = ("config.yaml", "metrics.json", "subjects.csv", "split.json")
SEARCH_FILE, SWEEP_FILE = "search.json", "multirun.yaml"
_TRIAL_DEPTH = 2  # a trial's runs are in SEARCH/trial-NNN or SEARCH/trial-NNN/seed-NN
_INDEPENDENT_TRIALS = (
    "These rows come from a search whose trials did not depend on earlier scores, so the nested "
    "estimate is as valid as for a grid."
)
_ADAPTIVE_BUT_VALID = (
    "These rows come from an adaptive search, which proposed settings from earlier validation "
    "scores. No validation person is ever tested here, so the nested estimate stays valid. The "
    "validation scores themselves are optimistic."
)
_ADAPTIVE_AND_BIASED = (
    "These rows come from an adaptive search, which proposed settings from earlier validation "
    "scores. {shared} of the {tested} test people also validate in another fold or seed, so they "
    "influenced which settings were tried, and the nested estimate may be too high. For a score "
    "to publish, search with --sampler random or on a single split, or test on new people."
)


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
    planned = planned_jobs(root)
    jobs = [_load(folder, planned.pop(folder, [])) for folder in job_folders(root)]
    jobs += [_not_begun(folder, overrides) for folder, overrides in planned.items()]
    if not jobs:
        raise EegadError(
            f"There are no runs under {root}: no folder there has a run.json. "
            "Runs are in outputs/ and sweeps in multirun/."
        )
    return [j for j in jobs if isinstance(j, Run)], [j for j in jobs if isinstance(j, LeftOut)]


def job_folders(folder: Path, visited: set[Path] | None = None) -> Iterator[Path]:
    """Links are followed, so that a folder of links can gather runs from several places."""
    visited = set() if visited is None else visited
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    if not os.access(folder, os.R_OK | os.X_OK):
        yield folder
        return
    in_sweep = folder.name.isdigit() and (folder.parent / SWEEP_FILE).exists()
    if in_sweep or any((folder / name).exists() for name in ("run.json", "split.json", ".running")):
        yield folder
    children = [path for path in folder.iterdir() if path.is_dir() and path.name[0] != "."]
    for child in sorted(children, key=lambda path: (path.name.zfill(9), path.name)):
        yield from job_folders(child, visited)


def planned_jobs(root: Path) -> dict[Path, list[str]]:
    """The overrides of each job of the grid sweeps under `root`, by the folder that it has or will
    have. Under `hydra.sweep.subdir` or `shuffle`, a job that has not begun gets a number."""
    planned: dict[Path, list[str]] = {}
    for sweep in dict.fromkeys([root, *(folder.parent for folder in job_folders(root))]):
        if not sweep.is_relative_to(root):
            continue
        with suppress(OSError, yaml.YAMLError, KeyError, TypeError, HydraException):
            hydra = _parsed((sweep / SWEEP_FILE).read_bytes())["hydra"]
            if not is_grid(hydra["sweeper"]):
                continue
            jobs = sweep_jobs(hydra["overrides"]["task"], hydra["sweeper"].get("params"))
            shuffled = "shuffle(" in f"{hydra['overrides']} {hydra['sweeper']}"
            if hydra["sweep"]["subdir"] == "${hydra.job.num}" and not shuffled:
                planned |= {sweep / str(number): job for number, job in enumerate(jobs)}
                continue
            begun = [own_overrides(recorded_overrides(path) or []) for path in job_folders(sweep)]
            rest = (job for job in jobs if own_overrides(job) not in begun)
            planned |= {sweep / f"#{number}": job for number, job in enumerate(rest, len(begun))}
    return planned


def recorded_overrides(folder: Path) -> list[str] | None:
    with suppress(OSError, EegadError, KeyError, TypeError):
        return list(map(str, read_json(folder / "run.json")["overrides"]))
    return None


def _not_begun(folder: Path, overrides: list[str]) -> LeftOut:
    return LeftOut(folder, "waiting", "It has not started.", " ".join(overrides))


def _load(folder: Path, planned: list[str]) -> Run | LeftOut:
    try:
        if not (folder / "run.json").exists():
            why = "is preparing its data" if is_running(folder) else "stopped before training"
            return LeftOut(
                folder, "unfinished", f"It has no run.json: it {why}.", " ".join(planned)
            )
        return _usable(Run.load(folder))
    except (EegadError, OSError) as error:
        return LeftOut(folder, "unreadable", str(error))


def _usable(run: Run) -> Run | LeftOut:
    if run.info.get("status") == "failed":
        return LeftOut.of(run, "failed", str(run.info.get("error") or "No error was recorded."))
    if run.info.get("status") == "interrupted":
        return LeftOut.of(run, "interrupted", "It was stopped. The same command continues it.")
    if run.info.get("status") != "finished":
        killed = "It was killed. The same command continues it."
        why = "It is still running." if is_running(run.folder) else killed
        return LeftOut.of(run, "unfinished", why)
    if (run.config.get("trainer") or {}).get("fast_dev_run"):
        return LeftOut.of(run, "no test", "It is a debug run, with trainer.fast_dev_run.")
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


def started_by(runs: Sequence[Run]) -> list[str]:
    """The commands that made these runs: that of their sweep or search, or else each one's own."""
    return list(dict.fromkeys(filter(None, (_sweep_command(run) or run.command for run in runs))))


def _sweep_command(run: Run) -> str | None:
    for folder in run.folder.resolve().parents[:_TRIAL_DEPTH]:
        with suppress(OSError, EegadError, KeyError, TypeError):
            search = read_json(folder / SEARCH_FILE)
            flags = [f"--{k.replace('_', '-')}={v}" for k, v in search["method"].items() if v]
            return shlex.join(["eegad", "search", *search["overrides"], *flags])
    typed = _sweep_overrides(run.folder.resolve().parent / SWEEP_FILE)
    # A later sweep in the same folder replaces that file, and may not include this run.
    own = {override.partition("=")[0] for override in run.info.get("overrides") or []}
    if typed and {override.partition("=")[0] for override in typed} <= own:
        return shlex.join(["eegad", str(run.info.get("kind")), "-m", *typed])
    return None


def _sweep_overrides(path: Path) -> list[str]:
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        return list(map(str, _parsed(path.read_bytes())["hydra"]["overrides"]["task"]))
    return []


@lru_cache(maxsize=8)
def _parsed(content: bytes) -> Any:
    return yaml.safe_load(content)


def search_note(runs: Sequence[Run]) -> tuple[str, bool]:
    """A note on the search that made these runs, if any, and whether it can bias the estimate."""
    folders = {up for run in runs for up in run.folder.resolve().parents[:_TRIAL_DEPTH]}
    adaptive = {found for folder in folders if (found := _is_adaptive(folder)) is not None}
    if True not in adaptive:
        return _INDEPENDENT_TRIALS if adaptive else "", False
    tested, validated = _people(runs, "test"), _people(runs, "val")
    if shared := tested & validated:
        return _ADAPTIVE_AND_BIASED.format(shared=len(shared), tested=len(tested)), True
    return _ADAPTIVE_BUT_VALID, False


def _is_adaptive(folder: Path) -> bool | None:
    """None for a folder that holds no search. Any Hydra sweeper but the grid counts as adaptive."""
    with suppress(OSError, EegadError, KeyError, TypeError):
        return bool(read_json(folder / SEARCH_FILE)["adaptive"])
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        sweeper = _parsed((folder / SWEEP_FILE).read_bytes())["hydra"]["sweeper"]
        if not is_grid(sweeper):
            return True
    return None


def _people(runs: Iterable[Run], side: str) -> set[str]:
    """split.json leaves the dataset out of the names where there is only one."""
    return {
        run.person(name if "+" in str(run.info["data"]) else f"{run.datasets[0]}/{name}")
        for run in runs
        for fold in run.split
        for name in fold[side]
    }
