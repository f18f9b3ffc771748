"""The version of the code behind a result: a hash for each module that takes part in it."""

import logging
import site
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from eegad import _moved
from eegad.files import digest
from eegad.provenance import interactive
from eegad.provenance.clock import edited_since_import, imported_at
from eegad.provenance.source import Source, find_file, read_source

log = logging.getLogger(__name__)

# The parts of eegad that compute what is stored. The rest shows it, or decides where it runs.
_COMPUTING = tuple(
    f"eegad.{part}."
    for part in (
        *("datasets", "preprocessing", "features", "data", "evaluation", "models", "pretraining"),
        *("callbacks", "training.fold", "training.job.results"),
    )
)
_BOOKKEEPING = {
    "eegad.data.leases",
    "eegad.data.on_device",
    "eegad.data.quality",
    "eegad.data.store",
    "eegad.models.checkpoint",
    "eegad.models.cost",
    "eegad.training.fold.compilation",
    "eegad.training.fold.progress",
}
# run.json lists the versions of these. Their source is not followed.
_LIBRARIES = {"torch", "pytorch_lightning", "lightning", "torchmetrics", "sklearn", "mne", "numpy"}

_loaded: dict[tuple[str, int], Source] = {}  # by module and time of import


@dataclass(frozen=True)
class Code:
    """`files` holds a hash by module name."""

    files: Mapping[str, str] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        return digest(dict(self.files))

    def __or__(self, other: "Code") -> "Code":
        return Code({**self.files, **other.files})

    def plain(self) -> dict[str, Any]:
        return {"digest": self.digest, "files": dict(sorted(self.files.items()))}

    @classmethod
    def stored(cls, record: object) -> "Code | None":
        """The `code` of a stored record. None for one that the first release wrote."""
        code = record.get("code") if isinstance(record, Mapping) else None
        return cls(code["files"]) if isinstance(code, Mapping) and "files" in code else None

    def changed_since(self, earlier: "Code") -> list[str]:
        """The modules that both have and that differ. One that came or went was imported by one
        that changed."""
        return sorted(m for m, now in self.files.items() if earlier.files.get(m, now) != now)


def code_of(*names: str) -> Code:
    """The code that these dotted paths name, with all that it imports, as this process runs it.

    Imports are followed through the user's own modules and eegad's computing ones, and not into
    libraries.
    """
    files: dict[str, str] = {}
    asked = {name.partition(".")[0] for name in names}
    waiting, visited = list(names), set()
    while waiting:
        name = waiting.pop()
        if name in visited or not _is_followed(name.partition(".")[0], asked):
            continue
        visited.add(name)
        if name.startswith("__main__.") and find_file("__main__") is None:
            files[name], used = interactive.describe(name.split(".")[1])
            waiting += used
            continue
        if not (along := _modules_along(name)):
            continue
        *packages, (module, source) = along
        if not name.startswith("eegad."):
            files |= {package: found.hash for package, found in packages}  # importing runs them
        elif moved := [old for old in _moved.MODULES if f"{name}.".startswith(f"{old}.")]:
            waiting += _moved.MODULES[moved[0]]
            continue
        elif source.path.name == "__init__.py":  # follow only what is asked of the package
            wanted = name.removeprefix(f"{module}.")
            waiting += [origin for bound, origin in source.exports if wanted in (bound, module)]
            continue
        elif not f"{module}.".startswith(_COMPUTING) or module in _BOOKKEEPING:
            continue
        if module != "eegad":
            files[module] = source.hash
            waiting += source.imports
    return Code(files)


def name_files(modules: Iterable[str]) -> str:
    """The files of these modules, for a message. The user's own come first."""
    names = []
    for module in sorted(modules, key=lambda module: (module.startswith("eegad."), module)):
        path = find_file(module)
        own = module.startswith("eegad.")
        names.append(f"{module.replace('.', '/')}.py" if own else str(path or module))
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more files" if names[4:] else "")


def reload_edited(*names: str) -> None:
    """If one of the user's modules was edited after this process imported it, forget them all, so
    that the next import reads the files. `names` are looked at beside those of earlier calls."""
    known = {*code_of(*names).files, *(module for module, _ in _loaded)}
    own = {m: find_file(m) for m in known if m.partition(".")[0] not in ("eegad", "__main__")}
    if any(path and edited_since_import(module, path) for module, path in own.items()):
        for module in own:
            # Python trusts its bytecode if the edit kept the file's size and second.
            if bytecode := getattr(sys.modules.pop(module, None), "__cached__", None):
                with suppress(OSError):
                    Path(bytecode).unlink()
        invalidate_caches()


def _modules_along(name: str) -> list[tuple[str, Source]]:
    """The modules on the way to `package.module.Class`."""
    parts = name.split(".")
    modules = (".".join(parts[: end + 1]) for end in range(len(parts)))
    return [(module, source) for module in modules if (source := _running_source(module))]


def _running_source(module: str) -> Source | None:
    """The source that this process has loaded, or else the one that it would load."""
    key = module, imported_at(module)
    if key in _loaded and module in sys.modules:
        return _loaded[key]
    if (path := find_file(module)) is None:
        return None
    source = read_source(module, path)
    if edited_since_import(module, path):  # nobody read it in time, so it matches no version
        source = Source(path, f"before-{source.hash}", source.imports, source.exports)
    if module in sys.modules:
        _loaded[key] = source
    return source


def edited_while_running(code: Code) -> list[str]:
    """The modules of `code` whose files now hold other code than this process runs."""
    paths = {module: find_file(module) for module in code.files}
    return [
        module
        for module, path in paths.items()
        if path
        and edited_since_import(module, path)
        and read_source(module, path).hash != code.files[module]
    ]


def _is_followed(top: str, asked: set[str]) -> bool:
    if top in ("eegad", "__main__"):
        return True
    if top in _LIBRARIES or top in sys.stdlib_module_names:
        return False
    path = find_file(top)
    installed = path is not None and any(map(path.is_relative_to, _site_folders()))
    return not installed or top in asked or top in _installed_from_source()


@cache
def _site_folders() -> tuple[Path, ...]:
    named = (entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages")))
    return tuple(map(Path, {*site.getsitepackages(), site.getusersitepackages(), *named}))


@cache
def _installed_from_source() -> set[str]:
    """Packages that pip took from a folder, a wheel file or a repository: the lab's own."""
    marks = (mark for folder in _site_folders() for mark in folder.glob("*/direct_url.json"))
    records = (mark.with_name("RECORD") for mark in marks)
    lines = (line for r in records if r.is_file() for line in r.read_text("utf-8").splitlines())
    return {line.partition(",")[0].partition("/")[0].removesuffix(".py") for line in lines}
