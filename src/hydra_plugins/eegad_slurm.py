"""The launcher of `trainer=slurm`. Hydra accepts launchers only from this namespace package.

Every Hydra app on the machine imports this file, so it leaves eegad alone until a sweep starts.
"""

from collections.abc import Sequence
from typing import Any

from hydra.core.utils import JobReturn
from hydra.plugins.launcher import Launcher


class SlurmLauncher(Launcher):
    def __init__(self, **options: Any) -> None:
        self.options = options

    def setup(self, **context: Any) -> None:
        self.context = context

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        from eegad.commandline.slurm import run_on_slurm

        return run_on_slurm(
            dict(enumerate(job_overrides, initial_job_idx)), self.options, self.context
        )
