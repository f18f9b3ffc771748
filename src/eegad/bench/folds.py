"""How well a job's folds keep the cores busy, and four stand-ins for GPUs."""

import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any

from joblib import cpu_count
from pytorch_lightning import Callback

from eegad.bench.measurement import Measurement, seconds_each
from eegad.bench.waiting import python_command
from eegad.config.composition import compose_unchecked
from eegad.config.jobs import TrainSettings
from eegad.training.devices.hardware import Hardware, Slot
from eegad.training.fold_pool import run_apart
from eegad.training.plan import plan_training
from eegad.training.sharing import Sharing

_NOISE = ("model=mtdnet", "data=demo", "data.reader=eegad.bench.scale.read", "split=kfold")
_DEVICES = 4


def measure(quick: bool) -> list[Measurement]:
    """Whole commands, against the quicker way to run the folds one after another."""
    subjects, seconds, epochs = (12, 10, 1) if quick else (65, 300, 20)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        job = [*_NOISE, "split.folds=4", f"data.subjects={subjects}", f"data.seconds={seconds}"]
        job += ["trainer=cpu", f"paths.cache={folder}/cache", f"hydra.run.dir={folder}/job"]
        train = ["-m", "eegad", "train", *job, "resume=false", "select.patience=null"]
        python_command(*train, "trainer.max_epochs=1", "trainer.limit_train_batches=1")()
        train.append(f"trainer.max_epochs={epochs}")
        cores = int(os.environ.get("OMP_NUM_THREADS") or cpu_count())
        ways = [[], ["trainer.fold_jobs=1"], ["trainer.fold_jobs=1", f"trainer.threads={cores}"]]
        ours, *others = seconds_each(
            *(python_command(*train, *way) for way in ways), rounds=1, warmup=0
        )
    what = f"{subjects} x {seconds} s of noise, {epochs} epochs, with start-up"
    return [
        Measurement("A 4-fold MTDNet job", 60 / ours, 60 / theirs, "jobs/min", note)
        for theirs, way in zip(others, ways[1:], strict=True)
        for note in [f"{what}, against {' '.join(way)}"]
    ]


class Occupy(Callback):
    """Stands in for a fold's work on a device: it takes time, and no CPU."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def on_train_start(self, *_: Any) -> None:
        time.sleep(self.seconds)


def measure_stand_ins(quick: bool) -> list[Measurement]:
    """Workers start, take their locks and hand over as on GPUs. Only `Occupy` counts as busy."""
    folds, seconds = (4, 0.5) if quick else (20, 45)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        job = [*_NOISE, f"split.folds={folds}", "data.subjects=40", "data.seconds=6"]
        job += ["trainer.max_epochs=1", f"paths.cache={folder}/cache"]
        job += [f"+callbacks.busy={{_target_:{__name__}.Occupy,seconds:{seconds}}}"]
        spec = plan_training(TrainSettings.parse(compose_unchecked("train", job)), folder / "job")
        slots = tuple(Slot(device, folder / f"{device}.lock") for device in range(_DEVICES))
        sharing = Sharing(Hardware("cpu", (0,), 1, "32-true"), _DEVICES, 1, slots, math.inf)
        began = time.perf_counter()
        run_apart(spec, list(range(folds)), sharing, None)
        busy = folds * seconds / (time.perf_counter() - began)
    note = f"{folds} folds of {seconds:g} s, with the start of the workers, against all the time"
    return [Measurement("Four stand-in devices", busy, _DEVICES, "devices busy", note)]
