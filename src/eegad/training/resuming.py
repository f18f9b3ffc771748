"""`ckpt_path=`: the fold that it continues, and which settings may differ from its run's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from eegad.config.incidental import is_among
from eegad.config.jobs import FitSettings
from eegad.errors import EegadError
from eegad.models.checkpoint import read_tensors
from eegad.models.recipe import Recipe
from eegad.provenance.code import MIXED, Code, name_files
from eegad.provenance.releases import CONTINUED_NOTE
from eegad.training.corrections import mishandled
from eegad.training.identity import changed_settings, continued_fold
from eegad.training.spec import JobSpec

# The resume point holds the state of these, which would overrule new values or not fit them.
_RESTORED = (
    *("optim.optimizer", "optim.optimizer_options", "optim.lr", "optim.weight_decay"),
    *("optim.schedule", "optim.schedule_options", "optim.interval"),
    *("select.monitor", "callbacks.swa"),
)
_LENGTH = ("trainer.max_epochs", "trainer.max_steps")
_STEPS_PER_EPOCH = (
    *("data.batch_size", "data.max_windows", "data.overlap", "data.drop_last"),
    *("data.cross_boundaries", "trainer.limit_train_batches", "trainer.accumulate_grad_batches"),
)


def find_resume_point(spec: JobSpec[Any]) -> dict[int, Path]:
    """Match `ckpt_path` to the fold that wrote it."""
    if not spec.settings.ckpt_path:
        return {}
    given = spec.settings.ckpt_path.resolve()
    path = given / "last.ckpt" if given.is_dir() else given
    content = read_tensors(path)
    if content.get("kind") != "resume":
        path = path.with_name("last.ckpt")
        if not path.exists():
            raise EegadError(
                f"ckpt_path={given} has no optimiser state, and no last.ckpt lies beside it. "
                "To start a new run from its weights, use pretrained= instead."
            )
        content = read_tensors(path)
    if (position := continued_fold(spec, content)) is None:
        raise EegadError(
            f"ckpt_path={given} comes from a run with another model, data or split, and may have "
            "seen this run's test people. Give the same overrides as that run; its run.json lists "
            "them."
        )
    if what := mishandled(spec, content):
        raise EegadError(
            f"ckpt_path={given} comes from an earlier release, which mishandled {what}. "
            "Remove ckpt_path to train again."
        )
    _check_code(spec, path, Code.stored(content))
    _check_length(spec.settings, path, content)
    _check_settings(spec, path, content)
    return {position: path}


def _check_code(spec: JobSpec[Any], path: Path, earlier: Code | None) -> None:
    code = spec.training_code()
    if earlier is None:
        spec.reuse.note(CONTINUED_NOTE)
    elif changed := code.changed_since(earlier):
        if not spec.reuse.keep:
            raise EegadError(
                f"{name_files(changed)} changed after {path} had been saved. Remove ckpt_path to "
                "start again, or add resume=any to go on from it."
            )
        spec.reuse.accepts("the resume point", code, earlier)
        spec.reuse.kept |= dict.fromkeys(changed, MIXED)


def _check_length(settings: FitSettings, path: Path, content: Mapping[str, Any]) -> None:
    limits = {
        "max_epochs": (settings.trainer.max_epochs, content["epoch"] + 1),
        "max_steps": (settings.trainer.options.get("max_steps", -1), content["global_step"]),
    }
    for key, (limit, done) in limits.items():
        if 0 < limit < done:
            raise EegadError(
                f"{path} is past trainer.{key}={limit} already. Set it to {done} or more, or "
                "remove ckpt_path."
            )


def _check_settings(spec: JobSpec[Any], path: Path, content: Mapping[str, Any]) -> None:
    changes = changed_settings(spec, content, path.parent)
    if changes is None:
        changes = _optimizer_changes(spec.settings, content)
    fixed = _fixed(spec.settings, content)
    if refused := [change for key, change in changes.items() if is_among(key, fixed)]:
        raise EegadError(
            f"{path} holds the state of its optimiser, schedule, average and selection, which "
            f"cannot follow these changes: {'; '.join(refused)}. Give the earlier values, or start "
            "a new run from the weights with pretrained=RUN in place of ckpt_path."
        )
    if changes:
        spec.notes.append(
            f"This run continues another after {content['epoch'] + 1} epochs. From there on, "
            f"{'; '.join(changes.values())}."
        )


def _fixed(settings: FitSettings, content: Mapping[str, Any]) -> tuple[str, ...]:
    """The options that cannot change on the way."""
    recipe, fixed = Recipe.of(settings.optim), list(_RESTORED)
    state = {key for schedule in content["lr_schedulers"] for key in schedule}
    if "gamma" in state:
        fixed.append("optim.gamma")
    if "T_max" in state and "T_max" not in recipe.schedule_options:
        fixed += _LENGTH
    if recipe.per_step:
        fixed += _STEPS_PER_EPOCH
    if select := getattr(settings, "select", None):
        name = select.monitor.rpartition("/")[2]
        fixed += [f"metrics.{name}", f"metrics.{name.removeprefix('subject_')}"]
        fixed += ["vote.rule", "vote.keep"] * name.startswith(("subject_f1", "subject_acc"))
    # Lightning puts a callback's stored state over its new options.
    stateful = " ".join(content["callbacks"])
    for name, callback in settings.active_callbacks().items():
        fixed += [f"callbacks.{name}"] * (callback.target.rpartition(".")[2] in stateful)
    return tuple(fixed)


def _optimizer_changes(settings: FitSettings, content: Mapping[str, Any]) -> dict[str, str]:
    """For an earlier release's resume point that lies alone: what its optimiser's state shows."""
    built: Any = Recipe.of(settings.optim).build([torch.nn.Parameter(torch.zeros(2, 2))], 10)
    now, then = (
        built["optimizer"].param_groups[0],
        content["optimizer_states"][0]["param_groups"][0],
    )
    if set(now) != set(then):
        return {"optim.optimizer": "optim.optimizer was another"}
    options = {"initial_lr": "optim.lr", "weight_decay": "optim.weight_decay"}
    return {
        option: f"{option} is {now[key]} and was {then[key]}"
        for key, option in options.items()
        if now.get(key) != then.get(key)
    }
