"""The life of a job: spec, claim the folder, run the folds, score and report."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from hydra.utils import get_method
from omegaconf import DictConfig

from eegad.entry import explain, plain
from eegad.files import read_json
from eegad.training.checks import check_config
from eegad.training.devices.cluster import is_leader, started_by_cluster
from eegad.training.job.folder import (
    claim,
    exclusive,
    is_finished,
    record_failure,
    unfinished_folds,
    update_record,
)
from eegad.training.job.results import write_results, write_split
from eegad.training.job.tracking import Invocation, Tracker, tracking
from eegad.training.spec import JobSpec

if TYPE_CHECKING:
    from eegad.training.devices.hardware import Hardware

log = logging.getLogger(__name__)

Planner = Callable[[dict[str, Any], Path], JobSpec]
Job = Callable[[dict[str, Any], Path, Invocation], dict[str, float]]


def train(
    cfg: dict[str, Any], folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Train, test and report into `folder`, and return the metrics.

    `cfg` comes from `eegad.entry.compose("train", overrides)`.
    """
    from eegad.training.job.training import plan_training

    return run_job(
        "train", cfg, Path(folder), plan_training, "eegad.training.fold.supervised.train_fold", how
    )


def from_hydra(job: Job, config: DictConfig) -> float | None:
    """Run a job in Hydra's folder. Returns the validation score, which a sweeper may optimise."""
    hydra = HydraConfig.get()
    folder, sweeping = Path(hydra.runtime.output_dir), hydra.mode == RunMode.MULTIRUN
    sweep = Path(hydra.sweep.dir).resolve().name if sweeping else None
    how = Invocation(list(hydra.overrides.task), sweep, hydra.runtime.choices.get("experiment"))
    cfg = plain(config)
    try:
        return job(cfg, folder, how).get(cfg.get("select", {}).get("monitor"))
    except Exception as error:
        if sweeping:  # Hydra goes on to the next job, and raises the first failure at the end
            log.error("Job %s failed: %s", folder.name, explain(error) or repr(error))
        raise


def run_job(
    kind: str,
    cfg: dict[str, Any],
    folder: Path,
    planner: Planner,
    run_fold: str,
    how: Invocation | None = None,
) -> dict[str, float]:
    """`run_fold` names a function of a `FoldRunner` and the windows. It is imported only once
    the config and data have been checked, as is everything else that needs torch."""
    how = how or Invocation()
    if not is_leader():
        check_config(cfg)
        _run_folds(planner(cfg, folder), run_fold, Tracker())
        return {}
    with exclusive(folder), ExitStack() as stack:
        tracker, claimed = None, False
        try:
            check_config(cfg)
            spec = planner(cfg, folder)
            if is_finished(spec):
                log.info("This job has already finished. Add resume=false to run it again.")
                _run_folds(spec, run_fold, Tracker())  # other nodes wait to hear it
            else:
                tracker = stack.enter_context(tracking(spec.cfg, folder, kind, how))
                claim(spec, kind, how.overrides)
                claimed = True
                _complete(spec, run_fold, tracker)
        except Exception as error:
            message = explain(error) or repr(error)
            record_failure(folder, cfg, claimed, kind=kind, error=message, overrides=how.overrides)
            if tracker is None:
                stack.enter_context(tracking(cfg, folder, kind, how))
            raise
    from eegad.reporting.terminal import print_scores

    print_scores(folder)
    return read_json(folder / "metrics.json")


def _complete(spec: JobSpec, run_fold: str, tracker: Tracker) -> None:
    from eegad.data.quality import write_quality
    from eegad.reporting.run_page import write_run_report

    write_split(spec)
    write_quality(spec.cohort, spec.folder / "quality.csv")
    _run_folds(spec, run_fold, tracker)
    write_results(spec)
    write_run_report(spec.folder)
    tracker.log_results(spec.folder)
    update_record(spec.folder, status="finished")


def _run_folds(spec: JobSpec, run_fold: str, tracker: Tracker) -> None:
    from eegad.training.devices.hardware import reserve, resolve
    from eegad.training.devices.processes import launch

    trainer = spec.cfg["trainer"]
    hardware, pending = resolve(trainer, spec.iterative), unfinished_folds(spec)
    if pending or hardware.num_nodes > 1 or started_by_cluster():
        with reserve(hardware, trainer) as hardware:
            launch(hardware, _each_fold, spec, pending, run_fold, hardware, tracker)


def _each_fold(
    spec: JobSpec, pending: list[int], run_fold: str, hardware: "Hardware", tracker: Tracker
) -> None:
    from eegad.data.window_dataset import CohortWindows
    from eegad.training.devices.processes import from_leader
    from eegad.training.fold.runner import FoldRunner

    windows, pending = CohortWindows(spec.cohort, spec.cfg["data"]), from_leader(pending)
    if 0 < len(pending) < len(spec.folds):
        log.info("Skipping %d finished folds.", len(spec.folds) - len(pending))
    for position in pending:
        fold = spec.folds[position]
        place = f"Fold {position + 1} of {len(spec.folds)}: " if len(spec.folds) > 1 else ""
        sizes = len(fold.train), len(fold.val), len(fold.test)
        log.info(
            "%s%d training, %d validation and %d test subjects, on %s", place, *sizes, hardware
        )
        get_method(run_fold)(FoldRunner(spec, position, hardware, tracker), windows)
