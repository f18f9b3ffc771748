"""A job that tests saved checkpoints on a dataset, without training."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.data.seen_datasets import seen_in, seen_notes
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.provenance.reuse import Reuse
from eegad.settings.jobs import EvaluateSettings, Named
from eegad.startup import large_imports
from eegad.training.cohorts import require_windows, without
from eegad.training.job.invocation import Invocation
from eegad.training.job.lifecycle import run_job
from eegad.training.seen import admit_seen, already_seen
from eegad.training.spec import FoldFunction, JobSpec


def evaluate(
    cfg: Mapping[str, Any] | EvaluateSettings, folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Test `cfg["checkpoint"]` on every subject of its classes; several folds are averaged."""
    return run_job("evaluate", EvaluateSettings, _specify, cfg, Path(folder), how or Invocation())


def _specify(settings: EvaluateSettings, folder: Path, _: bool) -> JobSpec[EvaluateSettings]:
    with large_imports():
        from eegad.models.checkpoint import find_checkpoints, load_checkpoint
        from eegad.training.fold.runner import check_trainer_options

    check_trainer_options(settings.trainer)
    paths = find_checkpoints(settings.checkpoint)
    checkpoints = [load_checkpoint(path) for path in paths]
    saved, cache, reuse = checkpoints[0], settings.paths.cache, Reuse(settings.resume == "any")
    data = settings.data.with_options(
        preprocessing=settings.data.preprocessing | saved.preprocessing,
        window=saved.window,
        overlap=saved.overlap,
        cross_boundaries=saved.cross_boundaries,
    )
    labels = list_cohort(data.given(), cache, labelled=False).classes
    if not (shared := [name for name in saved.classes if name in labels]):
        raise EegadError(
            f"No subject is labelled {' or '.join(saved.classes)}, the checkpoint's classes. "
            "To score unlabelled recordings, use `eegad predict`."
        )
    listed = list_cohort(data.given() | {"classes": shared}, cache, False, reuse)
    cohort = require_windows(replace(prepare_cohort(listed), classes=saved.classes), data)

    known = [one for checkpoint in checkpoints for one in checkpoint.seen]
    seen = already_seen(seen_in(known, cohort), cohort.subjects)
    if settings.skip_seen and 0 < len(seen) < len(cohort.subjects):
        cohort = without(cohort, seen)
        notes = [f"{len(seen)} subjects that the model has seen are left out."]
    else:
        partly = len(seen) < len(cohort.subjects)
        fix = "Leave them out with skip_seen=true" if partly else "Choose other data"
        notes = admit_seen(seen, settings.checkpoint, settings.allow_seen, fix)
    notes += seen_notes(saved.seen)
    if len(shared) < len(saved.classes):
        notes.append(f"The data has only {', '.join(shared)}, so read accuracy and not F1.")
    if saved.simulated and not cohort.simulated:
        notes.append("The model was trained on simulated data.")

    threshold = saved.vote.threshold and fmean(c.vote.threshold or 0 for c in checkpoints)
    settings = settings.changed(
        model=Named(name=saved.name),
        split=Named(name="all"),
        vote=settings.vote.changed(rule=saved.vote.rule, threshold=threshold, keep=saved.vote.keep),
        data=data.with_options(classes=saved.classes),
    )
    kinds = {type(layer) for layer in saved.model.modules()}
    roots = [
        "eegad.training.fold.evaluation",
        *(
            f"{k.__module__}.{k.__name__}"
            for k in kinds
            if k.__module__.partition(".")[0] != "braindecode"
        ),
    ]
    fold = Fold(0, 0, (), (), tuple(subject.id for subject in cohort.subjects))
    spec = JobSpec(
        "evaluate",
        settings,
        folder,
        cohort,
        [fold],
        _prepare,
        roots,
        listed.store.code,
        reuse,
        notes,
    )
    spec.iterative = saved.model.iterative
    spec.use_sources(paths)
    return spec


def _prepare(_: JobSpec[EvaluateSettings]) -> FoldFunction:
    from eegad.training.fold.evaluation import evaluate_fold

    return evaluate_fold
