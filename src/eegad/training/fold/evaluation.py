"""Testing saved checkpoints, with their probabilities averaged."""

import numpy as np

from eegad.models.checkpoint import load_checkpoint
from eegad.settings.jobs import EvaluateSettings
from eegad.training.fold.outputs import finish_fold, write_windows
from eegad.training.fold.runner import FoldTask


def evaluate_fold(task: FoldTask[EvaluateSettings]) -> None:
    trainer, parts = task.runner.trainer([], progress=task.spec.iterative), []
    for path in task.spec.sources:
        model = load_checkpoint(path).model
        windows = task.windows.dataset(task.fold.test, model.features(), model.window_rates)
        parts.append(task.runner.test(trainer, model, windows))
    if trainer.is_global_zero:
        probabilities = np.mean([part.probabilities for part in parts], axis=0)
        write_windows(task, probabilities, parts[0].subjects)
        threshold = task.spec.settings.vote.fixed_threshold
        finish_fold(task, threshold=threshold, parameters=model.size() * len(parts), seconds=0)
