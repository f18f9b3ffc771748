"""The jobs that a sweep's command line stands for."""

from collections.abc import Mapping, Sequence
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

from eegad.config.overrides import parse


def sweep_jobs(overrides: Sequence[str], params: Mapping[str, Any] | None) -> list[list[str]]:
    """Each job's overrides, in the order in which Hydra's own sweeper numbers the jobs.

    `overrides` are the task's, from the command line, and `params` is `hydra.sweeper.params`.
    """
    filed = [f"{key}={value}" for key, value in (params or {}).items()]
    batches = BasicSweeper.split_arguments(parse([*filed, *overrides]), max_batch_size=None)
    return [list(job) for batch in batches for job in batch]
