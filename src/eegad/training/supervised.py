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
from eegad.data.rows import CohortWindows, Rows
from eegad.data.windows import window_shape
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.evaluation.scores import positive_class
from eegad.evaluation.threshold import choose_threshold
from eegad.evaluation.voting import Vote, vote_subjects
from eegad.features.reference import describe_cohort
from eegad.models.base import Classifier, FeatureClassifier
from eegad.models.recipe import Recipe
from eegad.training.checkpoint import Checkpoint, load_checkpoint
from eegad.training.engine import Engine, build, configured_callbacks
from eegad.training.plan import Plan
from eegad.training.pretrained import load_encoder
from eegad.training.results import finish_fold, write_windows
from eegad.training.seen import remember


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


def describe(plan: Plan, model: Classifier, **values: Any) -> Checkpoint:
    """A checkpoint of `model` with the plan's data settings."""
    cohort, data = plan.cohort, plan.cfg["data"]
    return Checkpoint(
        model,
        plan.cfg["model"]["name"],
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


def train_fold(engine: Engine, windows: CohortWindows) -> None:
    plan, fold, cfg, cohort = engine.plan, engine.fold, engine.plan.cfg, engine.plan.cohort
    model, seen = _starting_model(engine)
    fitted = fold.train + fold.val if model.pools_validation else fold.train
    train = windows.rows(fitted, model.features())
    val = (
        windows.rows(fold.val, model.features())
        if fold.val and not model.pools_validation
        else None
    )

    best = KeepBest(_monitor(plan), cfg["select"]["patience"])
    trainer = engine.trainer([*configured_callbacks(cfg), best])
    seconds = _fit(engine, trainer, model, train, val)
    use_best = cfg["select"]["weights"] == "best" and bool(best.weights)
    if model.iterative:
        model.load_state_dict(best.weights if use_best else final_weights(trainer, model))

    predict = partial(engine.test, trainer, model)
    if _is_adaptive(cfg["vote"], model.n_classes):
        model.votes.vote = choose_threshold(*predict(train), model.votes.vote)
    limit = trainer.limit_val_batches
    validated = predict(val, limit) if val is not None and limit else None
    tested = predict(windows.rows(fold.test, model.features())) if fold.test else None
    if not trainer.is_global_zero:
        return

    describe(
        plan,
        model,
        vote=model.votes.vote,
        seen=seen + remember(plan.subjects(fold.train + fold.val)),
        validation=None if validated is None else _subject_means(validated),
        reference=describe_cohort(
            plan.subjects(fitted), cohort.sfreq, cohort.channels, cohort.classes
        ),
    ).save(engine.folder / "model.ckpt")
    if tested is not None:
        write_windows(plan, engine.position, tested.probabilities, tested.subjects)
    epochs = len(engine.record.history)
    scores = {} if validated is None else model.votes.score(validated)
    finish_fold(
        plan,
        engine.position,
        epochs=epochs,
        selected_epoch=best.epoch if use_best else epochs - 1 if epochs else None,
        threshold=model.votes.vote.threshold,
        summary=model.summary(),
        scores={f"val/{name}": value for name, value in scores.items()},
        parameters=model.size(),
        seconds=seconds,
        device=str(engine.hardware),
    )


def _starting_model(engine: Engine) -> tuple[Classifier, list[dict[str, Any]]]:
    """The fold's untrained model, and whom its pretrained encoder has seen."""
    plan, cohort, vote = engine.plan, engine.plan.cohort, engine.plan.cfg["vote"]
    torch.manual_seed(engine.seed)
    model = build_model(plan.cfg, cohort.channels, cohort.sfreq, len(cohort.classes))
    given = None if isinstance(vote["threshold"], str) else vote["threshold"]
    model.votes = SubjectVote(
        model.n_classes,
        Vote(**vote | {"threshold": given}),
        positive_class(cohort.classes),
        [subject.dataset for subject in cohort.subjects],
    )
    if not plan.sources:
        model.initialize()
        return model, []
    source = load_checkpoint(plan.sources[engine.position], allow_encoder=True)
    load_encoder(model, source)
    return model, source.seen


def _fit(
    engine: Engine, trainer: Trainer, model: Classifier, train: Rows, val: Rows | None
) -> float:
    """Fit the model and return the seconds that it took."""
    cfg, started = engine.plan.cfg, time.perf_counter()
    if isinstance(model, FeatureClassifier):
        examples = train.examples()
        if (resampled := model.fit(examples, engine.seed)) is not examples:
            train = Rows.of(resampled)
    seconds = time.perf_counter() - started
    if model.iterative:
        weights = cfg["optim"]["class_weights"]
        if weights == "balanced":
            weights = (len(train) / model.n_classes / np.bincount(train.y)).tolist()
        model.recipe = Recipe(
            **cfg["optim"] | {"class_weights": weights and tuple(map(float, weights))}
        )
        engine.fit(trainer, model, FoldData(train, val, cfg["data"], engine.seed))
    return seconds + engine.record.seconds


def _monitor(plan: Plan) -> str:
    """A run on one dataset does not name it in its scores."""
    monitor = plan.cfg["select"]["monitor"]
    datasets = {subject.dataset for subject in plan.cohort.subjects}
    return monitor.replace(f"val/{datasets.pop()}/", "val/") if len(datasets) == 1 else monitor


def _is_adaptive(vote: Mapping[str, Any], n_classes: int) -> bool:
    return isinstance(vote["threshold"], str) and n_classes == 2


def _subject_means(windows: WindowScores) -> dict[str, torch.Tensor]:
    results = vote_subjects(*windows, Vote())
    return {
        "probabilities": torch.tensor(results.probabilities),
        "labels": torch.tensor(results.label),
    }
