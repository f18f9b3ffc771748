"""Working through many recordings on every core, with a progress bar."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from eegad.errors import EegadError

Result = TypeVar("Result")
_WORTH_SECONDS = 0.5 if sys.platform == "linux" else 15.0  # of work; elsewhere workers import anew


def find_recordings(paths: Iterable[str]) -> list[str]:
    """The paths as given, with each folder replaced by the recordings below it. Files there that
    are in an EEG format which cannot be read are kept, so that each is refused by name."""
    found = []
    for given in paths:
        folder = Path(given).expanduser()
        if not folder.is_dir() or folder.suffix.lower() == ".mff":
            found.append(given)
            continue
        from eegad.datasets import folders, formats, suffixes

        inside = [
            str(path)
            for path in folders.walk(folder)
            if formats.is_recording(path)
            or (path.suffix.lower() in suffixes.UNREADABLE and not suffixes.header_of(path))
        ]
        found += inside or [given]
    return found


def for_each(work: Callable[[str], Result], files: Sequence[str], jobs: int | None) -> list[Result]:
    """`work` of each file, in order. `jobs` is the number of processes; None uses every core once
    the first file has shown that the rest are worth it."""
    if jobs is not None and jobs < 1:
        raise EegadError(f"--jobs {jobs} must be 1 or more.")
    results = _results(work, files, jobs)
    if len(files) < 2:
        return list(results)
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread may be running when the workers are forked
    return list(tqdm(results, "Scoring", len(files), leave=False, unit="file", disable=None))


def _results(
    work: Callable[[str], Result], files: Sequence[str], jobs: int | None
) -> Iterator[Result]:
    started = time.perf_counter()
    yield from map(work, files[:1])  # it also imports what the workers will inherit
    rest = files[1:]
    if jobs is None:
        worth = (time.perf_counter() - started) * len(rest) > _WORTH_SECONDS
        jobs = _cores() if worth else 1
    if min(jobs, len(rest)) < 2:
        yield from map(work, rest)
    else:
        yield from _in_processes(work, rest, min(jobs, len(rest)))


def _in_processes(
    work: Callable[[str], Result], files: Sequence[str], jobs: int
) -> Iterator[Result]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import get_context

    context = get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker)
    try:
        yield from pool.map(work, files)
    except BrokenProcessPool:
        raise EegadError(
            "A process that was scoring recordings died, probably for lack of memory. "
            "Try again with --jobs 1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    from threading import Thread

    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports it, once
    sys.stdout = sys.stderr
    threadpool_limits(1)
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
