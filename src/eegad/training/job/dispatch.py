"""Handing a job's folds to the processes that train them."""

import logging
from dataclasses import dataclass, replace
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from eegad.commandline.messages import explain
from eegad.errors import EegadError
from eegad.plugins import import_modules
from eegad.training.devices.cluster import has_followers
from eegad.training.identity import fold_identity
from eegad.training.job.tracking import Tracker
from eegad.training.spec import FoldFunction, JobSpec

if TYPE_CHECKING:
    from eegad.training.devices.hardware import Hardware

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Order:
    """The folds at `positions` of `spec`, to be done with `do_fold`."""

    spec: JobSpec[Any]
    positions: list[int]
    do_fold: FoldFunction
    precision: str


class Dispatcher:
    """Sends each stage of a job to its processes.

    Under torchrun, SLURM or several nodes, followers run the same command and wait for one order
    per stage. On leaving the block, the leader tells them of stages that had no work, or of its
    failure.
    """

    def __init__(self, spec: JobSpec[Any]) -> None:
        self.trainer = spec.settings.trainer
        self.stages = 2 if spec.encoder_stage else 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if not has_followers(self.trainer.num_nodes):
            return
        if error is None:
            self.follow()
        elif isinstance(error, Exception) and self.stages:
            self._announce(f"The job failed on its first process: {explain(error) or repr(error)}")

    def run(self, spec: JobSpec[Any], do_fold: FoldFunction, tracker: Tracker) -> None:
        """Do the folds of `spec` that are not finished."""
        from eegad.training.devices.gpu_slots import reserve
        from eegad.training.devices.hardware import resolve
        from eegad.training.devices.processes import launch

        if positions := spec.unfinished_folds():
            with reserve(resolve(self.trainer, spec.iterative), self.trainer) as hardware:
                order = _Order(spec, positions, do_fold, hardware.precision)
                left, self.stages = self.stages - 1, 0  # a failure in there reaches everyone
                launch(hardware, _obey, order, hardware, tracker)
                self.stages = left

    def follow(self) -> None:
        """Take part in each remaining stage without giving an order."""
        while self.stages:
            self.stages -= 1
            self._announce(None)

    def _announce(self, failure: str | None) -> None:
        from eegad.training.devices.hardware import resolve
        from eegad.training.devices.processes import launch

        hardware = resolve(self.trainer)
        launch(hardware, _obey, failure, hardware, None)


def _obey(own: _Order | str | None, hardware: "Hardware", tracker: Tracker | None) -> None:
    """Runs in every process. Rank 0's order is the one that counts."""
    from eegad.training.devices.processes import from_leader

    order = from_leader(own)
    if isinstance(order, str) and own is None:
        raise EegadError(order)
    if isinstance(order, _Order):
        _do_folds(order, replace(hardware, precision=order.precision), tracker)


def _do_folds(order: _Order, hardware: "Hardware", tracker: Tracker | None) -> None:
    from pytorch_lightning.loggers.logger import DummyLogger

    from eegad.data.window_dataset import CohortWindows
    from eegad.models.checkpoint import FORMAT
    from eegad.training.devices.processes import is_rank_zero
    from eegad.training.fold.runner import FoldRunner, FoldTask

    spec, settings, n_folds = order.spec, order.spec.settings, len(order.spec.folds)
    import_modules(settings.imports)
    windows = CohortWindows(spec.cohort, settings.data, spec.reuse)
    if len(order.positions) < n_folds:
        log.info("Skipping %d finished folds.", n_folds - len(order.positions))
    for position in order.positions:
        fold, folder = spec.folds[position], spec.fold_folder(position)
        place = f"Fold {position + 1} of {n_folds}: " if n_folds > 1 else ""
        sizes = len(fold.train), len(fold.val), len(fold.test)
        log.info(
            "%s%d training, %d validation and %d test subjects, on %s", place, *sizes, hardware
        )
        logger = None
        if spec.iterative and spec.kind != "evaluate":
            name = folder.name if n_folds > 1 else ""
            logger = tracker.fold_logger(name) if tracker and is_rank_zero() else DummyLogger()
        stamp = {"format": FORMAT, "kind": "resume", "fold": fold_identity(spec, position)}
        runner = FoldRunner(
            folder,
            spec.fold_seed(position),
            settings.trainer,
            settings.data,
            hardware,
            logger,
            stamp | {"code": spec.code().plain()},
            spec.resume_points.get(position),
        )
        order.do_fold(FoldTask(spec, position, runner, windows))
