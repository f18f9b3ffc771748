"""A training job. Cheap checks come first, so that bad input fails before slow work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.data.cohort import Cohort, Member
from eegad.data.cohort_loader import CohortListing, list_cohort, prepare_cohort
from eegad.data.sites import site_notes
from eegad.errors import EegadError, suggestion
from eegad.files import read_json, require_format
from eegad.provenance.reuse import Reuse
from eegad.settings.jobs import TrainSettings
from eegad.startup import large_imports
from eegad.training.cohorts import require_windows, split_cohort, without
from eegad.training.job.encoder_stage import add_encoder_stage
from eegad.training.job.invocation import Invocation
from eegad.training.job.lifecycle import run_job
from eegad.training.spec import FoldFunction, JobSpec


def train(
    cfg: Mapping[str, Any] | TrainSettings, folder: Path | str, how: Invocation | None = None
) -> dict[str, float]:
    """Train, test and report into `folder`, and return the metrics.

    `cfg` comes from `eegad.entry.compose("train", overrides)`.
    """
    return run_job("train", TrainSettings, specify_training, cfg, Path(folder), how or Invocation())


def specify_training(
    settings: TrainSettings, folder: Path, check_first: bool = True
) -> JobSpec[TrainSettings]:
    settings, selected = _apply_selection(settings)
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(_own_data(settings), settings.paths.cache, reuse=reuse)
    settings.check_classes(listed.classes)
    split_cohort(settings.split, listed, settings.seed)
    excluded = _excluded(settings.exclude, listed)
    if check_first:
        with large_imports():
            from eegad.training.job.model_checks import check_before_preprocessing

        check_before_preprocessing(settings, len(listed.classes))

    cohort, left_out = prepare_cohort(listed), []
    for ids, why in ((excluded, "are excluded"), (selected, "chose the channels and are left out")):
        cohort, people = _leave_out(cohort, ids, why)
        left_out += people
    cohort = require_windows(cohort, settings.data)
    folds = split_cohort(settings.split, cohort, settings.seed)
    roots = ["eegad.training.fold.supervised", *settings.targets()]
    spec = JobSpec(
        "train", settings, folder, cohort, folds, _prepare, roots, listed.store.code, reuse
    )
    spec.notes += site_notes(cohort.subjects, settings.split.by, settings.split.name == "site")
    if settings.pretraining.objective:
        add_encoder_stage(spec, left_out)
    elif settings.pretrained:
        from eegad.training.job.pretrained import use_encoders

        use_encoders(spec, settings.pretrained)
    return spec


def _prepare(spec: JobSpec[TrainSettings]) -> FoldFunction:
    with large_imports():
        from eegad.training.fold.components import build_model
        from eegad.training.fold.supervised import train_fold
        from eegad.training.job.model_checks import check_training
        from eegad.training.job.pretrained import check_encoders, check_published_weights
        from eegad.training.job.resume_point import find_resume_point

    settings, cohort = spec.settings, spec.cohort
    check_training(settings)
    model = build_model(settings, cohort.channels, cohort.sfreq, len(cohort.classes))
    spec.iterative = model.iterative
    validates = spec.folds[0].val and settings.trainer.limit_val_batches != 0
    if model.pools_validation and spec.folds[0].val:
        spec.notes.append(
            "This model cross-validates over the training and validation people together."
        )
    elif model.iterative and not validates and settings.select.weights == "best":
        spec.notes.append("Nothing was validated, so the last epoch's weights were tested.")
    if spec.encoder_stage:
        spec.encoder_stage.prepare(spec.encoder_stage)
    if settings.pretrained:
        check_encoders(spec, model)
    else:
        check_published_weights(spec, model)
    spec.resume_points = find_resume_point(spec)
    return train_fold


def _own_data(settings: TrainSettings) -> dict[str, Any]:
    """The `data` config without the options of datasets that are only pretrained on."""
    data = settings.data.given()
    others = set(settings.pretraining.datasets or ()) - set(data.get("datasets") or ())
    if "options" not in data:
        return data
    return data | {"options": {k: v for k, v in data["options"].items() if k not in others}}


def _excluded(names: tuple[str, ...], listed: CohortListing) -> set[str]:
    known = {name for member in listed.roster for name in (member.id, member.name)}
    if unknown := sorted(set(names) - known):
        raise EegadError(
            f"exclude names {', '.join(unknown)}, which the data does not have."
            f"{suggestion(unknown[0], known)} Subjects are named like {listed.roster[0].name}."
        )
    return {member.id for member in listed.roster if {member.id, member.name} & set(names)}


def _leave_out(cohort: Cohort, ids: set[str], why: str) -> tuple[Cohort, list[Member]]:
    """The cohort without the people behind these ids, and those people, of any class."""
    people = {member.person for member in cohort.roster if member.id in ids}
    members = [member for member in cohort.roster if member.person in people]
    subjects = [subject for subject in cohort.subjects if subject.person in people]
    if subjects:
        cohort = without(cohort, (member.id for member in members))
        cohort.notes.append(f"{len(subjects)} subjects {why}: {', '.join(s.id for s in subjects)}.")
    # Those who chose the channels may be in a dataset that is only pretrained on.
    unlisted = (i.partition("/") for i in sorted(ids - {member.id for member in members}))
    strangers = [Member(dataset, name, f"{dataset}/{name}", None) for dataset, _, name in unlisted]
    return cohort, [*members, *subjects, *strangers]


def _apply_selection(settings: TrainSettings) -> tuple[TrainSettings, set[str]]:
    """The settings with the channels that `eegad channels` chose, and whom it chose them on."""
    if not (path := settings.selection):
        return settings, set()
    path = path / "selection.json" if path.is_dir() else path
    choice = read_json(path)
    require_format(path, choice.get("format") if isinstance(choice, dict) else None, 1)
    if not (choice.get("channels") and choice.get("subjects")):
        raise EegadError(f"{path} lists no channels and subjects. Write it with `eegad channels`.")
    if "picks" in settings.model.options:
        settings = settings.changed(model=settings.model.with_options(picks=choice["channels"]))
    else:
        steps = settings.data.preprocessing | {"channels": choice["channels"]}
        settings = settings.changed(data=settings.data.with_options(preprocessing=steps))
    return settings, set(choice["subjects"])
