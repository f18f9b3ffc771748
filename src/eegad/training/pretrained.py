"""Starting from another checkpoint's encoder."""

import hashlib
from pathlib import Path

from eegad.errors import EegadError
from eegad.models.base import Classifier, SignalClassifier
from eegad.training.checkpoint import Checkpoint, find_checkpoints, load_checkpoint
from eegad.training.plan import Plan
from eegad.training.seen import admit_seen, already_seen

# Options that change what the weights mean without changing their shapes.
_MEANING = ("n_heads", "normalize", "router", "sequence", "scales", "patch_lengths")


def use_sources(plan: Plan, paths: list[Path]) -> None:
    plan.sources = [path.resolve() for path in paths]
    hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in set(paths)}
    plan.source_hashes = [hashes[path] for path in paths]


def plan_pretrained(plan: Plan, model: Classifier) -> None:
    """Give each fold its encoder, having checked that it fits and has not seen the test people."""
    given = plan.cfg["pretrained"]
    paths = find_checkpoints(given)
    if len(paths) not in (1, len(plan.folds)):
        raise EegadError(
            f"pretrained={given} holds {len(paths)} folds and this run has {len(plan.folds)}. "
            "Use the same split for both, or name one model.ckpt."
        )
    use_sources(plan, paths * (len(plan.folds) // len(paths)))
    seen: list[str] = []
    for position, (path, fold) in enumerate(zip(plan.sources, plan.folds, strict=True)):
        if position < len(paths):
            source = load_checkpoint(path, allow_encoder=True)
            _require_fit(path, source, model, plan)
        seen += already_seen(source.seen, plan.subjects(fold.test))
    fix = "Pretrain with this run's split and seed, so that it uses the training people only"
    plan.notes += admit_seen(sorted(set(seen)), Path(given), plan.cfg["allow_seen"], fix)
    if source.simulated and not plan.cohort.simulated:
        plan.notes.append("The encoder was pretrained on simulated data.")


def load_encoder(model: Classifier, source: Checkpoint) -> None:
    model.load_state_dict(_encoder_state(source.model), strict=False)


def _encoder_state(model: Classifier) -> dict:
    return {key: value for key, value in model.state_dict().items() if not key.startswith("head.")}


def _require_fit(path: Path, source: Checkpoint, model: Classifier, plan: Plan) -> None:
    if not isinstance(model, SignalClassifier):
        raise EegadError(f"model={plan.cfg['model']['name']} has no encoder. Remove pretrained=.")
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
        if key in plan.cfg["model"] and (misfits or key in _MEANING)
    ]
    differences += [
        ("data.preprocessing.channels", source.channels, plan.cohort.channels),
        ("data.preprocessing.sfreq", source.sfreq, plan.cohort.sfreq),
        *([("data.window", source.window, plan.cfg["data"]["window"])] if misfits else []),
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
