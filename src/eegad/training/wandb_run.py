"""The job's W&B run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pytorch_lightning.loggers import Logger, WandbLogger
from pytorch_lightning.utilities import rank_zero_only

from eegad.config.components import LoggerSettings, WandbSettings
from eegad.reporting.run import Run
from eegad.reporting.wandb_logging import finish_run, log_results, start_run
from eegad.training.spec import Invocation


class _FoldLogger(WandbLogger):
    """Puts a fold's name before each key, and plots everything against `epoch`."""

    def __init__(self, run: Any, fold: str) -> None:
        super().__init__(experiment=run, save_dir=run.settings.root_dir)
        self.fold = f"{fold}/" if fold else ""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        named = {k if k == "epoch" else self.fold + k: value for k, value in metrics.items()}
        super().log_metrics(named, step)

    @rank_zero_only
    def finalize(self, status: str) -> None:
        """Rows are sent in the background, and a fold's process may be ended at once."""
        super().finalize(status)
        self.experiment.status()


@dataclass
class WandbTracker:
    """The `Tracker` of `logger=wandb`."""

    run: Any

    @classmethod
    def start(
        cls,
        logger: LoggerSettings,
        config: dict[str, Any],
        kind: str,
        folder: Path,
        invocation: Invocation,
        run_id: str | None = None,
    ) -> "WandbTracker":
        """Open a run, or continue the one with `run_id`."""
        settings, model = WandbSettings.parse(logger.options, "logger"), config.get("model") or {}
        groups = (group for group in ("model", "data", "split") if config.get(group))
        names = {group: config[group].get("name") for group in groups}
        labels = names | ({"experiment": invocation.experiment} if invocation.experiment else {})
        sizes = [str(model[key]) for key in ("patch_lengths", "channel_counts") if key in model]
        granularity = " ".join(size.replace(" ", "") for size in sizes) or None
        words = [*map(str, names.values()), f"seed {config.get('seed')}"]
        folder.mkdir(parents=True, exist_ok=True)
        arguments = {
            "project": str(settings.project),
            "entity": settings.entity,
            "name": " ".join([*words, f"#{folder.name}"] if invocation.sweep else words),
            "group": invocation.sweep if settings.group is None else str(settings.group),
            "job_type": kind,
            "tags": [*(f"{key}:{value}"[:64] for key, value in labels.items()), *settings.tags],
            "config": config | {"granularity": granularity},
            "dir": folder,
            "id": run_id,
            "resume": "allow" if run_id else None,
            "allow_val_change": True,
            "reinit": "create_new",
        }
        run = start_run(arguments | settings.options, settings.mode)
        run.define_metric("*", step_metric="epoch")
        return cls(run)

    def fold_logger(self, fold: str) -> Logger:
        return _FoldLogger(self.run, fold)

    def log_results(self, run_folder: Path) -> None:
        result = Run.load(run_folder)
        if len(result.folds) > 1:
            for row in _mean_curves(result.histories()):
                self.run.log(row)
        log_results(self.run, run_folder)
        self.run.summary.update(result.metrics)
        self.run.summary.update(
            {key: result.info[key] for key in ("parameters", "train_seconds", "positive")}
        )
        if result.info["simulated"]:
            self.run.tags = sorted({*self.run.tags, "simulated"})

    def close(self, failed: bool) -> None:
        finish_run(self.run, failed)


def _mean_curves(histories: list[dict[str, np.ndarray]]) -> list[dict[str, float]]:
    """A row per epoch, with each key's mean over the folds that have it in that epoch."""
    rows = []
    for epoch in range(max((len(history["epoch"]) for history in histories), default=0)):
        found: dict[str, list[float]] = {}
        for history in histories:
            for key, column in history.items():
                if epoch < len(column) and not np.isnan(column[epoch]):
                    found.setdefault(key, []).append(column[epoch])
        rows.append({key: float(np.mean(values)) for key, values in found.items()})
    return rows
