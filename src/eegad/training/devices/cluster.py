"""Running under torchrun or SLURM: the place of this process, and the signal before a timeout."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Launch:
    """How many processes torchrun or `srun` has started, on how many nodes."""

    launcher: str
    processes: int
    nodes: int
    rank: int


def external_launch() -> Launch | None:
    """None unless a launcher has already started a process per device."""
    env = os.environ
    if "TORCHELASTIC_RUN_ID" in env:
        processes = int(env.get("WORLD_SIZE", 1))
        nodes = processes // int(env.get("LOCAL_WORLD_SIZE", processes))
        return Launch("torchrun", processes, nodes, int(env.get("RANK", 0)))
    # A shell from `srun -n4 --pty bash` has the variables of four tasks, and is one process.
    shell = "SLURM_PTY_PORT" in env or env.get("SLURM_JOB_NAME") in ("bash", "interactive")
    processes = int(env.get("SLURM_STEP_NUM_TASKS") or env.get("SLURM_NTASKS", "1"))
    if "SLURM_STEP_ID" in env and processes > 1 and not shell:
        nodes = int(env.get("SLURM_STEP_NUM_NODES") or env.get("SLURM_NNODES", "1"))
        return Launch("srun", processes, nodes, int(env.get("SLURM_PROCID", 0)))
    return None


def is_leader(num_nodes: int) -> bool:
    """Whether this is the one process that owns the run folder."""
    if launch := external_launch():
        return launch.rank == 0
    return num_nodes == 1 or int(os.environ.get("NODE_RANK", 0)) == 0


def has_followers(num_nodes: int) -> bool:
    """Whether the same command also runs in other processes, which wait for the leader's work."""
    launch = external_launch()
    return launch.processes > 1 if launch else num_nodes > 1


@contextmanager
def children_ignore_timeout_signal() -> Iterator[None]:
    """Keep the signal that submitit requeues a job on away from every process started inside.

    SLURM signals all processes of a step. A loader worker or a preprocessing process would die of
    it, or run the inherited handler, and the job would fail instead of being requeued. A blocked
    signal stays blocked across fork and exec, so it is blocked in the main thread, and a spare
    thread receives it for Python's handler.
    """
    numbers = (getattr(signal, name, None) for name in ("SIGUSR1", "SIGUSR2"))
    handled = {number for number in numbers if number and callable(signal.getsignal(number))}
    if not handled or threading.current_thread() is not threading.main_thread():
        yield
        return
    done = threading.Event()
    threading.Thread(target=done.wait, name="timeout-signal", daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, handled)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        done.set()
