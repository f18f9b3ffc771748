"""How the folds of a job share the GPUs or the CPU cores: `trainer.fold_jobs` and `threads`.

The number of threads changes how sums are rounded. It therefore follows from the job and the
machine alone, and never from `fold_jobs`, the folds that are left, or what else is running.
"""

import math
import os
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import psutil
import torch
from joblib import cpu_count
from pytorch_lightning.callbacks import ProgressBar

from eegad.config.jobs import FitSettings, PretrainSettings
from eegad.errors import EegadError
from eegad.processes.pool import Start
from eegad.training.components import build_callbacks
from eegad.training.devices.cluster import external_launch
from eegad.training.devices.hardware import Hardware, Slot, gpu_slots, resolve
from eegad.training.size import PROCESS_BYTES, Size
from eegad.training.spec import JobSpec

_USABLE = 0.8  # of the memory
_LARGE_STEP = 2**29  # bytes of activations, from which threads divide a step's work well
#: The training that must be left for workers to pay, in seconds, by how they start.
_WORTHWHILE = {"fork": 5, "loky": 30}


@dataclass(frozen=True)
class Sharing:
    """Where a job's folds run. Each has `hardware`, and up to `at_once` run side by side.

    threads: of each fold. None leaves them as they are.
    slots: the GPUs, of which each fold holds one. If there are none, no lock is taken.
    fold_seconds: a low estimate of one fold's time; infinite if the user has asked for workers.
    """

    hardware: Hardware
    at_once: int = 1
    threads: int | None = None
    slots: tuple[Slot, ...] = ()
    fold_seconds: float = 0
    can_fork: bool = False

    @property
    def start(self) -> Start:
        """Forking saves the imports, but OpenMP's threads do not survive it."""
        return "fork" if self.can_fork and self.threads == 1 and not _numba_started() else "loky"

    def pays(self, n_folds: int, measured_seconds: float = 0) -> bool:
        """Whether workers would do these folds sooner than this process."""
        seconds = n_folds * max(self.fold_seconds, measured_seconds)
        return min(n_folds, self.at_once) > 1 and seconds > _WORTHWHILE[self.start]


def share_devices(spec: JobSpec[Any]) -> Sharing:
    trainer, n_folds = spec.settings.trainer, len(spec.folds)
    hardware, cores = resolve(trainer, spec.iterative), torch.get_num_threads()
    cuda, asked = hardware.accelerator == "cuda", trainer.fold_jobs
    threads = None if trainer.threads == "auto" else trainer.threads
    slots = tuple(_slots(spec, hardware))
    in_turn = Sharing(hardware, 1, threads, slots if trainer.devices == "free" else ())
    if n_folds == 1 or _needs_ddp(spec, hardware) or (cuda and (asked == 1 or len(slots) == 1)):
        return in_turn
    if not cuda and cores == 1 and asked in ("auto", 1):
        return in_turn

    size, stays = Size.of(spec), _needs_one_process(spec, hardware)
    if cuda:
        total = torch.cuda.get_device_properties(slots[0].device).total_memory
        too_large = size.step_bytes(hardware.precision) > _USABLE * total
        if stays or (too_large and asked == "auto" and hardware.world_size > 1):
            return in_turn  # DDP divides the batch
        at_once = min(len(slots), n_folds)
        threads = threads or max(1, cores // at_once)
    else:
        at_once = _quickest(n_folds, cores // (threads or 1), size, _memory(cores))
        threads = threads or cores // at_once
        room = _USABLE * psutil.virtual_memory().available // _fold_bytes(size)
        at_once = 1 if stays else max(1, min(at_once, int(room)))
    forks = sys.platform == "linux" and not torch.cuda.device_count()
    return Sharing(
        replace(hardware, devices=hardware.devices[:1]),
        at_once if asked == "auto" else min(asked, n_folds),
        threads,
        slots,
        size.steps * size.step_seconds if asked == "auto" else math.inf,
        forks and spec.settings.logger.name in ("csv", "tensorboard"),  # the others keep sockets
    )


def check_fold_jobs(spec: JobSpec[Any]) -> None:
    """Refuse a number of folds at once that the job cannot keep to."""
    trainer = spec.settings.trainer
    if trainer.fold_jobs in ("auto", 1):
        return
    asked, hardware = f"trainer.fold_jobs={trainer.fold_jobs}", resolve(trainer, spec.iterative)
    if len(spec.folds) == 1:
        if isinstance(spec.settings, PretrainSettings):  # it may be the first stage of a job
            return
        spec.notes.append(f"{asked} has no effect. This job has one fold.")
    elif reason := _needs_ddp(spec, hardware) or _needs_one_process(spec, hardware):
        raise EegadError(f"{asked} cannot be used: {reason}. Remove one of the two.")
    elif 0 < (room := len(_slots(spec, hardware))) < int(trainer.fold_jobs):
        raise EegadError(
            f"{asked} is more than the {room} folds that this job's GPUs take. To share GPUs, add "
            "trainer=per_gpu and raise trainer.jobs_per_gpu."
        )


def _slots(spec: JobSpec[Any], hardware: Hardware) -> list[Slot]:
    trainer = spec.settings.trainer
    if hardware.accelerator != "cuda":
        return []
    devices = range(torch.cuda.device_count()) if trainer.devices == "free" else hardware.devices
    return gpu_slots(devices, trainer.jobs_per_gpu)


def _needs_ddp(spec: JobSpec[Any], hardware: Hardware) -> str | None:
    """Why all devices work on one fold at a time, if the user has asked for that."""
    trainer = spec.settings.trainer
    if launch := external_launch():
        return f"the processes of {launch.launcher} train each fold together"
    if trainer.num_nodes > 1:
        return f"the nodes of trainer.num_nodes={trainer.num_nodes} train each fold together"
    if trainer.options.get("strategy") not in (None, "auto"):
        return "trainer.strategy decides how each fold uses the devices"
    if hardware.world_size > 1 and (trainer.devices == -1 or hardware.accelerator != "cuda"):
        choice = "trainer=ddp" if trainer.devices == -1 else "trainer.devices"
        return f"under {choice} all processes train each fold together"
    return None


def _needs_one_process(spec: JobSpec[Any], hardware: Hardware) -> str | None:
    """Why the folds cannot go to other processes, if so."""
    settings = spec.settings
    if hardware.accelerator == "mps":
        return "trainer.accelerator=mps has one device"
    if settings.logger.target:
        return "all folds write to the one logger of logger._target_"
    if settings.logger.name in ("csv", "tensorboard") and "version" in settings.logger.options:
        return "all folds write to the folder of logger.version"
    if any(t.startswith("__main__.") for t in (*settings.targets(), *spec.classes_used)):
        return "another process cannot import a class from a notebook or a script"
    if isinstance(settings, FitSettings):
        own = build_callbacks(settings.active_callbacks(pretrained=True).items())
        if any(isinstance(callback, ProgressBar) for callback in own):
            return "the progress bar among the callbacks shows one fold at a time"
    return None


def _fold_bytes(size: Size) -> float:
    return PROCESS_BYTES + size.step_bytes()


def _quickest(n_folds: int, cores: int, size: Size, memory: float) -> int:
    """How many folds at once end soonest. Twice the threads make a step only 1.4 to 1.7 times as
    fast, while twice the processes do twice the work."""
    power = 0.8 if size.step_bytes() > _LARGE_STEP else 0.5
    most = max(1, min(n_folds, cores, int(memory // _fold_bytes(size))))
    cores = max(1, cores)
    return min(range(1, most + 1), key=lambda n: math.ceil(n_folds / n) / (cores // n) ** power)


def _memory(cores: int) -> float:
    """This job's share of the memory, by its share of the cores, within what it is allowed."""
    limits = [psutil.virtual_memory().total * min(1, cores / cpu_count(only_physical_cores=True))]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20 or math.inf)
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return float(_USABLE * min(limits))


def _numba_started() -> bool:
    try:
        sys.modules["numba"].threading_layer()
    except (KeyError, ValueError):
        return False
    return True
