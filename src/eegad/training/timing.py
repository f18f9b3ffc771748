"""What a fold will take, from a few steps of the real thing in a folder that is then deleted.

It uses the first fold's training and validation people. Nothing is kept, and no score is read.
"""

import logging
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from eegad.config.blocks import TrainerSettings
from eegad.config.jobs import EvaluateSettings, PretrainSettings, ProbeSettings
from eegad.data.splits import Fold
from eegad.models.base import Classifier
from eegad.models.checkpoint import load_checkpoint
from eegad.processes.pool import using_threads
from eegad.training.components import build_model
from eegad.training.devices.hardware import Hardware, freeing_on_failure
from eegad.training.fold import FoldWorker
from eegad.training.people import pretraining_ids
from eegad.training.size import Size
from eegad.training.spec import JobSpec
from eegad.training.trainer import own_graphs

_EPOCH_SECONDS, _FEWEST_STEPS, _MOST_STEPS = 0.5, 2, 20  # of the two epochs that are timed
# The Trainer's arguments that say how long to train and when to validate, or that write files.
_OF_THE_BUDGET = (
    *("max_steps", "min_steps", "min_epochs", "max_time", "val_check_interval", "profiler"),
    *("check_val_every_n_epoch", "num_sanity_val_steps", "strategy", "sync_batchnorm"),
)


@dataclass(frozen=True)
class Pace:
    """Seconds on one device. `fixed` is for a fold's start and end, with any fit in one go.

    windows: of each subject, by id. `folder_bytes` stay, and `resume_bytes` go when a fold ends.
    """

    per_trained: float
    per_scored: float
    per_epoch: float
    fixed: float
    windows: dict[str, int]
    folder_bytes: float
    resume_bytes: float

    def fold_seconds(self, spec: JobSpec[Any], fold: Fold, done: int, processes: int) -> float:
        """Without early stopping, after `done` epochs, on this many devices."""
        trainer = spec.settings.trainer
        batch, options = spec.settings.data.batch_size, trainer.options
        validated = () if isinstance(spec.settings, PretrainSettings) else fold.val
        val = _limited(sum(self.windows[i] for i in validated), trainer.limit_val_batches, batch)
        test = sum(self.windows[i] for i in fold.test)
        scored, seconds = val + test, 0.0
        if self.per_trained:
            train = _limited(self._trained(spec, fold), trainer.limit_train_batches, batch)
            steps, epochs = math.ceil(train / batch), float(trainer.max_epochs)
            if (most := options.get("max_steps") or -1) > 0:
                epochs = min(epochs, most * options.get("accumulate_grad_batches", 1) / steps)
            every = options.get("val_check_interval") or 1.0
            checks = steps / every if isinstance(every, int) else 1 / every
            checks /= options.get("check_val_every_n_epoch") or 1
            windows = (train * self.per_trained + checks * val * self.per_scored) / processes
            seconds = max(0, epochs - done) * (windows + self.per_epoch)
        return self.fixed + seconds + scored * self.per_scored / processes

    def _trained(self, spec: JobSpec[Any], fold: Fold) -> int:
        caps, data = spec.settings.data.max_windows, spec.settings.data
        total = 0
        for subject in spec.subjects(_trained_ids(spec, fold)):
            cap = caps.get(subject.dataset) if isinstance(caps, dict) else caps
            total += min(self.windows[subject.id], cap or self.windows[subject.id])
        dropped = total % data.batch_size if data.drop_last and total > data.batch_size else 0
        return max(1, total - dropped)


def measure_pace(spec: JobSpec[Any], hardware: Hardware, threads: int | None, size: Size) -> Pace:
    """`size` is that of the batch to time, which may be smaller than the job's."""
    with tempfile.TemporaryDirectory(prefix="eegad-") as scratch, _quietly():
        trial, watch = _trial(spec, Path(scratch), size), _Stopwatch(_steps(size, hardware))
        worker = FoldWorker(trial, hardware, None, watch)
        windows = _count_windows(worker)  # this also puts the features into the cache
        with using_threads(threads), own_graphs(), freeing_on_failure():
            if not spec.iterative:  # the first fit pays for imports
                worker.run(0)
            began = time.perf_counter()
            with suppress(_Enough):
                worker.run(0)
            whole = time.perf_counter() - began
        sizes = {path.name: path.stat().st_size for path in Path(scratch).glob("*.ckpt")}
    return Pace(
        watch.trained.each,
        watch.scored.each,
        watch.between_epochs,
        max(0, whole - watch.in_epochs - watch.testing) if spec.iterative else whole,
        windows,
        sizes.get("model.ckpt", size.weight_bytes / 6),
        sizes.get("last.ckpt", 0),
    )


def _trial(spec: JobSpec[Any], folder: Path, size: Size) -> JobSpec[Any]:
    settings, fold = spec.settings, spec.folds[0]
    if isinstance(settings, EvaluateSettings):
        return replace(spec, folder=folder, folds=[fold])
    values = {k: v for k, v in settings.trainer.given().items() if k not in _OF_THE_BUDGET}
    values |= {"max_epochs": 2, "enable_progress_bar": False}
    changes: dict[str, Any] = {"trainer": TrainerSettings.parse(values)}
    if size.batch:
        changes["data"] = settings.data.changed(batch_size=size.batch)
    if isinstance(settings, PretrainSettings):
        changes["probe"] = ProbeSettings(every=None)
    trial = replace(spec, settings=settings.changed(**changes), folder=folder, resume_points={})
    return replace(trial, folds=[replace(fold, test=())], notes=[])


def _steps(size: Size, hardware: Hardware) -> int:
    if hardware.accelerator != "cpu":
        return _MOST_STEPS
    return max(_FEWEST_STEPS, min(_MOST_STEPS, int(_EPOCH_SECONDS / size.step_seconds)))


def _count_windows(worker: FoldWorker) -> dict[str, int]:
    """Each subject's rows, which for an ensemble of checkpoints count once for each."""
    spec, cohort = worker.spec, worker.spec.cohort
    model: Classifier
    if isinstance(spec.settings, EvaluateSettings):
        model, times = load_checkpoint(spec.sources[0]).model, len(spec.sources)
    else:
        model, times = build_model(spec.settings, cohort.channels, cohort.sfreq, 2), 1
    ids = [subject.id for subject in cohort.subjects]
    rows = worker.windows.dataset(ids, model.features(), model.window_rates)
    counts = torch.bincount(torch.as_tensor(rows.subject), minlength=len(ids))
    return dict(zip(ids, (times * counts).tolist(), strict=True))


def _trained_ids(spec: JobSpec[Any], fold: Fold) -> list[str]:
    pretrains = isinstance(spec.settings, PretrainSettings)
    return pretraining_ids(spec, fold) if pretrains else list(fold.train)


def _limited(rows: float, limit: float | None, batch: int) -> float:
    if limit is None:
        return rows
    return min(rows, limit * batch) if isinstance(limit, int) else rows * limit


@contextmanager
def _quietly() -> Iterator[None]:
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


class _Enough(Exception):
    """Ends the timing of saved checkpoints, which would go on through everyone."""


@dataclass
class _Rate:
    seconds: float = 0
    rows: int = 0

    @property
    def each(self) -> float:
        return self.seconds / self.rows if self.rows else 0


class _Stopwatch(Callback):
    """Cuts each loop to `steps` batches, and times the last epoch. A batch's time includes its
    fetching."""

    def __init__(self, steps: int) -> None:
        self.steps, self.trained, self.scored = steps, _Rate(), _Rate()
        self.between_epochs = self.in_epochs = self.testing = 0.0
        self._fit_began = self._epoch_began = self._test_began = self._last = 0.0

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        trainer.limit_train_batches = self.steps
        if trainer.limit_val_batches:
            trainer.limit_val_batches = self.steps
        if getattr(module, "iterative", True):
            trainer.limit_test_batches = self.steps

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        self._fit_began = self._now(trainer)

    def on_train_epoch_start(self, trainer: Trainer, *_: Any) -> None:
        self.trained, self.scored = _Rate(), _Rate()
        self._epoch_began = self._last = self._now(trainer)

    def on_train_batch_end(self, trainer: Trainer, _: Any, __: Any, batch: Any, *___: Any) -> None:
        self._add(self.trained, trainer, batch)

    def on_validation_epoch_start(self, trainer: Trainer, *_: Any) -> None:
        self._last = self._now(trainer)

    def on_validation_batch_end(
        self, trainer: Trainer, _: Any, __: Any, batch: Any, *___: Any
    ) -> None:
        self._add(self.scored, trainer, batch)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        now = self._now(trainer)
        self.between_epochs = now - self._epoch_began - self.trained.seconds - self.scored.seconds
        self.in_epochs = now - self._fit_began

    def on_test_epoch_start(self, trainer: Trainer, *_: Any) -> None:
        self._test_began = self._last = self._now(trainer)

    def on_test_batch_end(self, trainer: Trainer, _: Any, __: Any, batch: Any, *___: Any) -> None:
        self._add(self.scored, trainer, batch)

    def on_test_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.testing += self._now(trainer) - self._test_began
        if not self._fit_began and getattr(module, "iterative", True):
            raise _Enough

    def _add(self, rate: _Rate, trainer: Trainer, batch: Any) -> None:
        now = self._now(trainer)
        rate.seconds, rate.rows = rate.seconds + now - self._last, rate.rows + len(batch[0])
        self._last = now

    @staticmethod
    def _now(trainer: Trainer) -> float:
        if (device := trainer.strategy.root_device).type == "cuda":
            torch.cuda.synchronize(device)
        return time.perf_counter()
