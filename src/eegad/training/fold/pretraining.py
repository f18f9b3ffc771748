"""Pretraining the encoder of one fold."""

import torch

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.probe import LinearProbe
from eegad.data.datamodule import FoldData
from eegad.data.window_dataset import CohortWindows
from eegad.evaluation.metric import SubjectVote
from eegad.evaluation.scores import positive_class
from eegad.evaluation.voting import Vote
from eegad.models.recipe import Recipe
from eegad.pretraining.base import Objective
from eegad.settings.data import Batching
from eegad.training.fold.runner import FoldRunner, build, configured_callbacks
from eegad.training.fold.supervised import build_model, describe
from eegad.training.job.pretraining_people import downstream_datasets, pretraining_ids
from eegad.training.job.results import finish_fold
from eegad.training.seen import remember
from eegad.training.spec import JobSpec


def build_objective(spec: JobSpec) -> Objective:
    encoder = build_model(spec.cfg, spec.cohort.channels, spec.cohort.sfreq, 2)
    return build("objective", spec.cfg["objective"], encoder)


def pretrain_fold(runner: FoldRunner, windows: CohortWindows) -> None:
    spec, cfg = runner.spec, runner.spec.cfg
    torch.manual_seed(runner.seed)
    objective, ids = build_objective(spec), pretraining_ids(spec, runner.fold)
    objective.encoder.initialize()
    objective.recipe = Recipe(**cfg["optim"])
    trainer = runner.trainer([*configured_callbacks(cfg), *_probe(runner, windows)])
    runner.fit(
        trainer,
        objective,
        FoldData(windows.dataset(ids), None, Batching.parse(cfg["data"]), runner.seed),
    )
    if not trainer.is_global_zero:
        return
    objective.load_state_dict(final_weights(trainer, objective))
    seen = remember(spec.subjects(ids))
    describe(spec, objective.encoder, vote=Vote(), seen=seen, kind="encoder").save(
        runner.folder / "model.ckpt"
    )
    history = runner.record.history
    finish_fold(
        spec,
        runner.position,
        epochs=len(history),
        selected_epoch=len(history) - 1,
        scores={name: value for row in history for name, value in row.items() if "/" in name},
        parameters=sum(p.numel() for p in objective.parameters() if p.requires_grad),
        seconds=runner.record.seconds,
        device=str(runner.hardware),
    )


def _probe(runner: FoldRunner, windows: CohortWindows) -> list[LinearProbe]:
    spec, cohort, options = runner.spec, runner.spec.cohort, runner.spec.cfg["probe"]
    downstream = downstream_datasets(spec.cfg, cohort)
    train = [
        s
        for s in spec.subjects(runner.fold.train)
        if s.dataset in downstream and s.label in cohort.classes
    ]
    if not (
        options["every"] and runner.fold.val and {s.label for s in train} == set(cohort.classes)
    ):
        return []
    datasets = [subject.dataset for subject in cohort.subjects]
    votes = SubjectVote(len(cohort.classes), Vote(), positive_class(cohort.classes), datasets)
    rows = windows.dataset(s.id for s in train), windows.dataset(runner.fold.val)
    return [LinearProbe(*rows, votes, **options)]
