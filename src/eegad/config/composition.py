"""Composing a command's config from `conf/` and overrides, with Hydra."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import ConfigCompositionException, HydraException, OverrideParseException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf

from eegad.config.folders import CONF, also_searching, config_folders
from eegad.errors import suggestion

_PATH_KEY = re.compile(r"(\+*[\w.]*(?:root|manifest|cache|dir|_path|pretrained|checkpoint))=(.+)")

OmegaConf.register_new_resolver("eegad.times", lambda a, b: a * b, replace=True)


class _OwnConfigs(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if any(Path(entry.path) == CONF for entry in search_path.get_path()):  # not another app's
            for folder in config_folders()[1:]:
                search_path.append("eegad", f"file://{folder}")


def search_own_configs() -> None:
    """Let Hydra find the user's configs, and those of installed plugins."""
    Plugins.instance().register(_OwnConfigs)


def compose(
    config: str, overrides: Sequence[str] = (), config_dir: Path | str | None = None
) -> dict[str, Any]:
    """`conf/<config>.yaml` with overrides, as plain values: for notebooks, scripts and tests.
    `config_dir` holds configs of your own."""
    overrides = [quote_path(override) for override in overrides]
    with also_searching(config_dir), suggesting_options(config, overrides):
        return plain(_composed(config, overrides))


def plain(cfg: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(cfg, resolve=True, throw_on_missing=True))


def groups(config: str) -> list[str]:
    """The config groups that a command chooses from."""
    text = (CONF / f"{config}.yaml").read_text("utf-8")
    return re.findall(r"^  - (\w+): ", text, re.M)


def options(config: str, overrides: Sequence[str]) -> dict[str, Any]:
    """Each option's default, by its dotted key, under the groups that `overrides` choose."""
    pairs = (override.partition("=") for override in overrides)
    chosen = [
        f"{key}={value.partition(',')[0]}" for key, _, value in pairs if key in groups(config)
    ]
    with suppress(HydraException):
        return dict(_flattened(OmegaConf.to_container(_composed(config, chosen))))
    return {}


def quote_path(argument: str) -> str:
    """Quote a path with accents or brackets, which Hydra's grammar would refuse."""
    if match := _PATH_KEY.fullmatch(argument):
        try:
            OverridesParser.create().parse_overrides([argument])
        except (OverrideParseException, HydraException):
            escaped = match[2].replace("'", r"\'")
            return f"{match[1]}='{escaped}'"
    return argument


@contextmanager
def suggesting_options(config: str, overrides: Sequence[str]) -> Iterator[None]:
    """Give an error about an unknown option a `hint` that names the nearest known one."""
    try:
        yield
    except ConfigCompositionException as error:
        if typed := re.match(r"Could not override '([\w.]+)'", str(error)):
            known = [*groups(config), *options(config, overrides)]
            vars(error)["hint"] = _nearest(typed[1], known)
        raise


def _composed(config: str, overrides: list[str]) -> DictConfig:
    search_own_configs()
    in_job = GlobalHydra.instance().is_initialized()
    with nullcontext() if in_job else hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return hydra.compose(config, overrides)


def _nearest(typed: str, keys: list[str]) -> str:
    """`lr` for `optim.lr` is as common a slip as a misspelling."""
    block, _, name = typed.rpartition(".")
    if misplaced := [key for key in keys if key.rpartition(".")[2] == name]:
        return f" Did you mean {' or '.join(reversed(misplaced[-3:]))}?"
    beside = {key.rpartition(".")[2] for key in keys if key.rpartition(".")[0] == block}
    if beside and block:
        near = suggestion(name, beside).replace("mean ", f"mean {block}.")
        return near or f" To add an option that the config lacks, write +{typed}=..."
    return suggestion(typed, keys)


def _flattened(values: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items() if isinstance(values, Mapping) else ():
        yield f"{prefix}{key}", value
        yield from _flattened(value, f"{prefix}{key}.")
