"""The one list of the options that do not affect a result.

A job's identity, its default folder, a search's folder and a report's rows all go by it.
"""

import re

#: Options of `trainer` that change where a job runs or what it shows.
TRAINER_PLACEMENT = frozenset(
    {
        *("accelerator", "devices", "num_nodes", "jobs_per_gpu", "signal_on_device", "strategy"),
        *("timeout_minutes", "compile", "profiler", "log_every_n_steps", "enable_model_summary"),
        *("enable_progress_bar", "fold_jobs", "threads", "recompute"),
    }
)
#: How the work is carried out. Two commands that differ only in these share their default folder.
EXECUTION = (
    *("hydra", "resume", "dry_run", "imports", "allow_unused", "data.jobs", "data.workers"),
    *(f"trainer.{name}" for name in sorted(TRAINER_PLACEMENT)),
)
#: Where a job keeps its cache and logs, and the point that it goes on from.
LOCATIONS = ("paths", "logger", "ckpt_path")
#: Files that count by what they hold, and not by their path.
BY_CONTENT = ("pretrained", "checkpoint", "selection")

_BUILT_IN_TRAINERS = re.compile(r"trainer=(auto|cpu|gpu|ddp|per_gpu|slurm)")


def is_among(key: str, options: tuple[str, ...]) -> bool:
    """Whether a dotted key is one of these options, or lies below one."""
    return any(key == name or key.startswith((f"{name}.", f"{name}/")) for name in options)


def is_incidental(key: str) -> bool:
    """Whether the option with this dotted key leaves a job's result as it is."""
    return is_among(key, (*EXECUTION, *LOCATIONS))


def only_sets_execution(override: str) -> bool:
    """Whether a command-line override changes nothing but how the work is carried out."""
    override = override.lstrip("+")
    key = override.partition("=")[0]
    return is_among(key, EXECUTION) or bool(_BUILT_IN_TRAINERS.fullmatch(override))
