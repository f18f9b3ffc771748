"""Where each job under a folder stands, with those of a sweep that have not started."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegad.config.sweeps import own_overrides
from eegad.errors import EegadError
from eegad.reporting.run.state import State, job_state
from eegad.reporting.sweep.jobs import SWEEP_FILE, job_folders, planned_jobs, recorded_overrides
from eegad.reporting.terminal import duration, print_table, say, say_wrapped

FORMAT = 1


@dataclass(frozen=True)
class JobStatus:
    name: str
    folder: Path
    overrides: list[str]
    state: State

    def plain(self) -> dict[str, Any]:
        """`fold` and `epoch` are those of the first of the `running_folds`."""
        state = self.state
        running = [
            {"fold": number, "epoch": fold.epoch, "epochs": fold.epochs}
            for number, fold in state.training.items()
        ]
        return {
            "format": FORMAT,
            "job": self.name,
            "folder": str(self.folder),
            "overrides": self.overrides,
            **{key: getattr(state, key) for key in ("status", "reason", "stage")},
            **{key: getattr(state, key) for key in ("folds", "folds_finished")},
            **(running[0] if running else dict.fromkeys(("fold", "epoch", "epochs"))),
            "running_folds": running,
            "seconds_left": None if state.seconds_left is None else round(state.seconds_left),
        }


def job_statuses(root: Path) -> list[JobStatus]:
    if not root.is_dir():
        raise EegadError(f"{root} is not a folder. Give a sweep's folder, such as multirun/NAME.")
    planned = planned_jobs(root)
    folders = [*job_folders(root), *planned]
    if not folders:
        raise EegadError(
            f"There are no jobs under {root}. Runs are in outputs/ and sweeps in multirun/."
        )
    ordered = sorted(set(folders), key=lambda path: [part.zfill(9) for part in path.parts])
    states = {folder: job_state(folder) for folder in ordered}
    alive = {folder.parent for folder, state in states.items() if state.status == "running"}
    jobs = []
    for folder, state in states.items():
        overrides = recorded_overrides(folder)
        if folder in planned:
            if _is_to_come(folder, state, planned[folder], overrides, folder.parent in alive):
                state = State("waiting")
            overrides = planned[folder]
        name = root.resolve().name if folder == root else folder.relative_to(root).as_posix()
        jobs.append(JobStatus(name, folder, overrides or [], state))
    return jobs


def _is_to_come(
    folder: Path, state: State, planned: list[str], recorded: list[str] | None, alive: bool
) -> bool:
    """Whether the folder holds only an earlier command's job, which this sweep will take over."""
    with suppress(OSError):
        began = (folder.parent / SWEEP_FILE).stat().st_mtime
        if state.status != "running" and (folder / "run.json").stat().st_mtime < began:
            same = own_overrides(recorded or []) == own_overrides(planned)
            return not same or (alive and state.status != "finished")
    return False


def print_statuses(jobs: list[JobStatus]) -> None:
    shared = set.intersection(*(set(job.overrides) for job in jobs))
    rows = [
        {
            "Job": job.name,
            "Status": job.state.status,
            "Progress": ", ".join(_progress(job.state)),
            "Time left": _time_left(job.state),
            "Settings": " ".join(o for o in job.overrides if o not in shared),
        }
        for job in jobs
    ]
    print_table([{k: v for k, v in row.items() if any(r[k] for r in rows)} for row in rows])
    statuses = [job.state.status for job in jobs]
    counts = (f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
    say(f"\n{', '.join(counts)}.")
    for job in jobs:
        if job.state.reason:
            say_wrapped(f"Job {job.name} ({job.state.status}): {job.state.reason}", "yellow")
    if "running" not in statuses and {"waiting", "killed", "interrupted"} & set(statuses):
        say_wrapped("No job is running. Unless some are queued, the same command continues them.")


def _progress(state: State) -> Iterator[str]:
    if state.stage in ("preparing", "pretraining"):
        yield str(state.stage)
    several = (state.folds or 0) > 1
    if several:
        yield f"{state.folds_finished} of {state.folds} folds done"
    for number, fold in state.training.items():
        yield f"fold {number} in " * several + f"epoch {fold.epoch} of {fold.epochs}"


def _time_left(state: State) -> str:
    if state.seconds_left is None:
        return ""
    return f"up to {duration(state.seconds_left)}" + " of pretraining" * (
        state.stage == "pretraining"
    )
