"""What `eegad predict` and `eegad calibrate` share: their options, and scoring many files.

`--help` imports this module, so whatever is slow to import is imported where it is used.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from eegad.commandline import add_import_option
from eegad.errors import EegadError
from eegad.prediction import model_path
from eegad.prediction.reading import Reading, add_reading_options

if TYPE_CHECKING:
    from eegad.prediction.assessment import Assessment
    from eegad.prediction.base import Predictor


Outcome = TypeVar("Outcome")
# The work that makes starting processes pay. Outside Linux they must import everything again.
_WORTH_SECONDS = 0.5 if sys.platform == "linux" else 15.0
_KILLED = (
    "A process that was scoring recordings died, probably for lack of memory. "
    "Try again with --jobs 1."
)


@dataclass(frozen=True)
class Request:
    """Which model scores the recordings, and how they are read. It holds only plain values, so a
    worker process can load the same model from it."""

    model: Path
    imports: tuple[str, ...]
    reading: Reading

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        reading = Reading.from_arguments(arguments)
        return cls(model_path(arguments.model), tuple(arguments.imports), reading)

    def predictor(self) -> "Predictor":
        if self.imports:
            from eegad.config.plugins import import_modules

            import_modules(self.imports)
        from eegad.prediction.predictor import load_predictor

        return load_predictor(self.model)

    def recordings(self, paths: Iterable[str]) -> list[str]:
        """The files to score. Options that suit none of them are refused."""
        self.reading.check()
        files = find_recordings(paths, self.reading)
        self.reading.check(files)
        return files

    def assess(self, file: str) -> "Assessment":
        from eegad.prediction.assessment import assess

        return assess(file, self.predictor(), **vars(self.reading))


def add_request_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="PATH",
        help="a checkpoint, a run's folder, a folder from eegad calibrate, or `screener` "
        "(default: the bundled model)",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: every core)")
    add_import_option(parser)
    add_reading_options(parser)


def find_recordings(paths: Iterable[str], reading: Reading | None = None) -> list[str]:
    """The paths as given, with each folder replaced by the recordings below it. Files there that
    are in an EEG format which cannot be read are kept, so that each is refused by name."""
    found = []
    for given in paths:
        folder = Path(given).expanduser()
        if not folder.is_dir() or folder.suffix.lower() == ".mff":
            found.append(given)
            continue
        from eegad.datasets import folders, formats, text_files

        files = list(folders.walk(folder))
        others = [
            path
            for path in files
            if formats.is_recording(path)
            or (path.suffix.lower() in formats.UNREADABLE and not formats.header_of(path))
        ]
        texts, exports = text_files.find_signals(files, others, (reading or Reading()).text)
        if exports:
            print(
                f"note: {len(exports)} text files in {given}, such as {exports[0].name}, lie "
                "beside other recordings and were left out. Give them by name to score them.",
                file=sys.stderr,
            )
        taken = {*others, *texts}
        found += [str(path) for path in files if path in taken] or [given]
    return found


def for_each(
    work: Callable[[str], Outcome], files: Sequence[str], jobs: int | None
) -> list[Outcome]:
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
    work: Callable[[str], Outcome], files: Sequence[str], jobs: int | None
) -> Iterator[Outcome]:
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
    work: Callable[[str], Outcome], files: Sequence[str], jobs: int
) -> Iterator[Outcome]:
    from eegad.processes.pool import Pool

    tasks = ((index, partial(_printing_to_stderr, work, file)) for index, file in enumerate(files))
    ended: dict[int, Outcome] = {}
    with Pool[int, Outcome](jobs, start="fork", threads=1, if_killed=_KILLED) as pool:
        completed = pool.as_completed(tasks)
        for index in range(len(files)):
            while index not in ended:
                ended.update([next(completed)])
            yield ended.pop(index)


def _printing_to_stderr(work: Callable[[str], Outcome], file: str) -> Outcome:
    """Whatever a library prints in a worker stays out of the command's JSON."""
    with redirect_stdout(sys.stderr):
        return work(file)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
