"""Pretraining the encoder of one fold."""

import torch

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.probe import LinearProbe
from eegad.evaluation.metric import SubjectVote
from eegad.evaluation.scores import positive_class
from eegad.evaluation.voting import Vote
from eegad.models.recipe import Recipe
from eegad.pretraining.base import Objective
from eegad.settings.jobs import PretrainSettings
from eegad.training.fold.components import build, build_callbacks, build_model
from eegad.training.fold.outputs import finish_fold, save_checkpoint
from eegad.training.fold.runner import FoldTask
from eegad.training.pretraining_people import downstream_datasets, pretraining_ids
from eegad.training.seen import remember
from eegad.training.spec import JobSpec


def build_objective(spec: JobSpec[PretrainSettings]) -> Objective:
    encoder = build_model(spec.settings, spec.cohort.channels, spec.cohort.sfreq, 2)
    return build("objective", spec.settings.objective, encoder)


def pretrain_fold(task: FoldTask[PretrainSettings]) -> None:
    spec, runner = task.spec, task.runner
    torch.manual_seed(runner.seed)
    objective, ids = build_objective(spec), pretraining_ids(spec, task.fold)
    objective.encoder.initialize()
    objective.recipe = Recipe.of(spec.settings.optim)
    rates = objective.encoder.window_rates
    callbacks = build_callbacks(spec.settings.active_callbacks().items())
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
    votes = SubjectVote(len(cohort.classes), Vote(), positive_class(cohort.classes), datasets)
    fitted_on = task.windows.dataset((s.id for s in train), rates=rates)
    scored_on = task.windows.dataset(task.fold.val, rates=rates)
    return [LinearProbe(fitted_on, scored_on, votes, probe.every, probe.max_windows)]
