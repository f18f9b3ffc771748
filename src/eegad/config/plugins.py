"""Other people's code: modules that the user names, and installed packages that extend eegad."""

import inspect
import logging
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from eegad.errors import EegadError, suggestion
from eegad.provenance.code import is_users_own
from eegad.provenance.source import find_file

log = logging.getLogger(__name__)

#: The entry-point group. Each entry names a module, and a `conf/` folder beside it adds configs.
GROUP = "eegad.plugins"
_named: list[str] = []  # the modules that the user has asked for in this process


class NotLoaded(EegadError):
    """A file names a class that nobody has imported. The message follows the file's name."""


def allow_working_folder() -> None:
    """Let the `eegad` command find modules in the working folder, as `python -m eegad` does."""
    if not {"", str(Path.cwd())} & set(sys.path):
        sys.path.append(str(Path.cwd()))


def import_modules(names: Iterable[str] | None) -> None:
    """Import each module, given by its dotted name or by the path of its `.py` file."""
    for given in [names] if isinstance(names, str) else names or ():
        allow_working_folder()
        name = given
        if given.endswith(".py"):
            if not (path := Path(given).expanduser().absolute()).is_file():
                raise EegadError(f"There is no file {given} to import. Check the path.")
            sys.path += [folder for folder in [str(path.parent)] if folder not in sys.path]
            name = path.stem
        _import(name, f"The module {given}")
        _named.append(name)


def import_hook(path: str) -> None:
    """Import the module of `data.preprocessing.hook`, as the user has asked."""
    if not callable(resolve(path, "data.preprocessing.hook")):
        raise EegadError(f"data.preprocessing.hook={path} must be a function.")
    if (module := path.rpartition(".")[0]) not in _named:
        _named.append(module)


def resolve(path: str, option: str) -> Any:
    """The class or function at a dotted path that the user gave as `option`. It is imported."""
    allow_working_folder()
    module_name, _, name = str(path).rpartition(".")
    if not module_name:
        raise EegadError(f"{option}={path} must be a dotted path, such as my_module.{path}.")
    holder = module_name.rpartition(".")[0]
    nested = holder and find_file(module_name) is None and module_name not in sys.modules
    if nested and (file := find_file(holder)) and file.name != "__init__.py":
        module = resolve(module_name, option)  # a class inside a class
    else:
        module = _import(module_name, f"{option}={path}")
    if not hasattr(module, name):
        hint = suggestion(name, dir(module))
        raise EegadError(f"{option}={path} cannot be imported: {module_name} has no {name}.{hint}")
    return getattr(module, name)


def loaded_class(path: str) -> type:
    """The class at a dotted path that a file names. Nothing is imported because of that name: the
    class must be in a module that is loaded already, or in an installed plugin."""
    return _loaded(path, "the model", inspect.isclass)


def loaded_function(path: str) -> Callable[..., Any]:
    """As `loaded_class`, for a preprocessing hook. Any function is a risk to call, so its module
    must be the user's own, or one that they have named, or a plugin."""
    trusted = is_asked_for(path) or is_users_own(path)
    return _loaded(path, "the preprocessing hook", lambda found: trusted and callable(found))


def is_asked_for(path: str) -> bool:
    """Whether a dotted path lies in a module that the user has named, or in a plugin."""
    named = (*_named, *(plugin.module for plugin in installed_plugins()))
    return any(path.startswith(f"{name}.") for name in named)


def _loaded(path: str, what: str, fits: Callable[[Any], bool]) -> Any:
    module_name, _, name = str(path).rpartition(".")
    if module_name not in sys.modules:
        load_plugins()
    # What a script or a notebook defined can come back under the name of its module.
    for candidate in [module_name, *_named] if module_name == "__main__" else [module_name]:
        found = getattr(sys.modules.get(candidate), "__dict__", {}).get(name)
        if fits(found):
            return found
    shown = "FILE.py" if module_name == "__main__" else module_name
    raise NotLoaded(
        f"needs {what} {path}, which is not loaded. If you trust that module, add "
        f"--import {shown} (imports=[{shown}] for a command that takes overrides)."
    )


def constructor_arguments(kind: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a class, with those that it hands to its bases as `**kwargs`."""
    found: dict[str, inspect.Parameter] = {}
    for base in kind.__mro__[:-1]:
        if "__init__" in vars(base):
            _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
            found = {parameter.name: parameter for parameter in named} | found
            if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
                break
    return found


@cache
def installed_plugins() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group=GROUP))


@cache
def load_plugins() -> None:
    """Import every installed plugin. One that fails must not stop work that does not need it."""
    for plugin in installed_plugins():
        try:
            import_module(plugin.module)
        except Exception as error:
            log.warning("The plugin %s cannot be imported: %r", plugin.name, error)


def plugin_config_folders() -> list[Path]:
    """Found without importing the plugins, so that `--help` stays quick."""
    files = filter(None, (find_file(plugin.module) for plugin in installed_plugins()))
    return [folder for file in files if (folder := file.with_name("conf")).is_dir()]


def _import(module: str, what: str) -> Any:
    try:
        return import_module(module)
    except (ImportError, ValueError, TypeError) as error:
        if not isinstance(error, ImportError) and all(map(str.isidentifier, module.split("."))):
            raise  # a mistake inside the module, whose traceback the user needs
        raise EegadError(
            f"{what} cannot be imported ({error}). Work in the folder that holds it, add that "
            "folder to PYTHONPATH, or install its package."
        ) from None
    except SyntaxError as error:
        where = f"{error.filename}, line {error.lineno}"
        raise EegadError(f"{what} cannot be imported: {error.msg} ({where}).") from None
