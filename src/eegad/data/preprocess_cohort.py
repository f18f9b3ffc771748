"""Filling the store, with subjects in parallel.

Jobs that need the same subjects each take those that no other is making. Each busy process has a
slot, and the jobs of one command share as many slots as one job alone would use.
"""

import logging
import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from eegad.config.plugins import import_hook
from eegad.data.store import Place, Stored, is_being_written, read_entry
from eegad.datasets.records import Recording
from eegad.errors import EegadError
from eegad.processes.siblings import shared_folder
from eegad.provenance.hashes import digest
from eegad.storage.locks import Busy
from eegad.storage.slots import Slots

log = logging.getLogger(__name__)

Outcome = Stored | list[str]  # the entry, or the problems that left the subject without one

_POLL_SECONDS = 0.1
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
        with tqdm(desc=verb, total=len(waiting), leave=False, disable=None) as bar:
            outcomes |= _Queue(waiting, failing, jobs, bar.update).run()
    return [outcomes[index] for index in range(len(tasks))]


class _Queue:
    """The subjects that one job still lacks. Other jobs may make any of them meanwhile."""

    def __init__(
        self, tasks: dict[int, Task], failing: bool, jobs: int | None, count: Callable[[], object]
    ) -> None:
        from joblib import cpu_count

        self.tasks, self.failing, self.jobs, self.count = tasks, failing, jobs, count
        self.left = deque(tasks)
        self.outcomes: dict[int, Outcome] = {}
        self.slots = Slots(_slot_folder(), jobs or min(cpu_count(), _MAX_WORKERS))

    def run(self) -> dict[int, Outcome]:
        """With `jobs` unset, work here until the rest is worth starting processes for."""
        workers = self.slots.count
        if any(str(t.settings.get("hook")).startswith("__main__.") for t in self.tasks.values()):
            workers = 1  # another process has no way to import it
        times: list[float] = []
        while self.left:
            workers = min(workers, len(self.left))
            # The first subject's time is mostly imports.
            ahead = len(self.left) * (sum(times[1:]) / len(times[1:]) if times[1:] else 0)
            if workers > 1 and (self.jobs or ahead * (1 - 1 / workers) > _WORKER_START_SECONDS):
                self._in_parallel(workers)
            elif taken := self._take(wait=True):
                (index, slot), began = taken, time.monotonic()
                with slot:
                    outcome = _work(self.tasks[index], self.failing)
                times += [time.monotonic() - began] * (outcome is not None)
                self._finished(index, outcome)
        return self.outcomes

    def _in_parallel(self, workers: int) -> None:
        from eegad.processes.pool import Pool

        slots: dict[int, ExitStack] = {}
        with (
            ExitStack() as held,
            Pool[int, Outcome | None](workers, threads=1, if_killed=_KILLED) as pool,
        ):
            while self.left or pool.busy:
                # Each task is made as a worker becomes free, so it knows of the failures so far.
                if not pool.full and (taken := self._take(wait=not pool.busy)):
                    index, slot = taken
                    slots[index] = held.enter_context(slot)
                    pool.submit(index, partial(_work, self.tasks[index], self.failing))
                elif pool.busy and pool.wait(_POLL_SECONDS):
                    done = pool.next_done()
                    slots.pop(done.key).close()
                    self._finished(done.key, done.result())

    def _take(self, wait: bool) -> tuple[int, ExitStack] | None:
        """A subject that no job is making, and a slot to make it in."""
        if not self._find_free():
            if wait and self.left:
                time.sleep(_POLL_SECONDS)
        elif slot := self.slots.take() if wait else self.slots.take_if_free():
            if self._find_free():  # the wait may have been long
                return self.left.popleft(), slot
            slot.close()
        return None

    def _find_free(self) -> bool:
        """Bring such a subject to the front, and collect those on the way that others have made."""
        for _ in range(len(self.left)):
            task = self.tasks[self.left[0]]
            if is_being_written(task.place.folder):
                self.left.rotate(-1)
            elif stored := read_entry(task.place.folder, task.recordings):
                self._finished(self.left.popleft(), stored)
            else:
                return True
        return False

    def _finished(self, index: int, outcome: Outcome | None) -> None:
        if outcome is None:
            self.left.append(index)
            return
        self.failing |= bool(problems_of(outcome)) and not self.tasks[index].skip_bad
        self.outcomes[index] = outcome
        self.count()


def _slot_folder() -> Path | None:
    """Jobs that a cluster has given cores of their own do not share slots."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return (folder := shared_folder()) and folder / f"preprocessing-{digest(cores)}"


def _work(task: Task, only_check: bool) -> Outcome | None:
    """None if another job has begun this subject meanwhile."""
    from eegad.data.preprocess_subject import build, check, confirm

    if hook := task.settings.get("hook"):  # a worker has not imported it yet
        import_hook(hook)
    try:
        if only_check:
            return check(task.recordings, task.settings)
        arguments = task.place, task.recordings, task.settings
        return confirm(*arguments) or build(*arguments)
    except Busy:
        return None
    except MemoryError:
        raise EegadError(
            f"There is not enough memory for {task.recordings[0].name}. Set data.jobs=1, or export "
            "it as EDF, which is read in blocks."
        ) from None
