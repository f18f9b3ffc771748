"""Training, choosing and testing the model of one fold."""

from functools import partial
from typing import Any

import torch

from eegad.data.seen_datasets import seen_in
from eegad.evaluation.metric import SubjectVote, WindowScores
from eegad.evaluation.scores import positive_class
from eegad.evaluation.threshold import choose_threshold
from eegad.evaluation.voting import Vote, vote_subjects
from eegad.features.reference import describe_cohort
from eegad.models.base import Classifier, SignalClassifier
from eegad.models.checkpoint import load_checkpoint
from eegad.models.cost import measure_cost
from eegad.settings.jobs import TrainSettings
from eegad.settings.recipe import SelectSettings
from eegad.training.fold.components import build_callbacks, build_model
from eegad.training.fold.fitting import fit_classifier
from eegad.training.fold.outputs import finish_fold, save_checkpoint, write_windows
from eegad.training.fold.runner import FoldTask
from eegad.training.seen import admit_seen, already_seen, remember
from eegad.training.spec import JobSpec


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
    if not fitted.trainer.is_global_zero:
        return

    save_checkpoint(
        task,
        model,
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
    finish_fold(
        task,
        epochs=fitted.epochs,
        selected_epoch=fitted.selected_epoch,
        threshold=model.votes.vote.threshold,
        summary=model.summary(),
        scores={f"val/{name}": value for name, value in scores.items()},
        parameters=model.size(),
        seconds=fitted.seconds,
        cost=measure_cost(model) if task.position == 0 else None,
    )


def _starting_model(task: FoldTask[TrainSettings]) -> tuple[Classifier, list[dict[str, Any]]]:
    """The fold's untrained model, and whom its pretrained encoder has seen."""
    spec, cohort, vote = task.spec, task.spec.cohort, task.spec.settings.vote
    torch.manual_seed(task.runner.seed)
    model = build_model(spec.settings, cohort.channels, cohort.sfreq, len(cohort.classes))
    model.votes = SubjectVote(
        model.n_classes,
        Vote(vote.rule, vote.fixed_threshold, vote.keep),
        positive_class(cohort.classes),
        [subject.dataset for subject in cohort.subjects],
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
