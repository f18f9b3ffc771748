"""What a fold leaves in its folder: model.ckpt, windows.npz and fold.json."""

import io
from typing import Any

import numpy as np

from eegad.files import write_bytes, write_json
from eegad.models.base import Classifier
from eegad.models.checkpoint import Checkpoint
from eegad.reporting.run import FORMAT
from eegad.training.fold.runner import FoldTask


def save_checkpoint(task: FoldTask[Any], model: Classifier, **values: Any) -> None:
    """Save `model` with the job's data settings."""
    cohort, settings = task.spec.cohort, task.spec.settings
    Checkpoint(
        model,
        settings.model.name,
        cohort.classes,
        cohort.channels,
        cohort.sfreq,
        cohort.preprocessing,
        settings.data.window,
        settings.data.overlap,
        settings.data.cross_boundaries,
        simulated=cohort.simulated,
        **values,
    ).save(task.runner.folder / "model.ckpt")


def write_windows(task: FoldTask[Any], probabilities: np.ndarray, subjects: np.ndarray) -> None:
    """Save each test window's probabilities, and its `subject` as an index into `ids`."""
    tested, subject = np.unique(subjects, return_inverse=True)
    ids = np.array([task.spec.cohort.subjects[index].id for index in tested])
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer, format=FORMAT, probabilities=probabilities, subject=subject, ids=ids
    )
    write_bytes(task.runner.folder / "windows.npz", buffer.getbuffer())


def finish_fold(task: FoldTask[Any], **values: Any) -> None:
    """Write fold.json, which marks the fold as done."""
    spec, folder = task.spec, task.runner.folder
    record = {
        "format": FORMAT,
        "folder": str(folder.relative_to(spec.folder)),
        "repeat": task.fold.repeat,
        "fold": task.fold.index,
        "epochs": 0,
        "selected_epoch": None,
        "threshold": None,
        "summary": {},
        "scores": {},
        **values,
        "device": str(task.runner.hardware),
        "notes": spec.reuse.notes,
        # Asked here, because a worker may have loaded other code than the process that planned.
        "code": spec.code_in_effect().plain(),
    }
    write_json(folder / "fold.json", record)
    if len(spec.folds) > 1:  # a single split keeps it, to be trained further
        (folder / "last.ckpt").unlink(missing_ok=True)
