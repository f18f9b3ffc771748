"""This process's place in a job that spans machines, read from the environment."""

import os


def started_by_cluster() -> bool:
    """Whether torchrun or `srun` has already started a process per device."""
    in_step = "SLURM_STEP_ID" in os.environ and int(os.environ.get("SLURM_NTASKS", 1)) > 1
    return "TORCHELASTIC_RUN_ID" in os.environ or in_step


def is_leader() -> bool:
    """Whether this is the one process that owns the run folder."""
    if started_by_cluster():
        return int(os.environ.get("RANK") or os.environ["SLURM_PROCID"]) == 0
    return int(os.environ.get("NODE_RANK", 0)) == 0
