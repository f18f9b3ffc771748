"""Submitting a sweep to SLURM, and following its jobs until each has ended.

A job runs as under Hydra's submitit launcher, which also queues it again after a timeout. That
launcher follows its jobs with `sacct`, and so waits for ever for a killed job on a cluster without
accounting. This one asks `squeue`.
"""

import io
import logging
import os
import re
import shutil
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import submitit
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, JobStatus, filter_overrides
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf
from hydra_plugins.hydra_submitit_launcher.submitit_launcher import SlurmLauncher
from omegaconf import DictConfig
from submitit.core.utils import FailedJobError, FailedSubmissionError, pickle_load

from eegad.commandline.messages import explain
from eegad.errors import EegadError

log = logging.getLogger(__name__)

# The options that a refusal of sbatch, or a reason to wait, is about. The first match counts.
_CAUSES = {
    "time ?limit|walldur": "timeout_min",
    "node ?(limit|count)": "nodes",
    "memory": "mem_gb",
    "gres|gpu": "gpus_per_node gres gpus_per_task",
    "configuration|partitionconfig": "gpus_per_node cpus_per_task tasks_per_node mem_gb partition",
    "cpu|processors": "cpus_per_task tasks_per_node",
    "account": "account partition",
    "qos": "qos",
    "partition": "partition",
    "feature|constraint": "constraint",
    "node name": "exclude additional_parameters",
    "unrecognized option": "additional_parameters",
}
# sbatch accepts these jobs, which then wait until someone changes the partition or the limit.
_NEVER_STARTS = re.compile(r"Partition(Config|\w+Limit)|Invalid\w+|BadConstraints|\w+PerJob\w*")
# The states of a job that has ended, and what to do about each.
_ENDED = {
    "TIMEOUT": "Raise hydra.launcher.signal_delay_s, so that it is queued again in time. ",
    "OUT_OF_MEMORY": "Raise hydra.launcher.mem_gb. ",
    **dict.fromkeys(("CANCELLED", "FAILED", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED"), ""),
    **dict.fromkeys(("DEADLINE", "COMPLETED", "no longer listed"), ""),
}
_LONGEST_PAUSE = 60  # seconds between two calls of squeue


def run_on_slurm(
    sweep: Mapping[int, Sequence[str]], options: Mapping[str, Any], context: Mapping[str, Any]
) -> list[JobReturn]:
    """Run the jobs, given as their overrides by number. `options` is `hydra.launcher`, and
    `context` is what Hydra sets a launcher up with."""
    runner = SlurmLauncher(**options)
    runner.setup(**{**context, "task_function": partial(_run_task, context["task_function"])})
    _check(runner.params)
    jobs = _submit(runner, sweep)
    array = jobs[0].id.partition("_")[0]
    log.info("Submitted to SLURM as job %s, with logs in %s", array, jobs[0].log.parents[1])
    for job in jobs:
        log.info("\t#%d : %s", job.number, " ".join(filter_overrides(job.overrides)))
    try:
        _follow(jobs, array, runner.params)
    except KeyboardInterrupt:
        print(
            f"\nThe jobs go on without this command. `scancel {array}` stops them.", file=sys.stderr
        )
        raise SystemExit(130) from None
    return [job.result for job in jobs if job.result]


def _run_task(task: Callable[[DictConfig], Any], config: DictConfig) -> Any:
    """An error returns as a pickle, which has no traceback and may not load, so it goes as text."""
    try:
        return task(config)
    except Exception as error:
        if (message := explain(error)) and not os.environ.get("EEGAD_DEBUG"):
            raise EegadError(message) from None
        traceback.print_exc()
        raise RuntimeError(f"{error!r}\n\nOn its node:\n{traceback.format_exc()}") from None


@dataclass
class _Job:
    number: int
    overrides: Sequence[str]
    submitted: submitit.Job[JobReturn]
    ended_as: str | None = None
    result: JobReturn | None = None

    @property
    def id(self) -> str:
        return self.submitted.job_id

    @property
    def log(self) -> Path:
        paths = self.submitted.paths
        return paths.stderr if paths.stderr.exists() else paths.stdout

    def collect(self) -> None:
        """Take the result of the job's first task, if it is there."""
        paths = self.submitted.paths
        with suppress(OSError):  # makes NFS look again
            paths.folder.chmod(paths.folder.stat().st_mode)
        if not paths.result_pickle.exists():
            return
        outcome, value = pickle_load(paths.result_pickle)
        if outcome == "error":
            self._fail(f"{value.strip().splitlines()[-1]} See {self.log}.")
        else:
            self._finish(value)

    def note_state(self, state: str) -> None:
        """An end counts when it is seen twice: a result may be slow to reach this machine, and a
        job may be on its way back to the queue."""
        if state in _ENDED and self.ended_as:
            see = f"See {self.log}. " if self.log.exists() else ""
            self._fail(
                f"SLURM job {self.id} ended without a result ({self.ended_as}). "
                f"{see}{_ENDED[self.ended_as]}Run the same command to continue."
            )
        self.ended_as = state if state in _ENDED else None

    def _fail(self, message: str) -> None:
        error = EegadError(message)
        self._finish(JobReturn(self.overrides, status=JobStatus.FAILED, _return_value=error))

    def _finish(self, result: JobReturn) -> None:
        self.result = result
        if result.status == JobStatus.COMPLETED:
            log.info("Job %d has finished.", self.number)
        else:
            reason = str(result._return_value).partition("\n\nOn its node")[0]
            log.error("Job %d failed: %s", self.number, reason)


# Submitting


def _check(options: Mapping[str, Any]) -> None:
    if missing := [name for name in ("sbatch", "srun", "squeue") if not shutil.which(name)]:
        raise EegadError(
            f"trainer=slurm needs {', '.join(missing)} on the PATH. Run this on a login node of "
            "the cluster, or add hydra/launcher=submitit_local to try it on this machine."
        )
    minutes, warning = options["timeout_min"], options["signal_delay_s"]
    if 0 < minutes * 60 <= warning:
        raise EegadError(
            f"hydra.launcher.timeout_min={minutes} leaves no time to work, since a job is stopped "
            f"hydra.launcher.signal_delay_s={warning} seconds before its limit. Raise the first, "
            "or lower the second."
        )


def _submit(runner: SlurmLauncher, sweep: Mapping[int, Sequence[str]]) -> list[_Job]:
    options = dict(runner.params)
    executor = submitit.AutoExecutor(
        options.pop("submitit_folder"),
        "slurm",
        slurm_max_num_timeout=options.pop("max_num_timeout"),
    )
    # When a task is killed, the others would hold their GPUs and wait for it.
    options["setup"] = ["export SLURM_KILL_BAD_EXIT=1", *(options["setup"] or ())]
    general = {field.name for field in fields(BaseQueueConf)}
    executor.update_parameters(
        **{k if k in general else f"slurm_{k}": v for k, v in options.items()}
    )
    if mode := runner.config.hydra.sweep.get("mode"):
        Path(runner.config.hydra.sweep.dir).chmod(int(str(mode), 8))
    state = Singleton.get_state()
    calls = [(list(o), "hydra.sweep.dir", n, f"job_id_for_{n}", state) for n, o in sweep.items()]
    try:
        with redirect_stderr(io.StringIO()):  # submitit prints the refusal that it raises
            submitted = executor.map_array(runner, *zip(*calls, strict=True))
    except (FailedJobError, FailedSubmissionError) as error:
        lines = [re.sub(r"^sbatch: (error: )?", "", line) for line in str(error).splitlines()]
        said = "".join(f"\n  {line}" for line in lines) or "\n  It gave no reason."
        advice = _advice(said, runner.params)
        raise EegadError(f"sbatch did not accept the sweep:{said}\n{advice}") from error
    return [_Job(n, sweep[n], job) for n, job in zip(sweep, submitted, strict=True)]


def _advice(reason: str, options: Mapping[str, Any]) -> str:
    """Which options to change, for a reason in SLURM's words."""
    causes = (names for words, names in _CAUSES.items() if re.search(words, reason, re.I))
    if not (names := next(causes, "").split()):
        return "Check the options under hydra.launcher, which `--cfg hydra` prints."
    given = [name for name in names if options.get(name)] or names[:1]
    listed = " or ".join(f"hydra.launcher.{n} (now {options.get(n) or 'null'})" for n in given)
    without = " To ask for no GPU, add hydra.launcher.gpus_per_node=null."
    return f"Change {listed}.{without * (names[0] == 'gpus_per_node' == given[0])}"


# Following


def _follow(jobs: list[_Job], array: str, options: Mapping[str, Any]) -> None:
    """Wait until each job has a result. SLURM is asked less often as time passes."""
    started = time.monotonic()
    next_call, warned = started, set[str]()

    def warn_once(message: str) -> None:
        if message not in warned:
            warned.add(message)
            log.warning("%s", message)

    while waiting := [job for job in jobs if not job.result]:
        time.sleep(0.5)
        queue = None
        if (now := time.monotonic()) >= next_call:
            next_call = now + min(_LONGEST_PAUSE, 2 + (now - started) / 10)
            if (queue := _queue(array, options)) is None:
                warn_once("squeue does not answer. Until it does, a killed job goes unnoticed.")
        for job in waiting:
            job.collect()  # after squeue, since a job writes its result and then ends
            if job.result or queue is None:
                continue
            state, reason = queue.get(job.id, ("no longer listed", ""))
            job.note_state(state)
            if state == "PENDING" and _NEVER_STARTS.fullmatch(reason):
                warn_once(
                    f"SLURM will not start job {array} as it is: {reason}. Stop it with "
                    f"`scancel {array}`. {_advice(reason, options)}"
                )


def _queue(array: str, options: Mapping[str, Any]) -> dict[str, tuple[str, str]] | None:
    """The state of each job that SLURM still knows, and its reason. None if SLURM does not say."""
    line = ["squeue", "--noheader", "--array", "--all", "--states=all", f"--jobs={array}"]
    line.append("--format=%i|%T|%r")
    extra = options["additional_parameters"]
    if (
        clusters := os.environ.get("SBATCH_CLUSTERS")
        or extra.get("clusters")
        or extra.get("cluster")
    ):
        line.append(f"--clusters={clusters}")
    unfiltered = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(line, capture_output=True, text=True, env=unfiltered, timeout=120)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if answer.returncode:
        return {} if "Invalid job id" in answer.stderr else None
    rows = (row.split("|", 2) for row in answer.stdout.splitlines())
    return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}
