"""The jobs that a sweep's command line stands for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import ChoiceSweep, Glob, ValueType

from eegad.config.folders import choices
from eegad.config.incidental import only_sets_execution
from eegad.config.overrides import parse


def is_grid(sweeper: Mapping[str, Any]) -> bool:
    """Whether `hydra.sweeper` is Hydra's own. Any other decides on its jobs as it goes."""
    return str(sweeper["_target_"]).endswith("BasicSweeper")


def sweep_jobs(overrides: Sequence[str], params: Mapping[str, Any] | None) -> list[list[str]]:
    """Each job's overrides, in the order in which Hydra's own sweeper numbers the jobs.

    `overrides` are the task's, from the command line, and `params` is `hydra.sweeper.params`.
    """
    parsed = parse([*(f"{key}={value}" for key, value in (params or {}).items()), *overrides])
    for override in parsed:
        if isinstance(pattern := override._value, Glob):
            names: Any = pattern.filter(choices(override.key_or_group))
            override._value, override.value_type = ChoiceSweep(list=names), ValueType.CHOICE_SWEEP
    batches = BasicSweeper.split_arguments(parsed, max_batch_size=None)
    return [list(job) for batch in batches for job in batch]


def own_overrides(overrides: Iterable[str]) -> set[str]:
    """Those that tell one job from another."""
    return {override for override in overrides if not only_sets_execution(override)}
