"""Training, choosing and testing the model of one fold."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Trainer

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.selection import KeepBest
from eegad.data.datamodule import FoldData
from eegad.data.window_dataset import CohortWindows, WindowDataset
from eegad.data.windows import window_shape
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.evaluation.scores import positive_class
from eegad.evaluation.threshold import choose_threshold
from eegad.evaluation.voting import Vote, vote_subjects
from eegad.features.reference import describe_cohort
from eegad.models.base import Classifier, FeatureClassifier
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.recipe import Recipe
from eegad.settings.data import Batching
from eegad.training.fold.runner import FoldRunner, build, configured_callbacks
from eegad.training.job.pretrained import load_encoder
from eegad.training.job.results import finish_fold, write_windows
from eegad.training.seen import remember
from eegad.training.spec import JobSpec


def build_model(
    cfg: Mapping[str, Any], channels: list[str], sfreq: float, n_classes: int
) -> Classifier:
    return build(
        "model",
        cfg["model"],
        n_channels=len(channels),
        n_times=window_shape(cfg["data"]["window"], 0, sfreq)[0],
        n_classes=n_classes,
        sfreq=sfreq,
        channel_names=list(channels),
    )


def describe(spec: JobSpec, model: Classifier, **values: Any) -> Checkpoint:
    """A checkpoint of `model` with the spec's data settings."""
    cohort, data = spec.cohort, spec.cfg["data"]
    return Checkpoint(
        model,
        spec.cfg["model"]["name"],
        cohort.classes,
        cohort.channels,
        cohort.sfreq,
        cohort.preprocessing,
        data["window"],
        data["overlap"],
        data["cross_boundaries"],
        simulated=cohort.simulated,
        **values,
    )


def train_fold(runner: FoldRunner, windows: CohortWindows) -> None:
    spec, fold, cfg, cohort = runner.spec, runner.fold, runner.spec.cfg, runner.spec.cohort
    model, seen = _starting_model(runner)
    fitted = fold.train + fold.val if model.pools_validation else fold.train
    train = windows.dataset(fitted, model.features())
    val = (
        windows.dataset(fold.val, model.features())
        if fold.val and not model.pools_validation
        else None
    )

    best = KeepBest(_monitor(spec), cfg["select"]["patience"])
    trainer = runner.trainer([*configured_callbacks(cfg), best])
    seconds = _fit(runner, trainer, model, train, val)
    use_best = cfg["select"]["weights"] == "best" and bool(best.weights)
    if model.iterative:
        model.load_state_dict(best.weights if use_best else final_weights(trainer, model))

    predict = partial(runner.test, trainer, model)
    if _is_adaptive(cfg["vote"], model.n_classes):
        model.votes.vote = choose_threshold(*predict(train), model.votes.vote)
    limit = trainer.limit_val_batches
    validated = predict(val, limit) if val is not None and limit else None
    tested = predict(windows.dataset(fold.test, model.features())) if fold.test else None
    if not trainer.is_global_zero:
        return

    describe(
        spec,
        model,
        vote=model.votes.vote,
        seen=seen + remember(spec.subjects(fold.train + fold.val)),
        validation=None if validated is None else _subject_means(validated),
        reference=describe_cohort(
            spec.subjects(fitted), cohort.sfreq, cohort.channels, cohort.classes
        ),
    ).save(runner.folder / "model.ckpt")
    if tested is not None:
        write_windows(spec, runner.position, tested.probabilities, tested.subjects)
    epochs = len(runner.record.history)
    scores = {} if validated is None else model.votes.score(validated)
    finish_fold(
        spec,
        runner.position,
        epochs=epochs,
        selected_epoch=best.epoch if use_best else epochs - 1 if epochs else None,
        threshold=model.votes.vote.threshold,
        summary=model.summary(),
        scores={f"val/{name}": value for name, value in scores.items()},
        parameters=model.size(),
        seconds=seconds,
        device=str(runner.hardware),
    )


def _starting_model(runner: FoldRunner) -> tuple[Classifier, list[dict[str, Any]]]:
    """The fold's untrained model, and whom its pretrained encoder has seen."""
    spec, cohort, vote = runner.spec, runner.spec.cohort, runner.spec.cfg["vote"]
    torch.manual_seed(runner.seed)
    model = build_model(spec.cfg, cohort.channels, cohort.sfreq, len(cohort.classes))
    given = None if isinstance(vote["threshold"], str) else vote["threshold"]
    model.votes = SubjectVote(
        model.n_classes,
        Vote(**vote | {"threshold": given}),
        positive_class(cohort.classes),
        [subject.dataset for subject in cohort.subjects],
    )
    if not spec.sources:
        model.initialize()
        return model, []
    source = load_checkpoint(spec.sources[runner.position], allow_encoder=True)
    load_encoder(model, source)
    return model, source.seen


def _fit(
    runner: FoldRunner,
    trainer: Trainer,
    model: Classifier,
    train: WindowDataset,
    val: WindowDataset | None,
) -> float:
    """Fit the model and return the seconds that it took."""
    cfg, started = runner.spec.cfg, time.perf_counter()
    if isinstance(model, FeatureClassifier):
        examples = train.feature_rows()
        if (resampled := model.fit(examples, runner.seed)) is not examples:
            train = WindowDataset.of(resampled)
    seconds = time.perf_counter() - started
    if model.iterative:
        weights = cfg["optim"]["class_weights"]
        if weights == "balanced":
            weights = (len(train) / model.n_classes / np.bincount(train.y)).tolist()
        model.recipe = Recipe(
            **cfg["optim"] | {"class_weights": weights and tuple(map(float, weights))}
        )
        runner.fit(trainer, model, FoldData(train, val, Batching.parse(cfg["data"]), runner.seed))
    return seconds + runner.record.seconds


def _monitor(spec: JobSpec) -> str:
    """A run on one dataset does not name it in its scores."""
    monitor = spec.cfg["select"]["monitor"]
    datasets = {subject.dataset for subject in spec.cohort.subjects}
    return monitor.replace(f"val/{datasets.pop()}/", "val/") if len(datasets) == 1 else monitor


def _is_adaptive(vote: Mapping[str, Any], n_classes: int) -> bool:
    return isinstance(vote["threshold"], str) and n_classes == 2


def _subject_means(windows: WindowScores) -> dict[str, torch.Tensor]:
    results = vote_subjects(*windows, Vote())
    return {
        "probabilities": torch.tensor(results.probabilities),
        "labels": torch.tensor(results.label),
    }
