"""Training each fold on a device of its own: in this process, or several at once in workers.

A fold writes only to its own folder, and a failed one does not stop the others.
"""

import logging
import time
from collections import deque
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from eegad.commandline.messages import explain
from eegad.processes.pool import Pool, using_threads
from eegad.training.devices.hardware import Hardware, Slot, any_slot, freeing_on_failure, take
from eegad.training.fold import FoldWorker
from eegad.training.fold_display import FoldDisplay, ReportProgress, relay_output
from eegad.training.loggers import Tracker
from eegad.training.sharing import Sharing
from eegad.training.spec import JobSpec
from eegad.training.trainer import enough_graphs, own_graphs

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25  # between looks for a GPU that has come free
_HOPELESS = 3  # folds that fail in the same words, while none has finished
_KILLED = (
    "A fold's process was killed, most likely for lack of memory. Lower trainer.fold_jobs or "
    "data.batch_size."
)


class _Folds:
    """The folds that are still to do, and those that have failed."""

    def __init__(self, spec: JobSpec[Any], positions: list[int]) -> None:
        self.spec, self.waiting = spec, deque(positions)
        self.failed: dict[int, Exception] = {}

    def fail(self, position: int, error: Exception) -> None:
        self.failed[position] = error
        if len(self.spec.folds) > 1:
            log.error("%s failed: %s", self.spec.fold_name(position), explain(error) or repr(error))
        alike = len(self.failed) >= _HOPELESS and len(set(map(repr, self.failed.values()))) == 1
        if alike and self.waiting and len(self.spec.unfinished_folds()) == len(self.spec.folds):
            log.error("Every fold so far has failed in this way, so no more are started.")
            self.waiting.clear()

    def raise_first_failure(self) -> None:
        if not self.failed:
            return
        error, n_folds = self.failed[min(self.failed)], len(self.spec.folds)
        if n_folds > 1:
            numbers = ", ".join(str(position + 1) for position in sorted(self.failed))
            which = f"Fold{'s' * (len(self.failed) > 1)} {numbers} of {n_folds}"
            vars(error)["folds_failed"] = f"{which}: "
            if done := n_folds - len(self.spec.unfinished_folds()):
                log.error("%s failed. The same command keeps the %d that finished.", which, done)
        raise error


def run_apart(
    spec: JobSpec[Any], positions: list[int], sharing: Sharing, tracker: Tracker | None
) -> None:
    """Do the folds at these positions. The first failure is raised once the others have ended."""
    folds = _Folds(spec, positions)
    if not sharing.pays(len(positions)):
        _in_this_process(folds, sharing, tracker)
    if folds.waiting:
        _in_workers(folds, sharing, tracker)
    folds.raise_first_failure()


def _in_this_process(folds: _Folds, sharing: Sharing, tracker: Tracker | None) -> None:
    """One after another, until a fold's time shows that workers would be quicker."""
    with ExitStack() as held:
        slot = held.enter_context(any_slot(sharing.slots)) if sharing.slots else None
        held.enter_context(using_threads(sharing.threads))
        if folds.spec.settings.trainer.compile:
            held.enter_context(own_graphs())
        worker, seconds = FoldWorker(folds.spec, _on(sharing, slot), tracker), []
        while folds.waiting:
            position, started = folds.waiting.popleft(), time.perf_counter()
            try:
                with freeing_on_failure():
                    worker.run(position)
            except Exception as error:
                folds.fail(position, error)
            seconds.append(time.perf_counter() - started)
            # The first fold also pays for imports, and for the features that all folds use.
            if len(seconds) > 1 and sharing.pays(len(folds.waiting), min(seconds)):
                return


@dataclass
class _Place:
    """What a worker holds from its first fold to its last."""

    slot: Slot | None
    held: ExitStack


def _in_workers(folds: _Folds, sharing: Sharing, tracker: Tracker | None) -> None:
    """A worker keeps its GPU from fold to fold, and ends before the GPU is released. The job gives
    up all but one to jobs that wait, and takes more as they come free."""
    spec, places = folds.spec, dict[int, _Place]()
    log.info("Training up to %d folds at once.", min(sharing.at_once, len(folds.waiting)))
    with (
        ExitStack() as locks,
        FoldDisplay(spec, len(folds.waiting)) as display,
        Pool[int, None](
            sharing.at_once,
            start=sharing.start,
            threads=sharing.threads,
            if_killed=_KILLED,
            on_message=display.show,
        ) as pool,
    ):

        def start(place: _Place) -> None:
            position = folds.waiting.popleft()
            places[position] = place
            pool.submit(position, partial(_work, spec, position, _on(sharing, place.slot), tracker))
            display.begin(position)

        while folds.waiting or pool.busy:
            while folds.waiting and not pool.full:
                if not (place := _new_place(sharing.slots, wait=not pool.busy)):
                    break
                locks.push(place.held)
                start(place)
            if not pool.wait(_LOOK_SECONDS):
                continue
            done = pool.next_done()
            place = places.pop(done.key)
            display.end(done.key, finished=done.error is None)
            if done.error:
                folds.fail(done.key, done.error)
            wanted = pool.busy and place.slot is not None and place.slot.wanted
            if folds.waiting and not (wanted or done.error):  # an error may have spoilt CUDA
                start(place)
            else:
                pool.end_idle()
                place.held.close()


def _new_place(slots: tuple[Slot, ...], wait: bool) -> _Place | None:
    held = ExitStack()
    if not slots:
        return _Place(None, held)
    if wait:
        return _Place(held.enter_context(any_slot(slots)), held)
    free = (slot for slot in slots if not slot.wanted and take(held, slot.lock))
    return _Place(slot, held) if (slot := next(free, None)) else None


def _on(sharing: Sharing, slot: Slot | None) -> Hardware:
    return replace(sharing.hardware, devices=(slot.device,)) if slot else sharing.hardware


def _work(spec: JobSpec[Any], position: int, hardware: Hardware, tracker: Tracker | None) -> None:
    """Runs in a worker."""
    with relay_output(), enough_graphs() if spec.settings.trainer.compile else nullcontext():
        FoldWorker(spec, hardware, tracker, ReportProgress()).run(position)
