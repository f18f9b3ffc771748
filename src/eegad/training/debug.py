"""A debug run: the job's first fold, in a folder of its own, with no test people and no result."""

import logging
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from eegad.config.blocks import TrainerSettings
from eegad.config.jobs import TrainSettings
from eegad.storage.files import make_folder, read_csv
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)
_CARRIED = ("fast_dev_run", "overfit_batches", "detect_anomaly", "profiler")


def debug_stages(spec: JobSpec[Any]) -> list[JobSpec[Any]]:
    """What to train in turn: the job's own pretraining, if it has one, and the job."""
    folder = spec.folder / "debug" / datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")
    first = spec.folds[0]
    if isinstance(spec.settings, TrainSettings):
        first = replace(first, test=())
    make_folder(folder)
    job = replace(spec, folder=folder, folds=[first])
    if (stage := spec.encoder_stage) is None:
        return [job]
    own, theirs = spec.settings.trainer, stage.settings.trainer
    carried = {key: value for key, value in own.options.items() if key in _CARRIED}
    carried["max_epochs"] = min(own.max_epochs, theirs.max_epochs)
    settings = stage.settings.changed(trainer=TrainerSettings.parse(theirs.given() | carried))
    stage = replace(stage, settings=settings, folder=folder / "pretraining", folds=stage.folds[:1])
    job.sources = [stage.folder / "model.ckpt"]
    return [stage, job]


def remove_models(folder: Path) -> None:
    """They were written to try that too, and nobody should predict or resume with them."""
    for name in ("model.ckpt", "last.ckpt", "fold.json"):
        for path in folder.rglob(name):
            path.unlink()


def say_how_it_went(spec: JobSpec[Any]) -> None:
    history = spec.folder / "history.csv"
    losses = [row.get("train/loss") for row in read_csv(history)] if history.exists() else []
    if len(losses) > 1 and losses[0] and losses[-1]:
        log.info("The training loss went from %.3f to %.3f.", float(losses[0]), float(losses[-1]))
    for note in spec.notes:
        log.info("Note: %s", note)
    log.info("This was a debug run, so it tested nobody and is no result. See %s", spec.folder)
