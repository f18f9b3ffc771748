"""The code behind a result: eegad's stages by their versions, and the user's modules by hash.

One of eegad's own modules counts only where the user has edited it, which shows against the hashes
in sources.txt. So an upgrade keeps every result whose stages kept their versions.
"""

import site
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from typing import TypedDict

from eegad.provenance import releases
from eegad.provenance.clock import edited_since_import, imported_at
from eegad.provenance.hashes import digest
from eegad.provenance.source import Source, describe_interactive, find_file, read_source
from eegad.provenance.stages import STAGES, followed_imports, is_computing, reads_a_format, stage_of

SOURCES = Path(__file__).with_name("sources.txt")
UNEDITED = "unedited"
MIXED = "mixed"  # of a run whose folds had several versions, so it equals that of no code
_STAGE = "stage "
# run.json lists the versions of these. Their source is not followed.
_LIBRARIES = {"torch", "pytorch_lightning", "lightning", "torchmetrics", "sklearn", "mne", "numpy"}

_loaded: dict[tuple[str, int], Source] = {}  # by module and time of import


class CodeRecord(TypedDict):
    """A `Code` as it is stored."""

    digest: str
    files: dict[str, str]


@dataclass(frozen=True)
class Code:
    """`files` holds the version of each module, by its name, and of each `stage <name>`."""

    files: Mapping[str, str] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        """It stays the same when eegad's unedited modules are renamed or merged."""
        return digest({name: v for name, v in self.files.items() if v != _presumed(name)})

    def __or__(self, other: "Code") -> "Code":
        return Code({**self.files, **other.files})

    def plain(self) -> CodeRecord:
        return {"digest": self.digest, "files": dict(sorted(self.files.items()))}

    @classmethod
    def stored(cls, record: object) -> "Code | None":
        """The `code` of a stored record. None if it has none."""
        code = record.get("code") if isinstance(record, Mapping) else None
        has_files = isinstance(code, Mapping) and "files" in code
        return cls.of_record(code["files"]) if code and has_files else None

    @classmethod
    def of_record(cls, files: Mapping[str, str]) -> "Code":
        """Stored versions in today's terms: what a release shipped was its stages' version 1."""
        found = dict(files)
        for module, version in files.items():
            if releases.is_released(module, version):
                found[module] = UNEDITED
                if stage := stage_of(releases.current_path(module)):
                    found.setdefault(_STAGE + stage, "1")
        return cls(found)

    def without_reading(self) -> "Code":
        """Without the versions of the `reading/` stages. What those give is checked by content."""
        return Code({n: v for n, v in self.files.items() if not n.startswith(f"{_STAGE}reading/")})

    def version(self, name: str) -> str | None:
        return self.files.get(name, _presumed(name))

    def changed_since(self, earlier: "Code") -> list[str]:
        """The modules and stages that differ. One of the user's modules that came or went does not
        count, since it was imported by one that changed."""
        own = (name for name in earlier.files if name.startswith("eegad."))
        versions = {n: {self.version(n), earlier.version(n)} for n in {*self.files, *own}}
        return sorted(name for name, both in versions.items() if len(both - {None}) > 1)


def _presumed(name: str) -> str | None:
    """The version of a module or stage in code that does not mention it."""
    return "1" if name.startswith(_STAGE) else UNEDITED if name.startswith("eegad.") else None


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
            files[name], used = describe_interactive(name.split(".")[1])
            waiting += used
        elif name.partition(".")[0] == "eegad":
            waiting += _add_eegad(releases.current_path(name), name in names, files)
        elif along := [(m, s) for m in _modules_along(name) if (s := _running_source(m))]:
            files |= {module: source.hash for module, source in along}  # importing runs them all
            waiting += along[-1][1].imports
    return Code(files)


def _add_eegad(name: str, asked: bool, files: dict[str, str]) -> list[str]:
    """Add the module and the stage of one of eegad's names. Returns the names to follow."""
    module, path = _home_in_eegad(name)
    is_package = path.name == "__init__.py"
    counts = is_computing(module) and (asked or not reads_a_format(module))
    if module in files or not (is_package or counts) or not (source := _running_source(module)):
        return []
    if is_package:  # follow only what is asked of it
        wanted = name.removeprefix(f"{module}.")
        return [origin for bound, origin in source.exports if wanted in (bound, module)]
    files[module] = _version(module, source)
    if stage := stage_of(module):
        files[_STAGE + stage] = str(STAGES[stage].version)
    return followed_imports(module, source.imports)


@cache
def _home_in_eegad(name: str) -> tuple[str, Path]:
    return next((m, path) for m in reversed(_modules_along(name)) if (path := find_file(m)))


def _version(module: str, source: Source) -> str:
    return UNEDITED if _listed_sources().get(module) == source.hash else source.hash


@cache
def _listed_sources() -> dict[str, str]:
    pairs = (line.partition(" ") for line in SOURCES.read_text("utf-8").splitlines())
    return {module: hashed for module, _, hashed in pairs}


def list_sources() -> str:
    """What sources.txt must hold for eegad's files as they are now."""
    top = SOURCES.parents[2]
    paths = (path for path in (top / "eegad").rglob("*.py") if path.name != "__init__.py")
    modules = {".".join(path.relative_to(top).with_suffix("").parts): path for path in paths}
    computing = sorted(filter(is_computing, modules))
    return "".join(f"{name} {read_source(name, modules[name]).hash}\n" for name in computing)


def name_files(names: Iterable[str]) -> str:
    """Modules and stages, for a message. The user's own files come first."""

    def shown(name: str) -> str:
        if name.startswith(_STAGE):
            return f"eegad's {name}"
        own = name.startswith("eegad.")
        return f"{name.replace('.', '/')}.py" if own else str(find_file(name) or name)

    listed = [shown(n) for n in sorted(names, key=lambda name: (bool(_presumed(name)), name))]
    return ", ".join(listed[:4]) + (f" and {len(listed) - 4} more files" if listed[4:] else "")


def reload_edited(*names: str) -> None:
    """If one of the user's modules was edited after this process imported it, forget them all, so
    that the next import reads the files. `names` are looked at beside those of earlier calls."""
    known = {*code_of(*names).files, *(module for module, _ in _loaded)}
    modules = (name for name in known if not name.startswith(_STAGE))
    own = {m: find_file(m) for m in modules if m.partition(".")[0] not in ("eegad", "__main__")}
    if any(path and edited_since_import(module, path) for module, path in own.items()):
        for module in own:
            # Python trusts its bytecode if the edit kept the file's size and second.
            if bytecode := getattr(sys.modules.pop(module, None), "__cached__", None):
                with suppress(OSError):
                    Path(bytecode).unlink()
        invalidate_caches()


def _modules_along(name: str) -> list[str]:
    """What may be a module on the way to `package.module.Class`."""
    parts = name.split(".")
    return [".".join(parts[: end + 1]) for end in range(len(parts))]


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
        and _version(module, read_source(module, path)) != code.files[module]
    ]


def is_users_own(module: str) -> bool:
    """Whether a module is neither eegad's, nor Python's, nor an installed library's."""
    top = module.partition(".")[0]
    return top != "eegad" and _is_followed(top, set())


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
