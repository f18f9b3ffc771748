"""The checks that need torch, made before anything slow is done or anything is moved."""

from pathlib import Path
from typing import Any

from eegad.config.jobs import FitSettings, PretrainSettings, TrainSettings
from eegad.config.plugins import resolve as find_class
from eegad.data.amplitudes import amplitude_notes
from eegad.data.repeats import repeat_notes
from eegad.data.seen import admit_seen, already_seen, seen_in, seen_notes
from eegad.errors import EegadError
from eegad.models.base import Classifier, SignalClassifier
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.layers.repeated import recomputable_layers
from eegad.models.recipe import Recipe
from eegad.preprocessing.names import STANDARD
from eegad.provenance.code import code_of
from eegad.training.arguments import check_trainer_options, unused_options
from eegad.training.components import (
    build_augment,
    build_callbacks,
    build_metrics,
    build_model,
    build_objective,
    resolved_model,
)
from eegad.training.devices.hardware import resolve
from eegad.training.own_code import check_own_model
from eegad.training.resuming import find_resume_point
from eegad.training.sharing import check_fold_jobs
from eegad.training.spec import JobSpec

# Options that change what the weights mean without changing their shapes.
_MEANING = (
    "n_heads",
    "normalize",
    "router",
    "sequence",
    "scales",
    "patch_lengths",
    "patch_length",
    "stride",
    "network",
)


def check_before_preprocessing(settings: FitSettings, n_classes: int) -> None:
    """The model is tried too where its channels are known in advance."""
    _check_recipe(settings)
    steps = settings.data.preprocessing
    if steps.get("channels") == "standard" and steps.get("sfreq") and settings.data.window <= 60:
        _check_model(settings, build_model(settings, STANDARD, steps["sfreq"], n_classes))
    code_of(*settings.targets())  # read now, since the user may edit while the job preprocesses


def check_job(spec: JobSpec[Any]) -> None:
    """Refuse a job that cannot run, and note in `spec` what only its model can tell."""
    if isinstance(spec.settings, TrainSettings):
        _check_supervised(spec)
    elif isinstance(spec.settings, PretrainSettings):
        _check_recipe(spec.settings)
        spec.notes += _check_model(spec.settings, build_objective(spec).encoder)
        spec.notes += unused_options(spec.settings.trainer, validates=False)
    else:
        spec.notes += unused_options(spec.settings.trainer, validates=False)
        check_fold_jobs(spec)
        return
    check_fold_jobs(spec)
    spec.resume_points = find_resume_point(spec)


def _check_supervised(spec: JobSpec[TrainSettings]) -> None:
    settings, cohort = spec.settings, spec.cohort
    _check_recipe(settings)
    model = build_model(settings, cohort.channels, cohort.sfreq, len(cohort.classes))
    spec.iterative = model.iterative
    validates = spec.folds[0].val and settings.trainer.limit_val_batches != 0
    spec.notes += _check_model(settings, model)
    spec.notes += unused_options(settings.trainer, bool(validates and model.iterative))
    if model.pools_validation and spec.folds[0].val:
        spec.notes.append(
            "This model cross-validates over the training and validation people together."
        )
    elif model.iterative and not validates and settings.select.weights == "best":
        spec.notes.append("Nothing was validated, so the last epoch's weights were tested.")
    if spec.encoder_stage:
        check_job(spec.encoder_stage)
    if settings.pretrained:
        _check_encoders(spec, model)
    else:
        _check_published_weights(spec, model)
    spec.notes += repeat_notes(cohort)
    if isinstance(model, SignalClassifier) and model.normalize == "none":
        spec.notes += amplitude_notes(cohort)


def _check_model(settings: FitSettings, model: Classifier) -> list[str]:
    """Try the model with what is built around it. Returns notes."""
    build_augment(settings.data.augment, model)
    if settings.trainer.recompute and model.iterative:
        recomputable_layers(model)
    if isinstance(settings, TrainSettings):
        build_metrics(settings.metrics, model.n_classes).minimizes(settings.select.monitor)
    return check_own_model(model, settings)


def _check_recipe(settings: FitSettings) -> None:
    if settings.debugging and settings.ckpt_path:
        raise EegadError("A debug run starts afresh and keeps nothing. Remove ckpt_path.")
    check_trainer_options(settings.trainer)
    iterative = find_class(resolved_model(settings.model).target, "model._target_").iterative
    processes = resolve(settings.trainer, iterative).world_size
    if 2 * processes > settings.data.batch_size:
        raise EegadError(
            f"data.batch_size is shared by {processes} processes. "
            f"Raise it to {2 * processes} or more."
        )
    Recipe.of(settings.optim).check()
    build_callbacks(settings.active_callbacks(pretrained=True).items())


def _check_encoders(spec: JobSpec[TrainSettings], model: Classifier) -> None:
    """Check that each fold's encoder fits the model, and has not seen the fold's test people."""
    seen: list[str] = []
    for path in dict.fromkeys(spec.sources):
        source = load_checkpoint(path, allow_encoder=True)
        _require_fit(path, source, model, spec)
        for own, fold in zip(spec.sources, spec.folds, strict=True):
            if own == path:
                seen += already_seen(seen_in(source.seen, spec.cohort), spec.subjects(fold.test))
    given, allowed = Path(str(spec.settings.pretrained)), spec.settings.allow_seen
    fix = "Pretrain with this run's split and seed, so that it uses the training people only"
    spec.notes += admit_seen(sorted(set(seen)), given, allowed, fix) + seen_notes(source.seen)
    if source.simulated and not spec.cohort.simulated:
        spec.notes.append("The encoder was pretrained on simulated data.")


def _check_published_weights(spec: JobSpec[TrainSettings], model: Classifier) -> None:
    """The same check for the weights that the model itself loads."""
    known = model.initial_seen()
    tested = spec.subjects(member for fold in spec.folds for member in fold.test)
    seen = already_seen(seen_in(known, spec.cohort), tested)
    source, allowed = Path(f"model={spec.settings.model.name}"), spec.settings.allow_seen
    spec.notes += admit_seen(seen, source, allowed, "Choose other data") + seen_notes(known)


def _require_fit(
    path: Path, source: Checkpoint, model: Classifier, spec: JobSpec[TrainSettings]
) -> None:
    if not isinstance(model, SignalClassifier):
        raise EegadError(f"model={spec.settings.model.name} has no encoder. Remove pretrained=.")
    if type(source.model) is not type(model):
        raise EegadError(
            f"pretrained={path} holds {type(source.model).__name__}, not {type(model).__name__}. "
            f"Use model={source.name}."
        )
    assert isinstance(source.model, SignalClassifier)
    theirs, ours = source.model.encoder_state(), model.encoder_state()
    misfits = [
        k
        for k in theirs | ours
        if k not in theirs or k not in ours or theirs[k].shape != ours[k].shape
    ]
    differences = [
        (f"model.{key}", value, model.hparams.get(key))
        for key, value in source.model.hparams.items()
        if key in spec.settings.model.options and (misfits or key in _MEANING)
    ]
    differences += (
        []
        if model.any_layout
        else [
            ("data.preprocessing.channels", source.channels, spec.cohort.channels),
            ("data.preprocessing.sfreq", source.sfreq, spec.cohort.sfreq),
            *([("data.window", source.window, spec.settings.data.window)] if misfits else []),
        ]
    )
    lines = [
        f"{key} is {there} there and {here} here"
        for key, there, here in differences
        if there != here
    ]
    if misfits:
        lines.append(f"{len(misfits)} weights are missing or differ in shape, such as {misfits[0]}")
    if lines:
        listed = "".join(f"\n  {line}" for line in lines)
        raise EegadError(f"pretrained={path} does not fit this run. Use its settings:{listed}")
