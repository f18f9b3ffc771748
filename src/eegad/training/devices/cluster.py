"""This process's place in a job that a launcher started, read from the environment."""

import os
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
