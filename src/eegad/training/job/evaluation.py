"""Testing saved checkpoints on a dataset, without training."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.training.job.lifecycle import run_job
from eegad.training.job.results import finish_fold, write_windows
from eegad.training.job.tracking import Invocation
from eegad.training.seen import admit_seen, already_seen
from eegad.training.spec import JobSpec, require_windows, without

if TYPE_CHECKING:
    from eegad.data.window_dataset import CohortWindows
    from eegad.training.fold.runner import FoldRunner


def evaluate(
    cfg: dict[str, Any], folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Test `cfg["checkpoint"]` on every subject of its classes; several folds are averaged."""
    return run_job("evaluate", cfg, Path(folder), _plan, f"{__name__}.test_fold", how)


def _plan(cfg: dict[str, Any], folder: Path) -> JobSpec:
    from eegad.models.checkpoint import find_checkpoints, load_checkpoint
    from eegad.training.fold.runner import check_trainer_options
    from eegad.training.job.pretrained import use_sources

    check_trainer_options(cfg["trainer"])
    paths = find_checkpoints(cfg["checkpoint"])
    checkpoints = [load_checkpoint(path) for path in paths]
    saved = checkpoints[0]
    data = cfg["data"] | {
        "preprocessing": cfg["data"]["preprocessing"] | saved.preprocessing,
        **{key: getattr(saved, key) for key in ("window", "overlap", "cross_boundaries")},
    }
    cache = cfg["paths"]["cache"]
    labels = list_cohort(data, cache, labelled=False).classes
    if not (shared := [name for name in saved.classes if name in labels]):
        raise EegadError(
            f"No subject is labelled {' or '.join(saved.classes)}, the checkpoint's classes. "
            "To score unlabelled recordings, use `eegad predict`."
        )
    cohort = prepare_cohort(list_cohort(data | {"classes": shared}, cache, labelled=False))
    cohort = require_windows(replace(cohort, classes=saved.classes), data)

    seen = already_seen((one for c in checkpoints for one in c.seen), cohort.subjects)
    if cfg["skip_seen"] and 0 < len(seen) < len(cohort.subjects):
        cohort = without(cohort, seen)
        notes = [f"{len(seen)} subjects that the model has seen are left out."]
    else:
        partly = len(seen) < len(cohort.subjects)
        fix = "Leave them out with skip_seen=true" if partly else "Choose other data"
        notes = admit_seen(seen, Path(cfg["checkpoint"]), cfg["allow_seen"], fix)
    if len(shared) < len(saved.classes):
        notes.append(f"The data has only {', '.join(shared)}, so read accuracy and not F1.")
    if saved.simulated and not cohort.simulated:
        notes.append("The model was trained on simulated data.")

    vote = saved.vote
    if vote.threshold is not None:
        vote = replace(vote, threshold=float(np.mean([c.vote.threshold or 0 for c in checkpoints])))
    described = {"model": {"name": saved.name}, "split": {"name": "all"}, "vote": asdict(vote)}
    fold = Fold(0, 0, (), (), tuple(subject.id for subject in cohort.subjects))
    cfg = cfg | described | {"data": data | {"classes": saved.classes}}
    spec = JobSpec(cfg, folder, cohort, [fold], notes, iterative=saved.model.iterative)
    use_sources(spec, paths)
    return spec


def test_fold(runner: "FoldRunner", windows: "CohortWindows") -> None:
    from eegad.models.checkpoint import load_checkpoint

    spec, trainer, parts = runner.spec, runner.trainer([]), []
    for path in spec.sources:
        model = load_checkpoint(path).model
        parts.append(
            runner.test(trainer, model, windows.dataset(runner.fold.test, model.features()))
        )
    if trainer.is_global_zero:
        probabilities = np.mean([part.probabilities for part in parts], axis=0)
        write_windows(spec, runner.position, probabilities, parts[0].subjects)
        finish_fold(
            spec,
            runner.position,
            threshold=spec.cfg["vote"]["threshold"],
            parameters=model.size() * len(parts),
            seconds=0,
            device=str(runner.hardware),
        )
