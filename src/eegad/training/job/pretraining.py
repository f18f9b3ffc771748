"""A pretraining job."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eegad.config_folders import user_folders
from eegad.data.cohort import Cohort
from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.provenance.code import Code
from eegad.provenance.reuse import Reuse
from eegad.settings.jobs import PretrainSettings
from eegad.startup import large_imports
from eegad.training.cohorts import require_windows
from eegad.training.job.invocation import Invocation
from eegad.training.job.lifecycle import run_job
from eegad.training.pretraining_people import (
    downstream_datasets,
    pretraining_folds,
    pretraining_ids,
)
from eegad.training.spec import FoldFunction, JobSpec

# The overrides that fine-tuning must repeat: what the encoder is, and whom it has seen.
_CARRIED = re.compile(
    r"[+~]*(model|split|seed|paths|imports|trainer|logger"
    r"|data(?!\.(batch_size|drop_last|group_size|max_windows)))[.=]"
)


def pretrain(
    cfg: Mapping[str, Any] | PretrainSettings, folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Pretrain an encoder into `folder`; `cfg` comes from `compose("pretrain", overrides)`."""
    how = how or Invocation()
    return run_job("pretrain", PretrainSettings, partial(_specify, how), cfg, Path(folder), how)


def pretraining_spec(
    settings: PretrainSettings,
    folder: Path,
    cohort: Cohort,
    folds: list[Fold],
    store_code: Code,
    reuse: Reuse,
) -> JobSpec[PretrainSettings]:
    roots = ["eegad.training.fold.pretraining", *settings.targets()]
    return JobSpec("pretrain", settings, folder, cohort, folds, _prepare, roots, store_code, reuse)


def _specify(
    how: Invocation, settings: PretrainSettings, folder: Path, check_first: bool
) -> JobSpec[PretrainSettings]:
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(settings.data.given(), settings.paths.cache, False, reuse)
    if check_first:
        with large_imports():
            from eegad.training.job.model_checks import check_before_preprocessing

        check_before_preprocessing(settings, 2)
    cohort = require_windows(prepare_cohort(listed), settings.data)
    found = sorted({subject.label for subject in cohort.subjects if subject.label})
    cohort = replace(cohort, classes=list(settings.downstream.classes or cohort.classes or found))
    folds = pretraining_folds(settings, cohort)
    spec = pretraining_spec(settings, folder, cohort, folds, listed.store.code, reuse)
    if not all(pretraining_ids(spec, fold) for fold in folds):
        raise EegadError("downstream.pretrain=false leaves no data to pretrain on. Add a dataset.")
    if _saw_everyone(settings):
        spec.notes.append(
            "The encoder saw every subject, so it cannot be tested on this data. Add the split and "
            "seed of the later training run to pretrain on its training people only."
        )
    spec.next_command = _fine_tuning_command(spec, how)
    return spec


def _prepare(spec: JobSpec[PretrainSettings]) -> FoldFunction:
    from eegad.training.fold.pretraining import build_objective, pretrain_fold
    from eegad.training.job.model_checks import check_training
    from eegad.training.job.resume_point import find_resume_point

    check_training(spec.settings)
    build_objective(spec)
    spec.resume_points = find_resume_point(spec)
    return pretrain_fold


def _saw_everyone(settings: PretrainSettings) -> bool:
    return settings.split.name == "none" and settings.downstream.pretrain


def _fine_tuning_command(spec: JobSpec[PretrainSettings], how: Invocation) -> str:
    """The command that fine-tunes this encoder on the labelled part of the same data."""
    settings, cohort = spec.settings, spec.cohort
    chosen = {"model": how.choices.get("model") or settings.model.name}
    labelled = downstream_datasets(settings.downstream, cohort)
    unused = {name for name in cohort.datasets if name not in labelled} if labelled else set()
    if _saw_everyone(settings) or settings.split.name != "none":
        chosen["split"] = how.choices.get("split") or settings.split.name
    if unused:
        chosen["data.datasets"] = f"[{','.join(labelled)}]"
    if settings.downstream.classes:
        chosen["data.classes"] = f"[{','.join(settings.downstream.classes)}]"
    dropped = {*chosen, "split", "trainer.max_epochs"}

    def is_carried(override: str) -> bool:
        key = override.partition("=")[0].lstrip("+")
        elsewhere = key.startswith("data.options.") and key.split(".")[2] in unused
        unsplit = key.startswith("split.") and "split" not in chosen
        return bool(_CARRIED.match(override)) and key not in dropped and not (elsewhere or unsplit)

    words = [f"{key}={value}" for key, value in chosen.items()]
    words += filter(is_carried, how.overrides)
    if not labelled:  # nothing here can be trained on
        words = [w for w in words if not re.match(r"\+*(split|data(?!\.(window|prep)))", w)]
        words.append("data=LABELLED_DATA")
    words.append(f"pretrained={spec.folder.resolve()}")
    words += [word for folder in user_folders()[:1] for word in ("--config-dir", str(folder))]
    return shlex.join(["eegad", "train", *words])
