"""Running the jobs of a sweep side by side, each as soon as it can do some work.

A job that would wait for another raises `Postponed`, and its worker takes the next job. Jobs that
have not been tried come first, since they may hold the next long task that others will wait for.
"""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import (
    JobReturn,
    JobStatus,
    configure_log,
    env_override,
    filter_overrides,
    run_job,
    setup_globals,
)
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, open_dict

from eegad.commandline.messages import explain
from eegad.errors import EegadError
from eegad.processes.pool import Pool, exit_on_sigterm
from eegad.processes.siblings import AT_ONCE, Postponed
from eegad.storage.locks import is_held

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_SECONDS_TO_STOP = 15
_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)


def jobs_at_once(launcher: Mapping[str, Any], n_jobs: int) -> int:
    """How many of a sweep's jobs run on this machine at once, by `hydra.launcher`."""
    return max(1, min(_workers(launcher.get("n_jobs", 1)), n_jobs))


def needs_joblib(options: Mapping[str, Any]) -> bool:
    """Whether any of the launcher's options is one that only joblib can honour."""
    from hydra_plugins.hydra_joblib_launcher.config import JobLibLauncherConf

    usual = asdict(JobLibLauncherConf(n_jobs=options["n_jobs"], batch_size="1"))
    if asked := [f"hydra.launcher.{key}" for key in options if options[key] != usual.get(key)]:
        log.warning(
            "%s needs joblib's launcher, where a job keeps its worker while it waits for an "
            "encoder.",
            asked[0],
        )
    return bool(asked)


@dataclass(frozen=True)
class Sweep:
    """What Hydra hands to a launcher."""

    config: DictConfig
    context: HydraContext
    task: TaskFunction

    def run(self, jobs: Mapping[int, Sequence[str]]) -> list[JobReturn]:
        """Run each job, given as its overrides by its number. One that fails, or whose process is
        killed, does not stop the others."""
        from joblib import cpu_count

        hydra = self.config.hydra
        at_once = jobs_at_once(hydra.launcher, len(jobs))
        setup_globals()
        configure_log(hydra.hydra_logging, hydra.verbose)
        log.info("Launching %d jobs, %d at once, in %s", len(jobs), at_once, hydra.sweep.dir)
        for number, overrides in jobs.items():
            log.info("\t#%d : %s", number, " ".join(filter_overrides(overrides)))
        share = str(max(1, cpu_count() // at_once))
        threads = {name: os.environ.get(name, share) for name in _THREAD_VARIABLES}
        with (
            exit_on_sigterm(),
            env_override(threads | {AT_ONCE: str(at_once)}),
            Pool[int, JobReturn | Path](at_once, seconds_to_stop=_SECONDS_TO_STOP) as pool,
        ):
            ended = self._schedule(jobs, pool)
        return [ended[number] for number in jobs]

    def _schedule(
        self, jobs: Mapping[int, Sequence[str]], pool: Pool[int, JobReturn | Path]
    ) -> dict[int, JobReturn]:
        state, untried = Singleton.get_state(), iter(jobs)
        postponed: dict[int, Path] = {}
        ended: dict[int, JobReturn] = {}
        while len(ended) < len(jobs):
            while not pool.full and (number := next(untried, None)) is not None:
                pool.submit(number, partial(self._run_job, number, jobs[number], state))
            for number in sorted(postponed):
                if not pool.full and not is_held(postponed[number]):
                    del postponed[number]
                    pool.submit(number, partial(self._run_job, number, jobs[number], state))
            if not pool.busy:  # another command holds what the remaining jobs need
                time.sleep(_POLL_SECONDS)
            elif not pool.wait(_POLL_SECONDS):
                continue
            elif (done := pool.next_done()).error:
                log.error("Job %d failed: %s", done.key, explain(done.error) or repr(done.error))
                ended[done.key] = JobReturn(jobs[done.key], status=JobStatus.FAILED)
                ended[done.key].return_value = done.error
            elif isinstance(done.value, Path):
                postponed[done.key] = done.value
            else:
                ended[done.key] = done.value
        return ended

    def _run_job(self, number: int, overrides: Sequence[str], state: Any) -> JobReturn | Path:
        """In a worker: the job's result, or the lock that it is postponed for."""
        setup_globals()
        Singleton.set_state(state)
        config = self.context.config_loader.load_sweep_config(self.config, list(overrides))
        with open_dict(config):
            config.hydra.job.id, config.hydra.job.num = f"{config.hydra.job.name}_{number}", number
        HydraConfig.instance().set_config(config)
        try:
            return run_job(self.task, config, "hydra.sweep.dir", "hydra.sweep.subdir", self.context)
        except Postponed as postponed:
            return postponed.lock


def _workers(n_jobs: int) -> int:
    """As in joblib, -1 is every core and -2 all but one."""
    from joblib import cpu_count

    if n_jobs == 0:
        raise EegadError("hydra.launcher.n_jobs=0 must be 1 or more, or -1 for every core.")
    return n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)
