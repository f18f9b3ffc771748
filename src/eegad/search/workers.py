"""A process for each trial, so that a crash or a full GPU ends that trial alone."""

import os
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from eegad.commandline.console import log_to_console
from eegad.commandline.messages import explain
from eegad.config.composition import compose
from eegad.processes.pool import Pool, share_torch_threads

LOG = "train.log"
_SECONDS_TO_STOP = 15
_LONGEST_ERROR = 2000  # characters


class Job(NamedTuple):
    """One run of a trial. `placement` are overrides for its device, which it does not record."""

    overrides: list[str]
    placement: list[str]
    folder: Path


def trial_pool(at_once: int, on_gpus: bool) -> Pool[int, str | None]:
    """For `run_trial`, by the trials' numbers. Leaving its block interrupts them."""
    return Pool(
        at_once,
        # Forking saves each trial the import of torch, but CUDA is only sure to work after a spawn.
        start="spawn" if on_gpus else "forkserver",
        preload=["eegad.training.fold"],
        reuse=False,
        seconds_to_stop=_SECONDS_TO_STOP,
    )


def run_trial(jobs: Sequence[Job], log: Path, search_name: str, at_once: int) -> str | None:
    """Run a trial's jobs, and return its error if it fails. All output goes to the log, since a job
    prints its test scores."""
    with log.open("ab") as stream:
        for descriptor in (1, 2):
            os.dup2(stream.fileno(), descriptor)
    log_to_console("INFO")
    try:
        from eegad.training.job import Invocation, train

        if at_once > 1:
            share_torch_threads(at_once)
        for job in jobs:
            # The search has refused the options that none of its trials would use.
            config = compose("train", [*job.overrides, *job.placement, "allow_unused=true"])
            train(config, job.folder, Invocation(job.overrides, search_name))
    except Exception as error:
        traceback.print_exc()
        return (explain(error) or repr(error))[:_LONGEST_ERROR]
    return None
