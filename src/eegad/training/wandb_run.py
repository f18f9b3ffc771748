"""The job's W&B run."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

os.environ.setdefault("WANDB_ERROR_REPORTING", "false")

import wandb
from pytorch_lightning.loggers import Logger, WandbLogger
from pytorch_lightning.utilities import rank_zero_only

from eegad.config.components import LoggerSettings, WandbSettings
from eegad.errors import EegadError
from eegad.reporting.run import Run
from eegad.reporting.run.wandb_panels import log_results
from eegad.training.spec import Invocation

log = logging.getLogger(__name__)

_FINISH_SECONDS = 300  # then an outage stops holding up the sweep; `wandb sync` sends the rest


class _FoldLogger(WandbLogger):
    """Puts a fold's name before each key, and plots everything against `epoch`."""

    def __init__(self, run: Any, fold: str) -> None:
        super().__init__(experiment=run, save_dir=run.settings.root_dir)
        self.fold = f"{fold}/" if fold else ""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        named = {k if k == "epoch" else self.fold + k: value for k, value in metrics.items()}
        super().log_metrics(named, step)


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
        run = _init(arguments | settings.options, settings.mode)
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
        try:
            self.run.finish(exit_code=int(failed))
        except wandb.errors.Error as error:
            log.warning("W&B did not get all of this run (%s). Send it with `wandb sync`.", error)


def login_status() -> tuple[str, str, bool | None]:
    """wandb's own mode and server, and whether it has a login for that server. Nothing is sent.

    wandb has no public way to ask without contacting the server. If its internals have changed,
    the last is None.
    """
    try:
        from wandb.sdk import wandb_setup
        from wandb.sdk.lib import wbauth

        settings = wandb_setup.singleton().settings
        if settings.mode not in ("online", "shared", "run"):
            return settings.mode, settings.base_url, None
        asking: dict[str, Any] = {"source": "eegad", "prompt": False, "update_session": False}
        found = wbauth.authenticate_session(host=settings.base_url, **asking)
        return settings.mode, settings.base_url, found is not None
    except (ImportError, AttributeError, TypeError, wandb.errors.Error):
        return "unknown", "", None


def _init(arguments: dict[str, Any], mode: Any) -> Any:
    """Unless `mode` is set, wandb decides from its own settings. Without a login or a server the
    run is offline: a sweep must not stop at a prompt, nor a job end with an outage."""
    if mode is None and login_status()[2] is False:
        log.warning("No W&B login was found, so this run is offline. Upload it with `wandb sync`.")
        mode = "offline"
    quiet: dict[str, Any] = {"console": "off", "quiet": True, "save_code": False}
    if "WANDB_FINISH_TIMEOUT" not in os.environ:
        quiet["finish_timeout"] = _FINISH_SECONDS
    try:
        return wandb.init(**arguments, mode=mode, settings=wandb.Settings(**quiet))
    except TypeError as error:
        raise EegadError(f"The W&B run cannot be started ({error}). Check logger.*.") from None
    except (wandb.errors.Error, ConnectionError, TimeoutError) as error:
        cause = str(error).partition("\n")[0]
        log.warning("W&B cannot be used (%s), so this run is offline. See `wandb sync`.", cause)
    # The id of the failed attempt stays taken in this process.
    afresh: dict[str, Any] = arguments | {"id": os.urandom(6).hex(), "resume": None}
    return wandb.init(**afresh, mode="offline", settings=wandb.Settings(**quiet))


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
