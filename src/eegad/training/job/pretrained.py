"""`pretrained=`: starting from another checkpoint's encoder."""

from pathlib import Path

from eegad.data.seen_datasets import seen_in, seen_notes
from eegad.errors import EegadError
from eegad.models.base import Classifier, SignalClassifier
from eegad.models.checkpoint import Checkpoint, find_checkpoints, load_checkpoint
from eegad.settings.jobs import TrainSettings
from eegad.training.seen import admit_seen, already_seen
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


def use_encoders(spec: JobSpec[TrainSettings], given: Path) -> None:
    """Give each fold its encoder."""
    paths = find_checkpoints(given)
    if len(paths) not in (1, len(spec.folds)):
        raise EegadError(
            f"pretrained={given} holds {len(paths)} folds and this run has {len(spec.folds)}. "
            "Use the same split for both, or name one model.ckpt."
        )
    spec.use_sources(paths * (len(spec.folds) // len(paths)))


def check_encoders(spec: JobSpec[TrainSettings], model: Classifier) -> None:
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


def check_published_weights(spec: JobSpec[TrainSettings], model: Classifier) -> None:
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
