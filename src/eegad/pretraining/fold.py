"""Pretraining the encoder of one fold."""

import torch

from eegad.callbacks.averaging import final_weights
from eegad.callbacks.probe import LinearProbe
from eegad.data.datamodule import FoldData
from eegad.data.rows import CohortWindows
from eegad.evaluation.metric import SubjectVote
from eegad.evaluation.scores import positive_class
from eegad.evaluation.voting import Vote
from eegad.models.recipe import Recipe
from eegad.pretraining.base import Objective
from eegad.pretraining.people import downstream_datasets, pretraining_ids
from eegad.training.engine import Engine, build, configured_callbacks
from eegad.training.plan import Plan
from eegad.training.results import finish_fold
from eegad.training.seen import remember
from eegad.training.supervised import build_model, describe


def build_objective(plan: Plan) -> Objective:
    encoder = build_model(plan.cfg, plan.cohort.channels, plan.cohort.sfreq, 2)
    return build("objective", plan.cfg["objective"], encoder)


def pretrain_fold(engine: Engine, windows: CohortWindows) -> None:
    plan, cfg = engine.plan, engine.plan.cfg
    torch.manual_seed(engine.seed)
    objective, ids = build_objective(plan), pretraining_ids(plan, engine.fold)
    objective.encoder.initialize()
    objective.recipe = Recipe(**cfg["optim"])
    trainer = engine.trainer([*configured_callbacks(cfg), *_probe(engine, windows)])
    engine.fit(trainer, objective, FoldData(windows.rows(ids), None, cfg["data"], engine.seed))
    if not trainer.is_global_zero:
        return
    objective.load_state_dict(final_weights(trainer, objective))
    seen = remember(plan.subjects(ids))
    describe(plan, objective.encoder, vote=Vote(), seen=seen, kind="encoder").save(
        engine.folder / "model.ckpt"
    )
    history = engine.record.history
    finish_fold(
        plan,
        engine.position,
        epochs=len(history),
        selected_epoch=len(history) - 1,
        scores={name: value for row in history for name, value in row.items() if "/" in name},
        parameters=sum(p.numel() for p in objective.parameters() if p.requires_grad),
        seconds=engine.record.seconds,
        device=str(engine.hardware),
    )


def _probe(engine: Engine, windows: CohortWindows) -> list[LinearProbe]:
    plan, cohort, options = engine.plan, engine.plan.cohort, engine.plan.cfg["probe"]
    downstream = downstream_datasets(plan.cfg, cohort)
    train = [
        s
        for s in plan.subjects(engine.fold.train)
        if s.dataset in downstream and s.label in cohort.classes
    ]
    if not (
        options["every"] and engine.fold.val and {s.label for s in train} == set(cohort.classes)
    ):
        return []
    datasets = [subject.dataset for subject in cohort.subjects]
    votes = SubjectVote(len(cohort.classes), Vote(), positive_class(cohort.classes), datasets)
    rows = windows.rows(s.id for s in train), windows.rows(engine.fold.val)
    return [LinearProbe(*rows, votes, **options)]
