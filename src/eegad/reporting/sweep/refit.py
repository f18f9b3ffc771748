"""The command that fits a run's settings on everyone, with nobody held out for testing."""

import json
import os
import re
import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from eegad.config.composition import compose_unchecked
from eegad.config.folders import also_searching
from eegad.config.incidental import is_incidental
from eegad.config.overrides import as_meant
from eegad.config.unused import Request, review
from eegad.errors import EegadError
from eegad.reporting.run import Run
from eegad.reporting.sweep.settings import flatten

_REPLACED = re.compile(r"[+~]*(split|hydra|resume|ckpt_path)([./=].*)?")
_NOT_RESTORED = ("split.name", "trainer.precision")
_IN_NO_SPLIT = ("split.name", "split.validation", "split.train_share")
_WRAPPERS = {  # their models are named after the network
    "eegad.models.module.ModuleClassifier": "module",
    "eegad.models.module.Braindecode": "braindecode",
}
_USUAL_VALIDATION = 0.2  # of split=none


def refit_command(run: Run) -> str | None:
    """None for a run that trained nothing.

    The command starts from the overrides that were typed. It is then composed, and whatever differs
    from the run's own config is added: a run made from Python records no overrides, and a default
    may have changed since.
    """
    if run.info.get("kind") != "train":
        return None
    kept = (override for override in typed_overrides(run) if not _REPLACED.fullmatch(override))
    overrides, folders = [*kept, "split=none"], _config_folders(run)
    if any(override.startswith("experiment=") for override in overrides):
        overrides.append("hydra.mode=RUN")  # its sweep may set options of the split
    share = run.config.get("split", {}).get("validation", _USUAL_VALIDATION)
    wanted = flatten(run.config | {"split": {"validation": share}})
    if wanted.get("pretraining.objective"):
        wanted.pop("pretrained", None)  # the job pretrains again, for the new split
    found = composed_or_none(overrides, run)
    composed = flatten(found) if found else wanted | {"split.validation": _USUAL_VALIDATION}
    overrides += [
        f"{'+' * (key not in composed)}{key}={literal(value)}"
        for key, value in wanted.items()
        if (key == "imports" or not (is_incidental(key) or key in _NOT_RESTORED))
        and (key not in composed or composed[key] != value)
    ]
    overrides += [
        f"~{key}" for key in composed if key.startswith("split.") and key not in _IN_NO_SPLIT
    ]
    refused = _refused(run, overrides)
    last = {key: o for o in overrides if (key := o.partition("=")[0]) not in refused}
    flags = [word for folder in folders for word in ("--config-dir", folder)]
    if len(folders) > 1:  # the flag takes one
        variable = f"EEGAD_CONFIG_DIR={shlex.quote(os.pathsep.join(folders))}"
        return f"{variable} {shlex.join(['eegad', 'train', *last.values()])}"
    return shlex.join(["eegad", "train", *flags, *last.values()])


def _refused(run: Run, overrides: Sequence[str]) -> set[str]:
    """The keys, as typed, of the options that only other rows of the sweep had a use for."""
    config = run.config | {"split": run.config.get("split", {}) | {"name": "none"}}
    try:
        found = review("train", config, Request.of([as_meant(o) for o in overrides]))
    except (EegadError, HydraException):
        return set()
    idle = {finding.key for finding in found if finding.stops}
    return {plus + key for key in idle for plus in ("", "+", "++")}


def typed_overrides(run: Run) -> list[str]:
    """A run's overrides, with the groups that a run made from Python does not record."""
    typed = [str(override) for override in run.info.get("overrides") or []]
    named = {override.partition("=")[0] for override in typed}
    groups = {group: run.config.get(group, {}).get("name") for group in ("model", "data", "split")}
    target = run.config.get("model", {}).get("_target_")
    groups["model"] = _WRAPPERS.get(target, groups["model"])
    return [f"{g}={name}" for g, name in groups.items() if not {g, "experiment"} & named] + typed


def composed_or_none(overrides: Sequence[str], run: Run) -> dict[str, Any] | None:
    """None where the run's own config files are not found on this machine."""
    try:
        with ExitStack() as searched:
            for folder in reversed(_config_folders(run)):
                searched.enter_context(also_searching(folder))
            return compose_unchecked("train", overrides)
    except (EegadError, HydraException, OmegaConfBaseException):
        return None


def _config_folders(run: Run) -> list[str]:
    return [str(folder) for folder in run.info.get("config_dirs") or []]


def literal(value: Any) -> str:
    """A value in Hydra's override grammar."""
    if isinstance(value, list):
        return f"[{','.join(map(literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{literal(inner)}" for key, inner in value.items()) + "}"
    if not isinstance(value, str):
        return json.dumps(value, default=str)
    if re.fullmatch(r"[\w./-]+", value, re.ASCII):
        (parsed,) = OverridesParser.create().parse_overrides([f"key={value}"])
        if parsed.value() == value:
            return value
    return "'" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + (m[2] and "\\'"), value) + "'"
