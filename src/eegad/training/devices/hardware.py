"""Which devices a job runs on, and at what precision."""

import itertools
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout

from eegad.errors import EegadError
from eegad.training.devices.cluster import started_by_cluster


@dataclass(frozen=True)
class Hardware:
    """The `trainer` config with nothing left as `auto`. `devices` are those of this node."""

    accelerator: str
    devices: tuple[int, ...]
    num_nodes: int
    precision: str

    @property
    def world_size(self) -> int:
        return len(self.devices) * self.num_nodes

    def __str__(self) -> str:
        cuda = self.accelerator == "cuda"
        name = torch.cuda.get_device_name(self.devices[0]) if cuda else self.accelerator
        return f"{self.world_size} x {name}, {self.precision}"


def resolve(trainer: Mapping[str, Any], iterative: bool = True) -> Hardware:
    """A model without gradient steps gets one CPU process, unless a cluster has started more."""
    asked, devices, n_gpus = trainer["accelerator"], trainer["devices"], torch.cuda.device_count()
    if asked in ("gpu", "cuda") and not n_gpus:
        raise EegadError("No CUDA GPU is visible to torch. Use trainer=cpu or trainer=auto.")
    accelerator = {"auto": "cuda" if n_gpus else "cpu", "gpu": "cuda"}.get(asked, asked)
    if not iterative and trainer["num_nodes"] == 1 and not started_by_cluster():
        return Hardware("cpu", (0,), 1, "32-true")
    cuda = accelerator == "cuda"
    counts = {"auto": n_gpus, "free": 1, -1: n_gpus} if cuda else {"auto": 1, "free": 1, -1: 2}
    if not isinstance(devices, list):
        devices = range(counts.get(devices, devices))
    if not devices or (cuda and max(devices) >= n_gpus):
        raise EegadError(
            f"trainer.devices={trainer['devices']} does not fit the {n_gpus} visible GPUs."
        )
    precision = trainer["precision"] if iterative else "32-true"
    if precision == "auto":
        has_bf16 = cuda and all(torch.cuda.get_device_capability(d)[0] >= 8 for d in devices)
        precision = "bf16-mixed" if has_bf16 else "32-true"
    return Hardware(accelerator, tuple(devices), trainer["num_nodes"], str(precision))


@contextmanager
def reserve(hardware: Hardware, trainer: Mapping[str, Any]) -> Iterator[Hardware]:
    """Under `trainer.devices=free`, wait for a GPU that no other such job holds, and hold it."""
    if trainer["devices"] != "free" or hardware.accelerator != "cuda":
        yield hardware
        return
    gpus = [str(torch.cuda.get_device_properties(i).uuid) for i in range(torch.cuda.device_count())]
    with free_slot(
        [Path(tempfile.gettempdir()) / f"eegad-gpu-{gpu}.lock" for gpu in gpus]
    ) as index:
        yield replace(hardware, devices=(index,))


@contextmanager
def free_slot(locks: list[Path]) -> Iterator[int]:
    """Hold the first lock file that is free, and yield its position."""
    for index in itertools.cycle(range(len(locks))):
        lock = FileLock(locks[index], mode=0o666)
        try:
            lock.acquire(timeout=0.1)
        except Timeout:
            continue
        try:
            yield index
        finally:
            lock.release()
        return
