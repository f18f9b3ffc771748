"""Whole commands, with their start-up, against yardsticks that any such command must pay for."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from eegad.bench.measurement import Measurement, seconds_each
from eegad.datasets.simulation import Traits, simulate, write_edf
from eegad.errors import EegadError

_SFREQ = 500
_MNE = "import mne, sys; mne.io.read_raw_edf(sys.argv[1], preload=True).filter(0.5, 45)"
_LIGHTNING = "import pytorch_lightning"
_PER_MINUTE = "commands/min"


def measure(quick: bool) -> list[Measurement]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return [*_predicting(Path(folder), quick), *_jobs(Path(folder), quick)]


def _predicting(folder: Path, quick: bool) -> list[Measurement]:
    files = [str(folder / f"{seed}.edf") for seed in range(2 if quick else 80)]
    for seed, file in enumerate(files):
        write_edf(Path(file), simulate(Traits(), 60, _SFREQ, seed), _SFREQ)
    predict = partial(python_command, "-m", "eegad", "predict")
    timed = partial(seconds_each, warmup=0 if quick else 1)
    ours, script = timed(
        predict("--cleaned", files[0]),
        python_command("-c", _MNE, files[0]),
        rounds=1 if quick else 7,
    )
    every, one = timed(predict(*files), predict("--jobs", "1", *files), rounds=1, warmup=0)
    return [
        Measurement(
            "Predict one file",
            60 / ours,
            60 / script,
            _PER_MINUTE,
            "--cleaned, 60 s of EDF, against a script in which MNE reads and filters it",
        ),
        Measurement(
            "Predict many files",
            len(files) / every,
            len(files) / one,
            "files/s",
            f"{len(files)} simulated files with ICA, against --jobs 1",
        ),
    ]


def _jobs(folder: Path, quick: bool) -> list[Measurement]:
    subjects, seconds, jobs = (10, 40, 2) if quick else (65, 300, 10)
    train = partial(
        python_command,
        *("-m", "eegad", "train", "model=spectral", "split=kfold", "data=demo"),
        *("data.reader=eegad.bench.scale.read", f"paths.cache={folder / 'cache'}"),
        *(f"data.subjects={subjects}", f"data.seconds={seconds}"),
    )
    job = train(f"hydra.run.dir={folder / 'job'}")
    job()
    seeds = f"seed=range(0,{jobs})"
    sweep = train("-m", seeds, "resume=false", f"hydra.sweep.dir={folder / 'sweep'}")
    again, swept, loading = seconds_each(
        job, sweep, python_command("-c", _LIGHTNING), rounds=1 if quick else 3, warmup=0
    )
    against = f"against `{_LIGHTNING}`"
    return [
        Measurement("A finished job, again", 60 / again, 60 / loading, _PER_MINUTE, against),
        Measurement(
            f"A sweep of {jobs} spectral jobs",
            60 / swept,
            60 / loading,
            _PER_MINUTE,
            f"5 folds each, {subjects} x {seconds} s of noise, {against}",
        ),
    ]


def python_command(*arguments: str) -> Callable[[], None]:
    def run() -> None:
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
        if done.returncode:
            raise EegadError(f"A timed command failed:\n{done.stderr or done.stdout}")

    return run
