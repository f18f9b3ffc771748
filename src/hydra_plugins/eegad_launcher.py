"""Hydra takes launchers only from this package. Every Hydra app imports it, so eegad waits."""

from collections.abc import Sequence

from hydra.core.utils import JobReturn
from hydra_plugins.hydra_joblib_launcher.joblib_launcher import JoblibLauncher


class PoolLauncher(JoblibLauncher):
    """Runs a sweep on eegad's own processes, or on joblib's if an option asks for those."""

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        from eegad.commandline.launcher import Sweep, needs_joblib

        if needs_joblib(self.joblib):
            return super().launch(job_overrides, initial_job_idx)
        assert self.config is not None and self.hydra_context and self.task_function
        sweep = Sweep(self.config, self.hydra_context, self.task_function)
        return sweep.run(dict(enumerate(job_overrides, initial_job_idx)))
