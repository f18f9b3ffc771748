"""Time, memory and disk use on simulated cohorts up to CAUEEG's size. Needs 10 GB of free disk."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from eegad.datasets.formats import from_array
from eegad.datasets.records import Done, Entry, Listing, Recording
from eegad.entry import plain_errors
from eegad.errors import EegadError
from eegad.preprocessing.names import STANDARD
from eegad.reporting.markdown import markdown_table
from eegad.storage.files import read_csv

if TYPE_CHECKING:
    from mne.io import BaseRaw

#: Subjects, and seconds for each.
SIZES = {"excerpt": (88, 300), "10 x excerpt": (880, 300), "CAUEEG": (1187, 720)}
_SFREQ = 128
_TRAINING = ["model=mtdnet", "trainer.max_epochs=1", "trainer.limit_train_batches=0.05"]
_FEATURE_MODELS = (
    ["model=spectral"],
    # At the store's rate, so that no second store is written. Its rows are as wide as at 256 Hz.
    ["model=dtca", f"data.preprocessing.sfreq={_SFREQ}", "trainer.max_epochs=1"],
)


_COLUMNS = (
    *("Size", "Windows", "Set-up", "Train", "Test all", "Train, 2 processes", "spectral", "dtca"),
    "Store before, after",
)


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    """A reader of white noise that needs no filtering, so that the store is what is measured."""
    done, entries = Done(0.5, 45.0, notch=True, ica=True), []
    for number in range(cfg["subjects"]):
        recording = Recording("noise", (), partial(_noise, number, cfg["seconds"]), done)
        entries.append(Entry(f"noise-{number}", ("HC", "AD")[number % 2], (recording,)))
    return Listing(entries)


def _noise(seed: int, seconds: int) -> "BaseRaw":
    signal = np.random.default_rng(seed).standard_normal((len(STANDARD), seconds * _SFREQ))
    return from_array(20 * signal, list(STANDARD), _SFREQ)


def measure(name: str, subjects: int, seconds: int, folder: Path) -> list[str]:
    """One row of the table: set-up, training, a test of every window, training under DDP, and the
    models on features, with their extraction."""
    data = [
        "data.reader=eegad.bench.scale.read",
        f"data.subjects={subjects}",
        f"data.seconds={seconds}",
    ]
    data += ["data=demo", f"paths.cache={folder / 'cache'}"]

    def job(command: str, run: str, *overrides: str) -> tuple[float, float]:
        return _watch([command, *data, *overrides, f"hydra.run.dir={folder / run}"])

    steps = [job("prepare", "prepare")]
    disk = _gigabytes(folder / "cache")
    steps.append(job("train", "train", *_TRAINING, "data.overlap=0.5"))
    steps.append(job("evaluate", "test", f"checkpoint={folder / 'train'}", "allow_seen=true"))
    steps.append(job("train", "ddp", *_TRAINING, "data.overlap=0", "trainer=ddp"))
    disk_after = _gigabytes(folder / "cache")
    steps += [
        job("train", options[0].removeprefix("model="), *options) for options in _FEATURE_MODELS
    ]
    windows = sum(int(row["n_windows"]) for row in read_csv(folder / "test" / "subjects.csv"))
    cells = [f"{elapsed:.0f} s, {memory:.2f} GB" for elapsed, memory in steps]
    return [name, f"{windows:,}", *cells, f"{disk:.2f}, {disk_after:.2f} GB"]


def _watch(arguments: list[str]) -> tuple[float, float]:
    """A command's seconds, and the peak private memory of all its processes together, in GB."""
    started, peak = time.perf_counter(), 0
    job = psutil.Popen([sys.executable, "-m", "eegad", *arguments], stdout=subprocess.DEVNULL)
    while job.poll() is None:
        with suppress(psutil.Error):
            usage = [process.memory_info() for process in (job, *job.children(recursive=True))]
            peak = max(peak, sum(memory.rss - memory.shared for memory in usage))
        time.sleep(0.1)
    if job.returncode:
        raise EegadError(f"`eegad {' '.join(arguments)}` failed; its message is above.")
    return time.perf_counter() - started, peak / 1e9


def _gigabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e9


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m eegad.bench.scale", description=__doc__)
    parser.add_argument("--only", action="append", choices=SIZES, help="may be repeated")
    parser.add_argument("--scratch", type=Path, help="where the stores lie until they are removed")
    args = parser.parse_args(argv)
    with plain_errors():
        for index, name in enumerate(args.only or SIZES):
            with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
                cells = measure(name, *SIZES[name], Path(folder))
            # A size takes minutes, so its row is printed at once. The header comes with the first.
            table = markdown_table([dict(zip(_COLUMNS, cells, strict=True))])
            print(table.splitlines()[-1] if index else table, flush=True)


if __name__ == "__main__":
    main()
