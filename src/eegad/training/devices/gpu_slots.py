"""`trainer.devices=free`: sharing a machine's GPUs among the jobs of all its users."""

import itertools
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import torch

from eegad.locks import Busy, locked
from eegad.settings.trainer import TrainerSettings
from eegad.training.devices.hardware import Hardware

log = logging.getLogger(__name__)


@contextmanager
def reserve(hardware: Hardware, trainer: TrainerSettings) -> Iterator[Hardware]:
    """Under `trainer.devices=free`, wait for a GPU that has room for one more job, and hold it."""
    if trainer.devices != "free" or hardware.accelerator != "cuda":
        yield hardware
        return
    gpus = [str(torch.cuda.get_device_properties(i).uuid) for i in range(torch.cuda.device_count())]
    places = ["", *(f"-{place}" for place in range(1, trainer.jobs_per_gpu))]
    # Every GPU gets one job before any gets a second.
    locks = [_lock_folder() / f"eegad-gpu-{gpu}{place}.lock" for place in places for gpu in gpus]
    with free_slot(locks) as index:
        yield replace(hardware, devices=(index % len(gpus),))


@contextmanager
def free_slot(locks: list[Path]) -> Iterator[int]:
    """Hold the first lock file that is free, and yield its position."""
    with ExitStack() as held:
        for attempt in itertools.count():
            if attempt == len(locks):
                log.info("Every GPU is held by another job. Waiting for one.")
            try:
                held.enter_context(
                    locked(locks[attempt % len(locks)], timeout=0 if attempt < len(locks) else 0.1)
                )
                break
            except Busy:
                continue
        yield attempt % len(locks)


def _lock_folder() -> Path:
    """The same for every user, which TMPDIR is not."""
    usual = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    return Path(os.environ.get("EEGAD_LOCK_DIR", usual))
