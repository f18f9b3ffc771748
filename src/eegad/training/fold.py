"""Training, choosing and testing the model of each fold, and saving what it leaves."""

import io
import logging
import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Unpack

import numpy as np
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.loggers.logger import DummyLogger

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.epochs import seed_all
from eegad.callbacks.inputs import WatchInputs
from eegad.callbacks.probe import LinearProbe
from eegad.callbacks.scoring import Scoring
from eegad.callbacks.selection import KeepBest
from eegad.config.blocks import OptimSettings, SelectSettings
from eegad.config.jobs import EvaluateSettings, PretrainSettings, TrainSettings
from eegad.config.plugins import import_modules
from eegad.data.seen import Seen, admit_seen, already_seen, remember, seen_in
from eegad.data.splits import Fold
from eegad.data.window_dataset import CohortWindows, SubjectFeatures, WindowDataset
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.evaluation.threshold import choose_threshold
from eegad.evaluation.voting import Vote, vote_subjects
from eegad.features.reference import describe_cohort
from eegad.models.base import Classifier, FeatureClassifier, SignalClassifier
from eegad.models.checkpoint import FORMAT as CHECKPOINT_FORMAT
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.cost import measure_cost
from eegad.models.hooks import is_own
from eegad.models.recipe import Recipe
from eegad.processes.pool import using_threads
from eegad.reporting.run import FORMAT, FoldRecord
from eegad.storage.files import write_bytes, write_json
from eegad.training.components import (
    build_augment,
    build_callbacks,
    build_metrics,
    build_model,
    build_objective,
)
from eegad.training.devices.hardware import Hardware
from eegad.training.devices.processes import is_rank_zero
from eegad.training.identity import resume_stamp
from eegad.training.loggers import Tracker
from eegad.training.people import downstream_datasets, pretraining_ids
from eegad.training.spec import JobSpec, S
from eegad.training.trainer import FoldRunner, own_graphs

__path__: list[str] = []  # this was a package, whose modules stay importable

log = logging.getLogger(__name__)

# With one of these, a user's model does not train as the `optim` block says.
_STEPS = ("configure_optimizers", "training_step", "batch_loss", "loss")


@dataclass
class FoldTask(Generic[S]):
    """The fold at `position` of a job, with the means to do it."""

    spec: JobSpec[S]
    position: int
    runner: FoldRunner
    windows: CohortWindows

    @property
    def fold(self) -> Fold:
        return self.spec.folds[self.position]


class FoldWorker:
    """Does folds of one job in this process. Under DDP every rank has one.

    `progress`, if given, takes the place of the progress bar.
    """

    def __init__(
        self,
        spec: JobSpec[Any],
        hardware: Hardware,
        tracker: Tracker | None,
        progress: Callback | None = None,
    ) -> None:
        import_modules(spec.settings.imports)
        self.spec, self.hardware, self.tracker, self.progress = spec, hardware, tracker, progress
        self.windows = CohortWindows(spec.cohort, spec.settings.data, spec.reuse)

    def run(self, position: int) -> None:
        spec, fold = self.spec, self.spec.folds[position]
        place = f"{spec.fold_name(position)}: " if len(spec.folds) > 1 else ""
        sizes = len(fold.train), len(fold.val), len(fold.test)
        log.info(
            "%s%d training, %d validation and %d test subjects, on %s", place, *sizes, self.hardware
        )
        task = FoldTask(spec, position, self._runner(position), self.windows)
        seed_all(task.runner.seed)  # nothing may depend on the folds that this process did before
        if isinstance(spec.settings, TrainSettings):
            train_fold(task)
        elif isinstance(spec.settings, PretrainSettings):
            pretrain_fold(task)
        else:
            evaluate_fold(task)

    def _runner(self, position: int) -> FoldRunner:
        spec, tracker = self.spec, self.tracker
        folder, logger = spec.fold_folder(position), None
        if spec.iterative and not isinstance(spec.settings, EvaluateSettings):
            name = folder.name if len(spec.folds) > 1 else ""
            logger = tracker.fold_logger(name) if tracker and is_rank_zero() else DummyLogger()
        return FoldRunner(
            folder,
            spec.fold_seed(position),
            spec.settings.trainer,
            spec.settings.data,
            self.hardware,
            logger,
            {"format": CHECKPOINT_FORMAT, "kind": "resume", **resume_stamp(spec, position)},
            spec.resume_points.get(position),
            self.progress,
        )


def run_folds(
    spec: JobSpec[Any], positions: list[int], hardware: Hardware, tracker: Tracker | None
) -> None:
    """Do these folds one after another, as every rank does under DDP. A failure ends them all,
    since the other ranks would wait for the one that failed."""
    trainer, worker = spec.settings.trainer, FoldWorker(spec, hardware, tracker)
    threads = None if trainer.threads == "auto" else trainer.threads
    with using_threads(threads), own_graphs() if trainer.compile else nullcontext():
        for position in positions:
            worker.run(position)


def train_fold(task: FoldTask[TrainSettings]) -> None:
    spec, fold, runner = task.spec, task.fold, task.runner
    settings, cohort = spec.settings, spec.cohort
    model, seen = _starting_model(task)
    windows_of = partial(task.windows.dataset, features=model.features(), rates=model.window_rates)
    trained_on = fold.train + fold.val if model.pools_validation else fold.train
    train = windows_of(trained_on)
    val = windows_of(fold.val) if fold.val and not model.pools_validation else None

    callbacks = build_callbacks(settings.active_callbacks(bool(spec.sources)).items())
    fitted = fit_classifier(runner, model, train, val, settings.optim, _select(spec), callbacks)

    predict = partial(runner.test, fitted.trainer, model)
    if isinstance(settings.vote.threshold, str) and model.n_classes == 2:
        model.votes.vote = choose_threshold(*predict(train), model.votes.vote)
    limit = fitted.trainer.limit_val_batches
    validated = predict(val, limit) if val is not None and limit else None
    tested = predict(windows_of(fold.test)) if fold.test else None
    if validated is None and tested is None:
        predict(train, 1)  # outputs that are NaN must not be saved as a model
    module = model.trained_module()
    if fold.test and module is not model and is_own(module, "test_step"):
        runner.run_own_test(fitted.trainer, model, windows_of(fold.test))
    if not fitted.trainer.is_global_zero:
        return

    save_checkpoint(
        task,
        model,
        kind="classifier" if settings.data.permute is None else "permuted",
        vote=model.votes.vote,
        seen=seen + remember(spec.subjects(fold.train + fold.val)),
        validation=None if validated is None else _subject_means(validated),
        reference=describe_cohort(
            spec.subjects(trained_on), cohort.sfreq, cohort.channels, cohort.classes
        ),
    )
    if tested is not None:
        write_windows(task, tested.probabilities, tested.subjects)
    scores = {} if validated is None else model.votes.score(validated)
    costed = task.position == 0 and not isinstance(model.features(), SubjectFeatures)
    finish_fold(
        task,
        epochs=fitted.epochs,
        selected_epoch=fitted.selected_epoch,
        threshold=model.votes.vote.threshold,
        positive=cohort.classes[spec.positive],
        own_steps=[name for name in _STEPS if is_own(module, name)],
        summary=model.summary(),
        scores={f"val/{name}": value for name, value in scores.items()},
        parameters=model.size(),
        seconds=fitted.seconds,
        cost=measure_cost(model) if costed else None,
    )


@dataclass(frozen=True)
class Fitted:
    """`trainer` can go on to test the model. A model without gradient steps has no epochs."""

    trainer: Trainer
    seconds: float
    epochs: int
    selected_epoch: int | None


def fit_classifier(
    runner: FoldRunner,
    model: Classifier,
    train: WindowDataset,
    val: WindowDataset | None,
    optim: OptimSettings,
    select: SelectSettings,
    callbacks: list[Callback],
) -> Fitted:
    """Fit `model`, and leave in it the weights that `select` asks for."""
    module, minimize = model.trained_module(), model.votes.own.minimizes(select.monitor)
    overfits = runner.settings.options.get("overfit_batches")
    best = KeepBest(select.monitor, None if overfits else select.patience, minimize)
    augment = build_augment(runner.batching.augment, model)
    callbacks = [Scoring(model), *callbacks, *augment, WatchInputs(model), best]
    trainer = runner.trainer(callbacks, model.iterative, clip=module.automatic_optimization)
    started = time.perf_counter()
    if isinstance(model, FeatureClassifier):
        rows = train.feature_rows()
        if (resampled := model.fit(rows, runner.seed)) is not rows:
            train = WindowDataset.of(resampled)
        if is_own(model, "forward"):  # only now can it run
            model.require_logits(train[np.arange(min(8, len(train)))].x)
    seconds = time.perf_counter() - started
    if not model.iterative:
        return Fitted(trainer, seconds, 0, None)

    validates = val is not None and runner.settings.limit_val_batches != 0
    model.recipe = Recipe.of(
        optim,
        class_weights=_class_weights(optim, train.y, model.n_classes),
        monitor=select.monitor if validates else "train/loss",
        minimize=minimize or not validates,
    )
    runner.fit(trainer, model, train, val)
    use_best = select.weights == "best" and bool(best.weights)
    module.load_state_dict(best.weights if use_best else final_weights(trainer, module))
    epochs = len(runner.record.history)
    selected = best.epoch if use_best else epochs - 1
    return Fitted(trainer, seconds + runner.record.seconds, epochs, selected)


def _starting_model(task: FoldTask[TrainSettings]) -> tuple[Classifier, list[Seen]]:
    """The fold's untrained model, and whom its pretrained encoder has seen."""
    spec, cohort, vote = task.spec, task.spec.cohort, task.spec.settings.vote
    torch.manual_seed(task.runner.seed)
    model = build_model(spec.settings, cohort.channels, cohort.sfreq, len(cohort.classes))
    model.votes = SubjectVote(
        model.n_classes,
        Vote(vote.rule, vote.fixed_threshold, vote.keep),
        spec.positive,
        [subject.dataset for subject in cohort.subjects],
        build_metrics(spec.settings.metrics, model.n_classes),
    )
    if not spec.sources:
        model.initialize()
        return model, model.initial_seen()
    path = spec.sources[task.position]
    source = load_checkpoint(path, allow_encoder=True)
    tested = already_seen(seen_in(source.seen, cohort), spec.subjects(task.fold.test))
    admit_seen(tested, path, spec.settings.allow_seen, "Pretrain on other people")
    assert isinstance(source.model, SignalClassifier)
    model.load_state_dict(source.model.encoder_state(), strict=False)
    return model, source.seen


def _select(spec: JobSpec[TrainSettings]) -> SelectSettings:
    """A run on one dataset does not name it in its scores."""
    select, datasets = spec.settings.select, {s.dataset for s in spec.cohort.subjects}
    if len(datasets) > 1:
        return select
    return select.changed(monitor=select.monitor.replace(f"val/{datasets.pop()}/", "val/"))


def _subject_means(windows: WindowScores) -> dict[str, torch.Tensor]:
    results = vote_subjects(*windows, Vote())
    return {
        "probabilities": torch.tensor(results.probabilities),
        "labels": torch.tensor(results.label),
    }


def _class_weights(optim: OptimSettings, y: np.ndarray, n_classes: int) -> tuple[float, ...] | None:
    if optim.class_weights == "balanced":
        return tuple((len(y) / n_classes / np.bincount(y)).tolist())
    return tuple(map(float, optim.class_weights or ())) or None


# The folds of pretraining, and of testing saved checkpoints


def pretrain_fold(task: FoldTask[PretrainSettings]) -> None:
    spec, runner = task.spec, task.runner
    torch.manual_seed(runner.seed)
    objective, ids = build_objective(spec), pretraining_ids(spec, task.fold)
    objective.encoder.initialize()
    objective.recipe = Recipe.of(spec.settings.optim)
    rates = objective.encoder.window_rates
    callbacks = build_callbacks(spec.settings.active_callbacks().items())
    callbacks += build_augment(spec.settings.data.augment, objective.encoder)
    trainer = runner.trainer([*callbacks, *_probe(task, rates)])
    runner.fit(trainer, objective, task.windows.dataset(ids, rates=rates))
    if not trainer.is_global_zero:
        return
    objective.load_state_dict(final_weights(trainer, objective))
    seen = objective.encoder.initial_seen() + remember(spec.subjects(ids))
    save_checkpoint(task, objective.encoder, vote=Vote(), seen=seen, kind="encoder")
    history = runner.record.history
    finish_fold(
        task,
        epochs=len(history),
        selected_epoch=len(history) - 1,
        scores={name: value for row in history for name, value in row.items() if "/" in name},
        parameters=sum(p.numel() for p in objective.parameters() if p.requires_grad),
        seconds=runner.record.seconds,
    )


def _probe(task: FoldTask[PretrainSettings], rates: tuple[float, ...]) -> list[LinearProbe]:
    spec, cohort, probe = task.spec, task.spec.cohort, task.spec.settings.probe
    downstream = downstream_datasets(spec.settings.downstream, cohort)
    train = [
        s
        for s in spec.subjects(task.fold.train)
        if s.dataset in downstream and s.label in cohort.classes
    ]
    if not (probe.every and task.fold.val and {s.label for s in train} == set(cohort.classes)):
        return []
    datasets = [subject.dataset for subject in cohort.subjects]
    votes = SubjectVote(len(cohort.classes), Vote(), spec.positive, datasets)
    fitted_on = task.windows.dataset((s.id for s in train), rates=rates)
    scored_on = task.windows.dataset(task.fold.val, rates=rates)
    return [LinearProbe(fitted_on, scored_on, votes, probe.every, probe.max_windows)]


def evaluate_fold(task: FoldTask[EvaluateSettings]) -> None:
    """Test the job's checkpoints, with their probabilities averaged."""
    parts = []
    for path in task.spec.sources:
        model = load_checkpoint(path).model
        windows = task.windows.dataset(task.fold.test, model.features(), model.window_rates)
        trainer = task.runner.trainer([Scoring(model)], progress=task.spec.iterative)
        parts.append(task.runner.test(trainer, model, windows))
    if trainer.is_global_zero:
        probabilities = np.mean([part.probabilities for part in parts], axis=0)
        write_windows(task, probabilities, parts[0].subjects)
        threshold = task.spec.settings.vote.fixed_threshold
        finish_fold(task, threshold=threshold, parameters=model.size() * len(parts), seconds=0)


# What a fold leaves in its folder: model.ckpt, windows.npz and fold.json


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


def finish_fold(task: FoldTask[Any], **values: Unpack[FoldRecord]) -> None:
    """Write fold.json, which marks the fold as done."""
    spec, folder = task.spec, task.runner.folder
    record: FoldRecord = {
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
        "code": spec.as_kept(spec.training_code()).plain(),
    }
    write_json(folder / "fold.json", record)
    if len(spec.folds) > 1:  # a single split keeps it, to be trained further
        (folder / "last.ckpt").unlink(missing_ok=True)
