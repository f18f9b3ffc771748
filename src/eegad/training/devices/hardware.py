"""Which devices a job runs on, and at what precision."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import torch

from eegad.errors import EegadError
from eegad.settings.trainer import TrainerSettings
from eegad.training.devices.cluster import Launch, external_launch
from eegad.training.devices.driver import driver_problem

log = logging.getLogger(__name__)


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
