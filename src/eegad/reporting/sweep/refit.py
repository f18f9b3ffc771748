"""The command that fits a run's settings on everyone, with nobody held out for testing."""

import json
import re
import shlex
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from eegad.entry import compose
from eegad.errors import EegadError
from eegad.reporting.run import Run
from eegad.reporting.sweep.settings import MACHINE, flatten

_REPLACED = re.compile(r"[+~]*(split|hydra|resume|ckpt_path)([./=].*)?")
_NOT_RESTORED = re.compile(rf"({MACHINE}|split\.name|data\.(jobs|workers))(\..*)?")
_USUAL_VALIDATION = 0.2  # of split=none


def refit_command(run: Run) -> str | None:
    """None for a run that trained nothing.

    The command starts from the overrides that were typed. It is then composed, and whatever differs
    from the run's own config is added: a run made from Python records no overrides, and a default
    may have changed since.
    """
    if run.info.get("kind") != "train":
        return None
    typed = [str(o) for o in run.info.get("overrides") or [] if not _REPLACED.fullmatch(str(o))]
    named = {override.partition("=")[0] for override in typed}
    groups = {"model": run.info.get("model"), "data": run.config.get("data", {}).get("name")}
    implied = [f"{g}={name}" for g, name in groups.items() if not {g, "experiment"} & named]
    overrides = [*implied, *typed, "split=none"]
    share = run.config.get("split", {}).get("validation", _USUAL_VALIDATION)
    wanted = flatten(run.config | {"split": {"validation": share}})
    if wanted.get("pretraining.objective"):
        wanted.pop("pretrained", None)  # the job pretrains again, for the new split
    try:
        composed = flatten(compose("train", overrides))
    except (EegadError, HydraException, OmegaConfBaseException):  # its configs are not found here
        composed = wanted | {"split.validation": _USUAL_VALIDATION}
    overrides += [
        f"{'+' * (key not in composed)}{key}={literal(value)}"
        for key, value in wanted.items()
        if not _NOT_RESTORED.fullmatch(key) and (key not in composed or composed[key] != value)
    ]
    overrides += [
        f"~{key}"
        for key in composed
        if key.startswith("split.") and key not in ("split.name", "split.validation")
    ]
    last = {override.partition("=")[0]: override for override in overrides}
    return shlex.join(["eegad", "train", *last.values()])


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
