"""A pretraining job."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.errors import EegadError
from eegad.training.job.lifecycle import run_job
from eegad.training.job.pretraining_people import pretraining_folds, pretraining_ids
from eegad.training.job.tracking import Invocation
from eegad.training.job.training import check_model
from eegad.training.spec import JobSpec, require_windows


def pretrain(
    cfg: dict[str, Any], folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Pretrain an encoder into `folder`; `cfg` comes from `compose("pretrain", overrides)`."""
    return run_job(
        "pretrain", cfg, Path(folder), _plan, "eegad.training.fold.pretraining.pretrain_fold", how
    )


def _plan(cfg: dict[str, Any], folder: Path) -> JobSpec:
    listed = list_cohort(cfg["data"], cfg["paths"]["cache"], labelled=False)
    check_model(cfg, 2)
    cohort = require_windows(prepare_cohort(listed), cfg["data"])
    found = sorted({subject.label for subject in cohort.subjects if subject.label})
    cohort = replace(cohort, classes=cfg["downstream"]["classes"] or cohort.classes or found)
    spec = JobSpec(cfg, folder, cohort, pretraining_folds(cfg, cohort))
    if not all(pretraining_ids(spec, fold) for fold in spec.folds):
        raise EegadError("downstream.pretrain=false leaves no data to pretrain on. Add a dataset.")
    if cfg["split"]["name"] == "none" and cfg["downstream"]["pretrain"]:
        spec.notes.append(
            "The encoder saw every subject, so it cannot be tested on this data. Add the split and "
            "seed of the later training run to pretrain on its training people only."
        )

    from eegad.training.fold.pretraining import build_objective
    from eegad.training.fold.runner import find_resume_point

    build_objective(spec)
    spec.resume_points = find_resume_point(spec)
    return spec
