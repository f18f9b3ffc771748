"""Config mistakes, found before torch is imported or a file is read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from eegad.errors import EegadError
from eegad.evaluation.voting import RULES
from eegad.settings.split import KINDS

Rule = tuple[Callable[[Any], bool], str]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e18


def _whole(least: int) -> Rule:
    return lambda v: type(v) is int and v >= least, f"a whole number, {least} or more"


def _one_of(*choices: Any) -> Rule:
    return lambda v: v in choices, "one of " + ", ".join(str(c).lower() for c in choices)


def _either(*rules: Rule) -> Rule:
    return lambda v: any(ok(v) for ok, _ in rules), ", or ".join(text for _, text in rules)


def _list_of(rule: Rule) -> Rule:
    return lambda v: isinstance(v, list) and all(map(rule[0], v)), f"a [list], each {rule[1]}"


_NULL: Rule = (lambda v: v is None, "null")
_TEXT: Rule = (lambda v: isinstance(v, str), "a name")
_FLAG: Rule = (lambda v: isinstance(v, bool), "true or false")
_POSITIVE: Rule = (lambda v: _is_number(v) and v > 0, "a number above 0")
_NOT_NEGATIVE: Rule = (lambda v: _is_number(v) and v >= 0, "a number, 0 or more")
_FRACTION: Rule = (lambda v: _is_number(v) and 0 <= v < 1, "a fraction from 0 to below 1")
_SHARE: Rule = (lambda v: _is_number(v) and 0 < v <= 1, "a fraction above 0 and up to 1")
_EXISTING: Rule = (lambda v: Path(str(v)).expanduser().exists(), "a path that exists")
_CUTS: Rule = (
    lambda v: _list_of(_SHARE)[0](v) and len(v) == 2 and v[0] < v[1] < 1,
    "two rising fractions, such as [0.6,0.8]",
)
_SCORES = (
    "sample_f1",
    "sample_accuracy",
    "subject_f1",
    "subject_accuracy",
    "subject_auroc",
    "loss",
)
_MONITOR: Rule = (
    lambda v: str(v).startswith("val/") and str(v).rpartition("/")[2] in _SCORES,
    f"val/<score> or val/<dataset>/<score>, with a score from {', '.join(_SCORES)}",
)

_RULES: dict[str, Rule] = {
    "seed": (lambda v: type(v) is int and 0 <= v < 2**31, "a whole number from 0 to 2^31"),
    "resume": _FLAG,
    "allow_seen": _FLAG,
    "exclude": _list_of(_either(_TEXT, _whole(0))),
    "skip_seen": _FLAG,
    "downstream.pretrain": _FLAG,
    "downstream.datasets": _either(_list_of(_TEXT), _NULL),
    "downstream.classes": _either(_list_of(_TEXT), _NULL),
    "ckpt_path": _either(_EXISTING, _NULL),
    "pretrained": _either(_EXISTING, _NULL),
    "selection": _either(_EXISTING, _NULL),
    "checkpoint": _EXISTING,
    "data.window": _POSITIVE,
    "data.overlap": _FRACTION,
    "data.cross_boundaries": _FLAG,
    "data.batch_size": _whole(2),
    "data.group_size": _whole(1),
    "data.max_windows": _either(_whole(1), _NULL),
    "data.workers": _either(_whole(0), _NULL),
    "split.name": _one_of(*KINDS),
    "split.cuts": _CUTS,
    "split.folds": _whole(2),
    "split.repeats": _whole(1),
    "split.validation": _FRACTION,
    "split.val": _either(_list_of(_either(_TEXT, _whole(0))), _NULL),
    "split.test": _either(_list_of(_either(_TEXT, _whole(0))), _NULL),
    "model.patch_lengths": _list_of(_whole(1)),
    "model.channel_counts": _list_of(_whole(1)),
    "model.d_model": _whole(1),
    "model.d_ff": _whole(1),
    "model.n_heads": _whole(1),
    "model.n_layers": _whole(1),
    "model.dropout": _FRACTION,
    "model.head_dropout": _FRACTION,
    "model.d_head": _either(_whole(1), _NULL),
    "objective.d_projection": _whole(1),
    "objective.dropout": _FRACTION,
    "optim.optimizer": _one_of("adamw", "adam"),
    "optim.lr": _POSITIVE,
    "optim.weight_decay": _NOT_NEGATIVE,
    "optim.schedule": _one_of("cosine", "exponential", "constant"),
    "optim.gamma": _SHARE,
    "optim.class_weights": _either(_one_of("balanced"), _list_of(_POSITIVE), _NULL),
    "optim.subject_loss": _NOT_NEGATIVE,
    "select.monitor": _MONITOR,
    "select.weights": _one_of("best", "last"),
    "select.patience": _either(_whole(1), _NULL),
    "vote.rule": _one_of(*RULES),
    "vote.threshold": _either(_FRACTION, _one_of("adaptive", "auto"), _NULL),
    "vote.keep": _SHARE,
    "trainer.accelerator": _one_of("auto", "cpu", "gpu", "cuda", "mps"),
    "trainer.devices": _either(_whole(1), _list_of(_whole(0)), _one_of("auto", "free", -1)),
    "trainer.num_nodes": _whole(1),
    "trainer.precision": _one_of("auto", "32-true", "bf16-mixed", "16-mixed", 32),
    "trainer.max_epochs": _whole(1),
    "trainer.gradient_clip_val": _either(_NOT_NEGATIVE, _NULL),
    "trainer.limit_train_batches": _either(_whole(1), _SHARE, _NULL),
    "trainer.limit_val_batches": _either(_whole(0), _SHARE, _NULL),
    "callbacks.swa.start_epoch": _whole(0),
    "callbacks.finetune.frozen_epochs": _whole(0),
    "callbacks.finetune.stages_per_epoch": _either(_whole(1), _NULL),
    "logger.mode": _either(_one_of("online", "offline"), _NULL),
    "pretraining.datasets": _either(_list_of(_TEXT), _NULL),
    "pretraining.max_epochs": _whole(1),
    "pretraining.batch_size": _whole(2),
    "pretraining.lr": _POSITIVE,
    "pretraining.max_windows": _either(_whole(1), _NULL),
    "probe.every": _either(_whole(1), _NULL),
    "probe.max_windows": _whole(2),
    "objective.temperature": _POSITIVE,
}
_ABSENT = object()


def check_config(cfg: Mapping[str, Any]) -> None:
    """Raise one error that lists every option with an impossible value."""
    problems = []
    for key, (allowed, expected) in _RULES.items():
        value: Any = cfg
        for part in key.split("."):
            value = value.get(part, _ABSENT) if isinstance(value, Mapping) else _ABSENT
        if value is not _ABSENT and not allowed(value):
            problems.append(f"{key}={value} cannot be used. It must be {expected}.")
    if problems := problems or _conflicts(cfg):
        raise EegadError("\n".join(problems))


def _conflicts(cfg: Mapping[str, Any]) -> list[str]:
    model, problems = cfg.get("model", {}), []
    if model.get("patch_lengths") == [] and model.get("channel_counts") == []:
        problems.append(
            "model.patch_lengths and model.channel_counts are both empty, which leaves no branch. "
            "Give at least one granularity."
        )
    if cfg.get("optim", {}).get("subject_loss") and cfg["data"]["group_size"] < 2:
        problems.append(
            "optim.subject_loss needs several windows of a person in each batch. "
            "Add data.group_size=8."
        )
    if cfg.get("pretrained") and cfg["pretraining"]["objective"]:
        problems.append(
            "pretrained= and pretraining.objective both give an encoder. Set one to null."
        )
    return problems


def check_classes(cfg: Mapping[str, Any], classes: list[str]) -> None:
    """Options that depend on the number of classes."""
    threshold, weights = cfg["vote"]["threshold"], cfg["optim"]["class_weights"]
    if threshold not in (None, "auto") and len(classes) != 2:
        raise EegadError(
            f"vote.threshold={threshold} needs two classes, and this run has {', '.join(classes)}. "
            "Set data.classes, such as [HC,AD], or vote.threshold=null."
        )
    if isinstance(weights, list) and len(weights) != len(classes):
        raise EegadError(f"optim.class_weights needs one weight for each of {', '.join(classes)}.")
