"""Composing a command's config from `conf/` and overrides, with Hydra."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.errors import ConfigCompositionException, HydraException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eegad.config.folders import CONF, also_searching, config_folders
from eegad.config.overrides import as_meant, check_names_in, quote_path
from eegad.config.schema import nearest
from eegad.config.unused import NOTES, Request, check, leaves

__all__ = ["compose", "groups", "options", "plain", "quote_path", "search_own_configs"]

# Choosing one of these asks for what its file sets: an arm of an ablation, or a way to debug.
_AS_IF_TYPED, _AS_IF_FILED = "variant", "debug"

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
    config: str,
    overrides: Sequence[str] = (),
    config_dir: Path | str | None = None,
    swept: Collection[str] = (),
) -> dict[str, Any]:
    """`conf/<config>.yaml` with overrides, as plain values: for notebooks, scripts and tests.

    `config_dir` holds configs of your own. An option without effect is refused, or noted if it
    depends on one of the `swept` keys, which other jobs of the study set otherwise.
    """
    overrides = [as_meant(override, groups(config)) for override in overrides]
    with also_searching(config_dir), _hydra():
        values = compose_unchecked(config, overrides)
        notes = check(config, values, request_of(config, overrides, swept))
    return values | ({NOTES: notes} if notes else {})


def compose_unchecked(config: str, overrides: Sequence[str]) -> dict[str, Any]:
    """For the overrides of a stored run, which may hold options without effect."""
    overrides = [as_meant(override, groups(config)) for override in overrides]
    with suggesting_options(config, overrides):
        return plain(_composed(config, overrides))


def request_of(top: str, overrides: Sequence[str], swept: Collection[str] = ()) -> Request:
    """What the overrides and the user's own files ask of the config `top`. It needs Hydra."""
    request = Request.of(overrides, swept)
    loader: Any = GlobalHydra.instance().config_loader()
    folders = [Path(source.path) for source in loader.get_sources() if source.scheme() == "file"]
    own = [folder for folder in folders if folder != CONF]
    request.text += " ".join(_texts(own))
    chosen = request.typed & {_AS_IF_TYPED, _AS_IF_FILED}
    if not (own or chosen):
        return request
    for entry in loader.compute_defaults_list(top, list(overrides), RunMode.RUN).defaults:
        name = f"{entry.config_path.removesuffix('.yaml')}.yaml"
        if not (paths := [folder / name for folder in folders if (folder / name).is_file()]):
            continue
        group, values = name.partition("/")[0], _set_by(paths[0], entry.package)
        if paths[0] != CONF / name:
            check_names_in(paths[0], entry.package)
            usual = _set_by(CONF / name, entry.package) if (CONF / name).exists() else {}
            request.filed |= {k for k, v in values.items() if k not in usual or usual[k] != v}
        elif group in (_AS_IF_TYPED, _AS_IF_FILED):
            (request.typed if group == _AS_IF_TYPED else request.filed).update(values)
        request.notes += [
            f"Your {name} is not read, because another config has that name. Rename it."
            for other in paths[1:]
            if other != CONF / name and other.read_bytes() != paths[0].read_bytes()
        ]
    return request


def _set_by(path: Path, package: str) -> dict[str, Any]:
    content = yaml.safe_load(path.read_bytes())
    values = content if isinstance(content, dict) else {}
    values.pop("defaults", None)
    return leaves(values, package and f"{package}.")


def _texts(folders: Sequence[Path]) -> Iterator[str]:
    """A variable may serve a file that this job does not choose."""
    for folder in folders:
        for path in (path for depth in range(4) for path in folder.glob("*/" * depth + "*.yaml")):
            with suppress(OSError):
                yield path.read_text("utf-8", "replace")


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


@contextmanager
def suggesting_options(config: str, overrides: Sequence[str]) -> Iterator[None]:
    """Give an error about an unknown option a `hint` that names the nearest known one."""
    try:
        yield
    except ConfigCompositionException as error:
        if typed := re.match(r"Could not override '([\w.]+)'", str(error)):
            known = [*groups(config), *options(config, overrides)]
            vars(error)["hint"] = nearest(typed[1], known) or _how_to_add(typed[1])
        raise


def _how_to_add(key: str) -> str:
    """Only the blocks that go to a class take options that the config lacks."""
    is_open = re.match(r"(model|objective|trainer|logger|callbacks)\.|.*options\.", key)
    return f" To add an option that the config lacks, write +{key}=..." if is_open else ""


def _composed(config: str, overrides: list[str]) -> DictConfig:
    with _hydra():
        return hydra.compose(config, overrides)


def _hydra() -> AbstractContextManager[Any]:
    search_own_configs()
    in_job = GlobalHydra.instance().is_initialized()
    return nullcontext() if in_job else hydra.initialize_config_dir(str(CONF), version_base="1.3")


def _flattened(values: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items() if isinstance(values, Mapping) else ():
        yield f"{prefix}{key}", value
        yield from _flattened(value, f"{prefix}{key}.")
