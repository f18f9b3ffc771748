"""What a finished run sends to W&B beside its scores: decisions, and never a signal."""

from pathlib import Path
from typing import Any

import wandb

from eegad.reporting.run import Run


def log_results(wandb_run: Any, folder: Path | str) -> None:
    """Log the subjects' confusion matrix and the subject table. A run with no test logs nothing."""
    run = Run.load(folder)
    if not run.decisions:
        return
    classes = run.classes
    columns = ["dataset", "subject", "repeat", "fold", "label", "predicted", "n_windows"]
    rows = [
        [*d[:4], classes[d.label], classes[d.predicted], sum(d.votes), *d.probabilities]
        for d in run.decisions
    ]
    confusion = wandb.plot.confusion_matrix(
        y_true=[decision.label for decision in run.decisions],
        preds=[decision.predicted for decision in run.decisions],
        class_names=classes,
        title="Test subjects",
    )
    table = wandb.Table(columns=[*columns, *(f"p_{name}" for name in classes)], data=rows)
    wandb_run.log({"test/confusion": confusion, "test/subjects": table})
