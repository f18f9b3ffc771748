"""The job's Lightning loggers: one for each fold's curves, and the final scores."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from eegad.config.components import LOGGERS, LoggerSettings
from eegad.config.plugins import constructor_arguments, resolve
from eegad.errors import EegadError
from eegad.storage.files import read_json
from eegad.training.run_folder import read_record, update_record
from eegad.training.spec import Invocation, JobSpec

if TYPE_CHECKING:
    from pytorch_lightning.loggers import Logger


class Tracker(Protocol):
    """A job's connection to its logger. It can be passed to a DDP process."""

    def fold_logger(self, fold: str) -> "Logger":
        """`fold` is the name of the fold's folder, or empty if the job has only one."""

    def log_results(self, run_folder: Path) -> None:
        """Log the scores of the finished run."""

    def close(self, failed: bool) -> None:
        """End the logger's run."""


@dataclass
class _Csv:
    """`logger=csv`, and the base of the others here. It writes below `folder`. `options` go to the
    logger's constructor, and `config` is the job's."""

    folder: Path
    options: dict[str, Any] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)

    def fold_logger(self, fold: str) -> "Logger":
        from pytorch_lightning.loggers import CSVLogger

        return self._build(CSVLogger, save_dir=self.folder / "logs", name=fold)

    def log_results(self, run_folder: Path) -> None:
        """They are in metrics.json already."""

    def close(self, failed: bool) -> None:
        """Lightning has closed each fold's file."""

    def _build(self, kind: type, **usual: Any) -> Any:
        try:
            return kind(**usual | self.options)
        except TypeError as error:
            raise EegadError(f"The logger cannot be built ({error}). Check logger.*.") from None


class _TensorBoard(_Csv):
    def fold_logger(self, fold: str) -> "Logger":
        from pytorch_lightning.loggers import TensorBoardLogger

        where = {"save_dir": self.folder / "tensorboard", "name": "", "version": fold}
        return self._build(TensorBoardLogger, default_hp_metric=False, **where)

    def log_results(self, run_folder: Path) -> None:
        logger = self.fold_logger("")
        # TensorBoard would draw a final val/ score as a point at the start of that curve.
        metrics = read_json(run_folder / "metrics.json").items()
        final = {k if k.startswith("test/") else f"final/{k}": v for k, v in metrics}
        logger.log_hyperparams(self.config, final)
        logger.finalize("success")


@dataclass
class _MLflow(_Csv):
    name: str = ""
    run_id: str | None = None

    def fold_logger(self, fold: str) -> "Logger":
        os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
        os.environ.setdefault("MLFLOW_ALLOW_FILE_STORE", "true")
        from pytorch_lightning.loggers import MLFlowLogger

        self.options["tracking_uri"] = (
            self.options.get("tracking_uri") or (self.folder.resolve() / "mlruns").as_uri()
        )
        logger = self._build(MLFlowLogger, run_name=self.name, run_id=self.run_id, prefix=fold)
        logger.LOGGER_JOIN_CHAR = "/"
        return logger

    def start(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """Open the run, or continue the `earlier` one. Returns what finds it again."""
        logger: Any = self.fold_logger("")
        store = self.config["logger"].get("tracking_uri")
        if earlier.get("run_id") and earlier.get("store") == store:
            self.run_id = earlier["run_id"]
        else:
            logger.log_hyperparams(self.config)
            self.run_id = logger.run_id
        return {"run_id": self.run_id, "store": store}

    def log_results(self, run_folder: Path) -> None:
        metrics = read_json(run_folder / "metrics.json").items()
        final = {k if k.startswith("test/") else f"final/{k}": v for k, v in metrics}
        self.fold_logger("").log_metrics(final)

    def close(self, failed: bool) -> None:
        logger: Any = self.fold_logger("")
        logger.experiment.set_terminated(self.run_id, "FAILED" if failed else "FINISHED")


@dataclass
class _AnyLogger(_Csv):
    """One logger for the whole job. The folds log to it one after another."""

    settings: LoggerSettings = field(default_factory=LoggerSettings)
    logger: Any = None
    copied: bool = False

    def __getstate__(self) -> dict[str, Any]:
        self.copied = True  # a DDP process goes on with the logger, and leaves this one behind
        return vars(self)

    def start(self) -> None:
        from pytorch_lightning.loggers import Logger

        settings = self.settings
        kind = resolve(str(settings.target), "logger._target_")
        if not (isinstance(kind, type) and issubclass(kind, Logger)):
            raise EegadError(f"logger._target_={settings.target} is not a Lightning logger.")
        usual = {"save_dir": str(self.folder / "logs")}
        usual |= {} if settings.name in LOGGERS else {"name": settings.name}
        accepted = constructor_arguments(kind)
        self.logger = self._build(kind, **{k: v for k, v in usual.items() if k in accepted})
        self.logger.log_hyperparams(self.config)

    def fold_logger(self, fold: str) -> "Logger":
        return self.logger

    def log_results(self, run_folder: Path) -> None:
        if self.copied:
            self.start()
        self.logger.log_metrics(read_json(run_folder / "metrics.json"), step=0)

    def close(self, failed: bool) -> None:
        self.logger.save()
        self.logger.finalize("failed" if failed else "success")


def check_logger(settings: LoggerSettings) -> None:
    if settings.target:
        resolve(settings.target, "logger._target_")
    elif settings.name in ("tensorboard", "mlflow") and find_spec(settings.name) is None:
        raise EegadError(f"logger={settings.name} needs: pip install 'eegad[{settings.name}]'")


@contextmanager
def open_tracker(spec: JobSpec[Any], folder: Path, invocation: Invocation) -> Iterator[Tracker]:
    """The job's tracker for the block. A job that is resumed continues its earlier run."""
    tracker = _start(spec, folder, invocation)
    try:
        yield tracker
    except BaseException:
        tracker.close(failed=True)
        raise
    tracker.close(failed=False)


def track_failure(kind: str, config: dict[str, Any], folder: Path, invocation: Invocation) -> None:
    """Show in W&B a job that failed before it began, which a sweep would otherwise just lack."""
    settings = LoggerSettings.parse(config.get("logger") or {}, "logger")
    if settings.name == "wandb" and not settings.target:
        from eegad.training.wandb_run import WandbTracker

        WandbTracker.start(settings, config, kind, folder, invocation).close(failed=True)


def _start(spec: JobSpec[Any], folder: Path, invocation: Invocation) -> Tracker:
    settings, record = spec.settings.logger, read_record(spec.folder)
    config = spec.settings.given() | {"git": record["git"], "code": record["code"]["digest"]}
    if settings.target:
        tracker = _AnyLogger(folder, settings.options, config, settings)
        tracker.start()
        return tracker
    if settings.name == "wandb":
        from eegad.training.wandb_run import WandbTracker

        wandb = WandbTracker.start(
            settings, config, spec.settings.kind, folder, invocation, record.get("wandb_id")
        )
        update_record(spec.folder, wandb_id=record.get("wandb_id") or wandb.run.id)
        return wandb
    if settings.name == "mlflow":
        name = " ".join([*spec.settings.names().values(), f"seed {spec.settings.seed}"])
        mlflow = _MLflow(folder, settings.options, config, name)
        update_record(spec.folder, mlflow=mlflow.start(record.get("mlflow") or {}))
        return mlflow
    kind = _TensorBoard if settings.name == "tensorboard" else _Csv
    return kind(folder, settings.options, config)
