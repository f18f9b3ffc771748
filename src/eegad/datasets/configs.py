"""The datasets' YAML files, and `data=multi` as one config per dataset."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.config.folders import choices, config_file, dataset_config, merge
from eegad.errors import EegadError, suggestion

__all__ = ["dataset_config", "expand"]

# Options of `_base` that describe one dataset's files. Its other options describe the run.
_DESCRIBE_FILES = ("name", "root", "done", "fixed", "simulated")
# Every dataset of a run has to give windows of the same shape and band.
_SAME_FOR_ALL = ("channels", "sfreq", "l_freq", "h_freq", "transition")
# A dataset keeps its own value of these, unless the run sets one.
_RUN_OVERRIDES = ("state", "states", "encoding", "allow_truncated")
_PER_DATASET = (*_DESCRIBE_FILES, *_RUN_OVERRIDES, "preprocessing", "skip_bad", "people")


def expand(data_cfg: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One resolved data config per dataset of the run."""
    if "datasets" not in data_cfg:
        return [dict(data_cfg)]
    names, options = data_cfg["datasets"], data_cfg.get("options") or {}
    if not isinstance(names, list) or not names:
        raise EegadError("data=multi needs a list of datasets, as in data.datasets=[adftd,apava].")
    names = [str(name) for name in names]
    for name in names:
        if names.count(name) > 1 or not re.fullmatch(r"\w[\w-]*", name):
            raise EegadError(
                f"data.datasets: {name!r} must appear once, and hold only letters, digits, _ and "
                "-. To use a reader twice, make up a name and add +data.options.NAME.base=files."
            )
    # A sweep over data.datasets leaves the options of published sets unused in some of its jobs.
    unused = [name for name in options if name not in names]
    if strangers := [name for name in unused if not config_file("data", name)]:
        raise EegadError(f"data.options.{strangers[0]} is not in data.datasets={names}.")
    return [_member_config(data_cfg, name, options.get(name) or {}) for name in names]


def _member_config(run: Mapping[str, Any], name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise EegadError(f"data.options.{name} needs a key, as in +data.options.{name}.root=PATH.")
    options = dict(options)
    base, defaults = str(options.pop("base", name)), dataset_config("_base")
    known = [choice for choice in choices("data") if choice != "multi"]
    if base not in known:
        raise EegadError(
            f"data.datasets: {base} is not known.{suggestion(base, known)} Choose from: "
            f"{', '.join(known)}. For your own recordings add +data.options.{name}.base=files."
        )
    own = dataset_config(base)
    _check_options(name, options, own, defaults)
    shared = {key: run[key] for key in defaults if key in run and key not in _DESCRIBE_FILES}
    shared = {key: value for key, value in shared.items() if value or key not in _RUN_OVERRIDES}
    # A dataset keeps its own mains frequency and the like, unless the run sets them.
    shared["preprocessing"] = {
        key: value
        for key, value in run["preprocessing"].items()
        if key in _SAME_FOR_ALL or value != defaults["preprocessing"].get(key)
    }
    if own["preprocessing"]["montage"] != defaults["preprocessing"]["montage"]:
        shared["preprocessing"].pop("montage", None)
    if run.get("root") is not None:
        shared["root"] = str(Path(str(run["root"])) / name)
    return merge(merge(own, shared), options) | {"name": name}


def _check_options(
    name: str, options: Mapping[str, Any], own: Mapping[str, Any], defaults: Mapping[str, Any]
) -> None:
    steps = options.get("preprocessing") or {}
    shared = [key for key in options if key in defaults and key not in _PER_DATASET]
    if shared := shared + [f"preprocessing.{key}" for key in steps if key in _SAME_FOR_ALL]:
        raise EegadError(
            f"data.options.{name}.{shared[0]} must be the same for every dataset. "
            f"Set data.{shared[0]} instead."
        )
    unknown = [key for key in options if key not in own and key not in _DESCRIBE_FILES]
    if unknown := unknown + [f"preprocessing.{k}" for k in steps if k not in own["preprocessing"]]:
        choices = ", ".join(key for key in own if key not in defaults or key in _PER_DATASET)
        raise EegadError(f"data.options.{name}.{unknown[0]} is not known. Choose from: {choices}.")
