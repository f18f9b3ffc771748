"""Which devices a job runs on and at what precision, and sharing GPUs among jobs."""

import gc
import itertools
import logging
import os
import tempfile
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import torch

from eegad.config.blocks import TrainerSettings
from eegad.errors import EegadError
from eegad.storage.locks import Busy, is_held, locked
from eegad.training.devices.cluster import Launch, external_launch

log = logging.getLogger(__name__)

_LEAST_DRIVER = {"12": 525, "13": 580}  # by CUDA version


@dataclass(frozen=True)
class Hardware:
    """The `trainer` config with nothing left as `auto`. `devices` are those of this node."""

    accelerator: str
    devices: tuple[int, ...]
    num_nodes: int
    precision: str
    timeout_minutes: float = 120

    @property
    def world_size(self) -> int:
        return len(self.devices) * self.num_nodes

    def __str__(self) -> str:
        cuda = self.accelerator == "cuda"
        name = torch.cuda.get_device_name(self.devices[0]) if cuda else self.accelerator
        return f"{self.world_size} x {name}, {self.precision}"


def resolve(trainer: TrainerSettings | Mapping[str, Any], iterative: bool = True) -> Hardware:
    """A model without gradient steps gets one CPU process, unless others have been started."""
    trainer, launch = TrainerSettings.parse(trainer, "trainer"), external_launch()
    alone = not iterative and trainer.num_nodes == 1 and launch is None
    n_gpus = _usable_gpus(trainer.accelerator, needed=not alone)
    if alone:
        return Hardware("cpu", (0,), 1, "32-true")
    names = {"auto": "cuda" if n_gpus else "cpu", "gpu": "cuda"}
    accelerator = names.get(trainer.accelerator, trainer.accelerator)
    cuda = accelerator == "cuda"
    devices = _devices(trainer, n_gpus if cuda else None)
    if launch:
        _require_one_process_per_device(launch, len(devices), trainer.num_nodes, cuda)
    if not devices or (cuda and max(devices) >= n_gpus):
        hint = " Let every task see all of its node's GPUs." if launch else ""
        raise EegadError(
            f"trainer.devices={trainer.plain()['devices']} does not fit the {n_gpus} visible "
            f"GPUs.{hint}"
        )
    precision = str(trainer.precision) if iterative else "32-true"
    if precision == "auto":
        has_bf16 = cuda and all(torch.cuda.get_device_capability(d)[0] >= 8 for d in devices)
        precision = "bf16-mixed" if has_bf16 else "32-true"
    return Hardware(accelerator, devices, trainer.num_nodes, precision, trainer.timeout_minutes)


def _usable_gpus(asked: str, needed: bool) -> int:
    if asked in ("cpu", "mps"):
        return 0
    if problem := driver_problem():
        if needed:
            raise EegadError(f"{problem}\nTo train on the CPU instead, add trainer=cpu.")
        _warn_once(f"{problem}\nThis model needs no GPU, so the job goes on.")
        return 0
    if asked != "auto" and not torch.cuda.device_count():
        raise EegadError("No CUDA GPU is visible to torch. Use trainer=cpu or trainer=auto.")
    return torch.cuda.device_count()


@cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)


def _devices(trainer: TrainerSettings, n_gpus: int | None) -> tuple[int, ...]:
    """`n_gpus` is None on the CPU, where each device is a process."""
    match trainer.devices:
        case tuple(listed):
            return listed
        case "auto":
            return tuple(range(n_gpus or 1))
        case -1:
            return tuple(range(n_gpus or 2))
        case int(count):
            return tuple(range(count))
    return (0,)  # `free`: which one is decided when the job starts to train


def _require_one_process_per_device(launch: Launch, devices: int, nodes: int, cuda: bool) -> None:
    if (launch.processes, launch.nodes) == (devices * nodes, nodes):
        return
    fitting = f"trainer.devices={launch.processes // launch.nodes} trainer.num_nodes={launch.nodes}"
    sharing = " With srun, use --gpus-per-node and not --gpus-per-task." if cuda else ""
    raise EegadError(
        f"{launch.launcher} started {launch.processes} processes on {launch.nodes} nodes, but the "
        f"trainer is set to {devices} devices on each of {nodes} nodes. There must be one process "
        f"per device. Set {fitting}, or change the number of processes.{sharing}"
    )


def driver_problem() -> str | None:
    """Why the GPUs that the machine has cannot be used, and the fix. None if nothing is wrong.

    `device_count` asks the driver's management library, and counts GPUs whatever the driver's age.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if not torch.cuda.device_count() or torch.cuda.is_available():
                return None
            said = str(caught[-1].message) if caught else ""
        except RuntimeError as error:
            said = str(error)
    build = str(torch.version.cuda or "13").partition(".")[0]
    least = f"{_LEAST_DRIVER[build]} or later" if build in _LEAST_DRIVER else "of that age"
    quoted = f" torch says: {said.partition('. ')[0].strip()}." if said else ""
    return (
        f"This machine has GPUs, but torch cannot start CUDA. The usual cause is an NVIDIA driver "
        f"that is too old: this torch is built for CUDA {build}, which needs driver {least}."
        f"{quoted} Update the driver, or install the CUDA 12 build:\n  {install_command()}"
    )


def install_command() -> str:
    """The command that installs this release of torch built for CUDA 12."""
    release, index = torch.__version__.partition("+")[0], "https://download.pytorch.org/whl/cu126"
    return f"pip install --force-reinstall torch=={release} --index-url {index}"


@contextmanager
def freeing_on_failure() -> Iterator[None]:
    """Hydra keeps a failed job's exception until the sweep ends, and its frames hold the model and
    the activations. Their variables are dropped; their files and lines stay."""
    try:
        yield
    except Exception as failure:
        errors: list[BaseException] = [failure]
        for error in errors:
            traceback.clear_frames(error.__traceback__)
            errors += [e for e in (error.__cause__, error.__context__) if e and e not in errors]
        gc.collect()
        torch.cuda.empty_cache()
        raise


# Sharing GPUs among the jobs and folds of every user


@dataclass(frozen=True)
class Slot:
    """Room for one fold on a device, which belongs to whoever holds the file `lock`."""

    device: int
    lock: Path

    @property
    def wanted(self) -> bool:
        """Whether a job that has no GPU is waiting for this one."""
        return _waiting_list(self.lock).exists() and is_held(_waiting_list(self.lock))


def gpu_slots(devices: Iterable[int], jobs_per_gpu: int) -> list[Slot]:
    """In the order of taking: every GPU gets one job before any gets a second."""
    gpus = {device: torch.cuda.get_device_properties(device).uuid for device in devices}
    places = ["", *(f"-{place}" for place in range(1, jobs_per_gpu))]
    return [
        Slot(device, _lock_folder() / f"eegad-gpu-{name}{place}.lock")
        for place in places
        for device, name in gpus.items()
    ]


@contextmanager
def any_slot(slots: Sequence[Slot]) -> Iterator[Slot]:
    """Wait for one of these slots, and hold it."""
    with free_slot([slot.lock for slot in slots]) as index:
        yield slots[index]


@contextmanager
def free_slot(locks: list[Path]) -> Iterator[int]:
    """Hold the first lock file that is free, and yield its position. While it waits, jobs that
    hold several see that theirs are `wanted`."""
    with ExitStack() as held:
        with ExitStack() as waiting:
            for attempt in itertools.count():
                index, waits = attempt % len(locks), attempt >= len(locks)
                if attempt == len(locks):
                    log.info("Every GPU is held by another job. Waiting for one.")
                if take(held, locks[index], 0.1 / len(locks) * waits):
                    break
                if waits:
                    take(waiting, _waiting_list(locks[index]))
        yield index


def take(held: ExitStack, lock: Path, seconds: float = 0) -> bool:
    """Add the lock to `held` if it is free, or comes free in this time."""
    try:
        held.enter_context(locked(lock, timeout=seconds))
    except Busy:
        return False
    return True


def _waiting_list(lock: Path) -> Path:
    return lock.with_suffix(".wanted")


def _lock_folder() -> Path:
    """The same for every user, which TMPDIR is not."""
    usual = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    return Path(os.environ.get("EEGAD_LOCK_DIR", usual))
