"""Where the encoders that training jobs pretrain are kept, so that a sweep's jobs share them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eegad.data.leases import lease
from eegad.errors import EegadError
from eegad.files import open_cache
from eegad.locks import is_held, locked
from eegad.provenance.code import Code
from eegad.training.identity import job_identity
from eegad.training.job.invocation import Invocation
from eegad.training.job.record import read_record
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)


@contextmanager
def encoder_folder(stage: JobSpec[Any], how: Invocation) -> Iterator[Path]:
    """Hold the folder of a pretraining stage, named `<identity>-<command's token>`.

    Other code and `resume=false` get a new folder beside the old one, which other jobs may be
    reading.
    """
    encoders, identity = open_cache(stage.settings.paths.cache) / "encoders", job_identity(stage)
    if is_held(turn := encoders / f".{identity}.lock"):
        log.info("Waiting for another job that pretrains the same encoder.")
    with locked(turn):
        new = encoders / f"{identity}-{how.token}"
        earlier = _codes(encoders.glob(f"{identity}-*")) if stage.settings.resume else {}
        code = stage.code()
        same = {path: old for path, old in earlier.items() if old and not code.changed_since(old)}
        folder = stage.reuse.choose("the pretrained encoder", code, same or earlier) or new
        lease(encoders.parent, folder)
        yield folder


def _codes(folders: Iterator[Path]) -> dict[Path, Code | None]:
    found: dict[Path, Code | None] = {}
    for folder in folders:
        with suppress(EegadError, OSError):
            if code := Code.stored(read_record(folder)):
                found[folder] = code
    return found
