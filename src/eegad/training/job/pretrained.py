"""Starting from another checkpoint's encoder."""

import hashlib
from pathlib import Path

from eegad.errors import EegadError
from eegad.models.base import Classifier, SignalClassifier
from eegad.models.checkpoint import Checkpoint, find_checkpoints, load_checkpoint
from eegad.training.seen import admit_seen, already_seen
from eegad.training.spec import JobSpec

# Options that change what the weights mean without changing their shapes.
_MEANING = ("n_heads", "normalize", "router", "sequence", "scales", "patch_lengths")


def use_sources(spec: JobSpec, paths: list[Path]) -> None:
    spec.sources = [path.resolve() for path in paths]
    hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in set(paths)}
    spec.source_hashes = [hashes[path] for path in paths]


def plan_pretrained(spec: JobSpec, model: Classifier) -> None:
    """Give each fold its encoder, having checked that it fits and has not seen the test people."""
    given = spec.cfg["pretrained"]
    paths = find_checkpoints(given)
    if len(paths) not in (1, len(spec.folds)):
        raise EegadError(
            f"pretrained={given} holds {len(paths)} folds and this run has {len(spec.folds)}. "
            "Use the same split for both, or name one model.ckpt."
        )
    use_sources(spec, paths * (len(spec.folds) // len(paths)))
    seen: list[str] = []
    for position, (path, fold) in enumerate(zip(spec.sources, spec.folds, strict=True)):
        if position < len(paths):
            source = load_checkpoint(path, allow_encoder=True)
            _require_fit(path, source, model, spec)
        seen += already_seen(source.seen, spec.subjects(fold.test))
    fix = "Pretrain with this run's split and seed, so that it uses the training people only"
    spec.notes += admit_seen(sorted(set(seen)), Path(given), spec.cfg["allow_seen"], fix)
    if source.simulated and not spec.cohort.simulated:
        spec.notes.append("The encoder was pretrained on simulated data.")


def load_encoder(model: Classifier, source: Checkpoint) -> None:
    model.load_state_dict(_encoder_state(source.model), strict=False)


def _encoder_state(model: Classifier) -> dict:
    return {key: value for key, value in model.state_dict().items() if not key.startswith("head.")}


def _require_fit(path: Path, source: Checkpoint, model: Classifier, spec: JobSpec) -> None:
    if not isinstance(model, SignalClassifier):
        raise EegadError(f"model={spec.cfg['model']['name']} has no encoder. Remove pretrained=.")
    if type(source.model) is not type(model):
        raise EegadError(
            f"pretrained={path} holds {type(source.model).__name__}, not {type(model).__name__}. "
            f"Use model={source.name}."
        )
    theirs, ours = _encoder_state(source.model), _encoder_state(model)
    misfits = [
        k
        for k in theirs | ours
        if k not in theirs or k not in ours or theirs[k].shape != ours[k].shape
    ]
    differences = [
        (f"model.{key}", value, model.hparams.get(key))
        for key, value in source.model.hparams.items()
        if key in spec.cfg["model"] and (misfits or key in _MEANING)
    ]
    differences += [
        ("data.preprocessing.channels", source.channels, spec.cohort.channels),
        ("data.preprocessing.sfreq", source.sfreq, spec.cohort.sfreq),
        *([("data.window", source.window, spec.cfg["data"]["window"])] if misfits else []),
    ]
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
