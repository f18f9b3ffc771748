"""One process per device, started once per job."""

import atexit
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

import torch
import torch.distributed as dist
from pytorch_lightning.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from eegad.commandline.console import log_to_console
from eegad.errors import EegadError
from eegad.processes.pool import Pool, share_torch_threads
from eegad.training.devices.cluster import external_launch
from eegad.training.devices.hardware import Hardware


def environment() -> ClusterEnvironment:
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if external_launch():
        return SLURMEnvironment(auto_requeue=False)  # a requeued job resumes from last.ckpt
    return LightningEnvironment()


def launch(hardware: Hardware, work: Callable[..., None], *arguments: Any) -> None:
    """Run `work(*arguments)` once per device of this node, inside one process group.

    Lightning's own launchers do not fit a job of many folds within a sweep: `ddp` runs the whole
    command again on each rank, and `ddp_spawn` starts new processes for every fit and test.
    """
    if hardware.world_size == 1:
        work(*arguments)
    elif external_launch():
        cluster = environment()
        os.environ.update(MASTER_ADDR=cluster.main_address, MASTER_PORT=str(cluster.main_port))
        _join_group(hardware, cluster.global_rank(), cluster.local_rank())
        work(*arguments)
        dist.barrier()
    else:
        shared, count = (hardware, _rendezvous(hardware), work, arguments), len(hardware.devices)
        ranks = ((rank, partial(_rank, rank, *shared)) for rank in range(count))
        with Pool[int, None](count, start="spawn", reuse=False) as pool:
            list(pool.as_completed(ranks))  # the first failure is raised, and ends the other ranks


def is_rank_zero() -> bool:
    return not dist.is_initialized() or dist.get_rank() == 0


def from_leader(value: Any) -> Any:
    """Rank 0's `value`, on every rank."""
    box = [value]
    if dist.is_initialized():
        dist.broadcast_object_list(box)
    return box[0]


def _rendezvous(hardware: Hardware) -> dict[str, str]:
    if hardware.num_nodes == 1:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        loopback = {"GLOO_SOCKET_IFNAME": "lo"} if sys.platform == "linux" else {}
        return {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "NODE_RANK": "0"} | loopback
    if missing := [
        name for name in ("MASTER_ADDR", "MASTER_PORT", "NODE_RANK") if name not in os.environ
    ]:
        raise EegadError(
            f"trainer.num_nodes={hardware.num_nodes} needs {', '.join(missing)} in the "
            "environment. Set them on each node, or start the job with torchrun or trainer=slurm."
        )
    return {}


def _rank(
    local_rank: int,
    hardware: Hardware,
    variables: dict[str, str],
    work: Callable[..., None],
    arguments: tuple[Any, ...],
) -> None:
    os.environ.update(variables, LOCAL_RANK=str(local_rank))
    rank = int(os.environ["NODE_RANK"]) * len(hardware.devices) + local_rank
    log_to_console("ERROR" if rank else "INFO")
    share_torch_threads(len(hardware.devices))
    _join_group(hardware, rank, local_rank)
    work(*arguments)
    dist.barrier()
    dist.destroy_process_group()


def _join_group(hardware: Hardware, rank: int, local_rank: int) -> None:
    """A process keeps its group: under torchrun, a second one would dial a port that is closed."""
    cuda = hardware.accelerator == "cuda"
    if cuda:
        torch.cuda.set_device(hardware.devices[local_rank])
    if not dist.is_initialized():
        dist.init_process_group(
            "nccl" if cuda else "gloo",
            rank=rank,
            world_size=hardware.world_size,
            timeout=timedelta(minutes=hardware.timeout_minutes),  # rank 0 fits the probe alone
        )
        atexit.register(_leave_group)


def _leave_group() -> None:
    with suppress(RuntimeError, AssertionError, ValueError):  # it has been left already
        dist.destroy_process_group()
