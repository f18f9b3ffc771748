"""Where configs are looked for: eegad's `conf/`, the user's folders, and those of plugins."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from eegad.config.plugins import plugin_config_folders
from eegad.errors import EegadError

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
_VARIABLE = "EEGAD_CONFIG_DIR"
_SAFE_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def user_folders() -> list[Path]:
    named = os.environ.get(_VARIABLE, "").split(os.pathsep)
    return [Path(folder).expanduser().absolute() for folder in named if folder]


def config_folders() -> list[Path]:
    """In the order of the search. eegad's own names always mean eegad's own configs."""
    return list(dict.fromkeys([CONF, *user_folders(), *plugin_config_folders()]))


@contextmanager
def also_searching(folder: Path | str | None) -> Iterator[None]:
    """Add a folder for a while. It goes through the environment, so that workers inherit it."""
    if folder is not None and not Path(folder).expanduser().is_dir():
        raise EegadError(f"The config folder {folder} does not exist. Check --config-dir.")
    before = os.environ.get(_VARIABLE, "")
    added = [] if folder is None else [str(Path(folder).expanduser().absolute())]
    os.environ[_VARIABLE] = os.pathsep.join(filter(None, [*added, before]))
    try:
        yield
    finally:
        os.environ[_VARIABLE] = before


def config_dir_in(arguments: Sequence[str]) -> str | None:
    """The value of `--config-dir` on a command line."""
    for argument, following in zip(arguments, [*arguments[1:], None], strict=False):
        flag, joined, value = argument.partition("=")
        if flag in ("--config-dir", "-cd"):
            return value if joined else following
    return None


def config_file(group: str, name: str) -> Path | None:
    paths = (folder / group / f"{name}.yaml" for folder in config_folders())
    return next(filter(Path.is_file, paths), None)


def choices(group: str) -> list[str]:
    """The names that `group=` takes."""
    found = (
        path.relative_to(folder / group).with_suffix("").as_posix()
        for folder in config_folders()
        for path in (folder / group).rglob("[!_]*.yaml")
    )
    return sorted(set(found))


def dataset_config(name: str) -> dict[str, Any]:
    """`conf/data/<name>.yaml` with its defaults. Hydra itself cannot compose inside a job."""
    if (path := config_file("data", name)) is None:
        raise EegadError(f"There is no data/{name}.yaml in any config folder. Check --config-dir.")
    content = yaml.load(path.read_text(encoding="utf-8"), _SAFE_LOADER)
    merged: dict[str, Any] = {}
    for parent in content.pop("defaults", []):
        if parent != "_self_":
            merged = merge(merged, dataset_config(parent))
    return merge(merged, content)


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = deepcopy(dict(base))
    for key, value in over.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if nested else deepcopy(value)
    return merged
