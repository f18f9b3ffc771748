"""Filling the store, with subjects in parallel."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from eegad.config.plugins import import_hook
from eegad.data.store import Place, Stored, read_entry
from eegad.datasets.records import Recording
from eegad.errors import EegadError

log = logging.getLogger(__name__)

Outcome = Stored | list[str]  # the entry, or the problems that left the subject without one

_WORKER_START_SECONDS = 8.0  # importing MNE and ICLabel again
_MAX_WORKERS = 16  # unless data.jobs asks for more: each holds its own copy of torch
_KILLED = (
    "A preprocessing process was killed, most likely for lack of memory. "
    "Run the same command with data.jobs=1 to continue."
)


@dataclass(frozen=True)
class Task:
    """One subject's recordings and where they go."""

    place: Place
    recordings: tuple[Recording, ...]
    settings: dict[str, Any]
    skip_bad: bool

    @property
    def folder(self) -> Path:
        """Where the entry is, once the task is done."""
        own, earlier = self.place.folder, self.place.earlier
        return earlier if earlier and not (own / "entry.json").exists() else own


def problems_of(outcome: Outcome) -> list[str]:
    return outcome.problems if isinstance(outcome, Stored) else outcome


def fill(tasks: Sequence[Task], jobs: int | None, failing: bool = False) -> list[Outcome]:
    """An outcome per task. Once the run is `failing`, the remaining files are only checked, so
    that the list of all problems does not wait for ICA."""
    outcomes: dict[int, Outcome] = {}
    for index, task in enumerate(tasks):
        if stored := read_entry(task.place.folder, task.recordings):
            outcomes[index] = stored
            failing |= bool(stored.problems) and not task.skip_bad
    if waiting := {i: task for i, task in enumerate(tasks) if i not in outcomes}:
        from tqdm import tqdm

        for montage in {task.settings["montage"] for task in waiting.values()} - {"auto"}:
            from eegad.preprocessing.layout import montage_positions

            montage_positions(montage)  # a wrong option is one mistake, and not one per file
        verb = "Checking" if failing else "Preprocessing"
        if again := sum(bool(task.place.earlier) for task in waiting.values()):
            log.info(
                "Reading %d of %d subjects again, since a reader has changed", again, len(tasks)
            )
        if again < len(waiting):
            log.info("%s %d of %d subjects", verb, len(waiting) - again, len(tasks))
        work = _Queue(waiting, failing).run(jobs)
        outcomes |= dict(iter(tqdm(work, verb, len(waiting), leave=False, disable=None)))
    return [outcomes[index] for index in range(len(tasks))]


class _Queue:
    def __init__(self, tasks: dict[int, Task], failing: bool) -> None:
        self.tasks, self.failing, self.left = tasks, failing, list(reversed(tasks))

    def run(self, jobs: int | None) -> Iterator[tuple[int, Outcome]]:
        """With `jobs` unset, work here until the rest is worth starting processes for."""
        from joblib import cpu_count

        workers = jobs or min(cpu_count(), _MAX_WORKERS)
        if any(str(t.settings.get("hook")).startswith("__main__.") for t in self.tasks.values()):
            workers = 1  # another process has no way to import it
        times: list[float] = []
        while self.left:
            workers = min(workers, len(self.left))
            # The first subject's time is mostly imports.
            ahead = len(self.left) * (sum(times[1:]) / len(times[1:]) if times[1:] else 0)
            if workers > 1 and (jobs or ahead * (1 - 1 / workers) > _WORKER_START_SECONDS):
                yield from self._in_parallel(workers)
                return
            index, began = self.left.pop(), time.monotonic()
            outcome = _work(self.tasks[index], self.failing)
            times.append(time.monotonic() - began)
            yield self._finished(index, outcome)

    def _in_parallel(self, workers: int) -> Iterator[tuple[int, Outcome]]:
        from eegad.processes.pool import Pool

        # Each task is made as a worker becomes free, so it knows of the failures so far.
        tasks = ((i, partial(_work, self.tasks[i], self.failing)) for i in reversed(self.left))
        with Pool[int, Outcome](workers, threads=1, if_killed=_KILLED) as pool:
            for index, outcome in pool.as_completed(tasks):
                yield self._finished(index, outcome)

    def _finished(self, index: int, outcome: Outcome) -> tuple[int, Outcome]:
        self.failing |= bool(problems_of(outcome)) and not self.tasks[index].skip_bad
        return index, outcome


def _work(task: Task, only_check: bool) -> Outcome:
    from eegad.data.preprocess_subject import build, check, confirm

    if hook := task.settings.get("hook"):  # a worker has not imported it yet
        import_hook(hook)
    try:
        if only_check:
            return check(task.recordings, task.settings)
        arguments = task.place, task.recordings, task.settings
        return confirm(*arguments) or build(*arguments)
    except MemoryError:
        raise EegadError(
            f"There is not enough memory for {task.recordings[0].name}. Set data.jobs=1, or export "
            "it as EDF, which is read in blocks."
        ) from None
