"""A pretraining job."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eegad.data.loading import list_cohort, prepare_cohort
from eegad.errors import EegadError
from eegad.pretraining.people import pretraining_folds, pretraining_ids
from eegad.training.job import run_job
from eegad.training.plan import Plan, require_windows
from eegad.training.planning import check_model
from eegad.training.tracking import Invocation


def pretrain(
    cfg: dict[str, Any], folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Pretrain an encoder into `folder`; `cfg` comes from `compose("pretrain", overrides)`."""
    return run_job(
        "pretrain", cfg, Path(folder), _plan, "eegad.pretraining.fold.pretrain_fold", how
    )


def _plan(cfg: dict[str, Any], folder: Path) -> Plan:
    roll = list_cohort(cfg["data"], cfg["paths"]["cache"], labelled=False)
    check_model(cfg, 2)
    cohort = require_windows(prepare_cohort(roll), cfg["data"])
    found = sorted({subject.label for subject in cohort.subjects if subject.label})
    cohort = replace(cohort, classes=cfg["downstream"]["classes"] or cohort.classes or found)
    plan = Plan(cfg, folder, cohort, pretraining_folds(cfg, cohort))
    if not all(pretraining_ids(plan, fold) for fold in plan.folds):
        raise EegadError("downstream.pretrain=false leaves no data to pretrain on. Add a dataset.")
    if cfg["split"]["name"] == "none" and cfg["downstream"]["pretrain"]:
        plan.notes.append(
            "The encoder saw every subject, so it cannot be tested on this data. Add the split and "
            "seed of the later training run to pretrain on its training people only."
        )

    from eegad.pretraining.fold import build_objective
    from eegad.training.engine import find_resume_point

    build_objective(plan)
    plan.resume_points = find_resume_point(plan)
    return plan
