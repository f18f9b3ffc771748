"""The version of a module's source, read without importing it, or of a notebook's class."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from eegad.provenance.clock import ImportClock
from eegad.provenance.hashes import digest, sha256

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
_PLAIN = (bool, int, float, str, bytes, type(None))


@dataclass(frozen=True)
class Source:
    """`hash` ignores comments, docstrings and formatting. `imports` are dotted paths of modules or
    of names in them. `exports` gives the origin of each name that the module imports."""

    path: Path
    hash: str
    imports: tuple[str, ...] = ()
    exports: tuple[tuple[str, str], ...] = ()


def find_file(module: str) -> Path | None:
    """The file that the module was imported from, or would be."""
    origin = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    if origin is None and (spec := find_spec(module)) is not None and spec.has_location:
        origin = spec.origin
    return Path(origin) if origin and Path(origin).is_file() else None


def find_spec(module: str) -> ModuleSpec | None:
    """Unlike importlib's function of this name, it does not import the module's packages."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    parent, within = module.rpartition(".")[0], None
    if parent:
        package = find_spec(parent)
        if package is None or package.submodule_search_locations is None:
            return None
        within = list(package.submodule_search_locations)
    for finder in sys.meta_path:
        if not isinstance(finder, ImportClock) and hasattr(finder, "find_spec"):
            try:
                if spec := finder.find_spec(module, within):
                    return spec
            except KeyError:  # a namespace package looks for its parent among the loaded modules
                folders = [Path(up, module.rpartition(".")[2]) for up in within or ()]
                spec = ModuleSpec(module, None, is_package=True)
                spec.submodule_search_locations = [str(f) for f in folders if f.is_dir()]
                return spec
    return None


def read_source(module: str, path: Path) -> Source:
    if path.suffix != ".py":
        return Source(path, sha256(path)[:16])
    return _parse(module, path, path.read_bytes())


@lru_cache(maxsize=1024)
def _parse(module: str, path: Path, content: bytes) -> Source:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # importing it will say what is wrong
        return Source(path, _hash(content))
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    imports: list[str] = []
    exports: list[tuple[str, str]] = []
    for node, runs in _nodes(tree, True):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False) is not None:
            node.body = node.body[1:] or [ast.Pass()]
        elif isinstance(node, ast.Import | ast.ImportFrom | ast.Call):
            for name, origin in _imported(node, package):
                exports.append((name, origin))
                imports += [origin] * runs
    text = " ".join(_tokens(tree)) if module.startswith("eegad.") else ast.unparse(tree)
    return Source(path, _hash(text.encode()), tuple(imports), tuple(exports))


def _tokens(node: Any) -> Iterator[str]:
    """The syntax tree of one of eegad's modules, without its messages. Unlike `ast.unparse` and
    `ast.dump`, this is the same in every version of Python, as the list of sources needs."""
    if not isinstance(node, ast.AST):
        yield ascii(node)
        return
    yield type(node).__name__
    if isinstance(node, ast.Raise) or _is_log_line(node):
        return
    for field in sorted(node._fields):
        value = getattr(node, field, None)
        items = value if isinstance(value, list) else [] if value is None else [value]
        if isinstance(node, ast.JoinedStr):  # Python 3.12 adds empty texts
            items = [item for item in items if getattr(item, "value", None) != ""]
        if items:
            yield f"{field}["
            for item in items:
                yield from _tokens(item)
            yield "]"


def _is_log_line(node: ast.AST) -> bool:
    called = getattr(node, "func", None)
    return isinstance(called, ast.Attribute) and getattr(called.value, "id", None) == "log"


def _nodes(node: ast.AST, runs: bool) -> Iterator[tuple[ast.AST, bool]]:
    """Every node, and whether it runs: what stands under `if TYPE_CHECKING` does not."""
    waiting = [(node, runs)]
    while waiting:
        node, runs = waiting.pop()
        yield node, runs
        typing_only = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
        skipped = node.body if isinstance(node, ast.If) and typing_only else ()
        waiting += [(child, runs and child not in skipped) for child in ast.iter_child_nodes(node)]


def _imported(node: ast.Import | ast.ImportFrom | ast.Call, package: str) -> list[tuple[str, str]]:
    """The names that a statement binds, each with the dotted path of its origin."""
    if isinstance(node, ast.Import):
        return [(alias.asname or alias.name, alias.name) for alias in node.names]
    if isinstance(node, ast.Call):
        function = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        named = node.args[0] if function in ("import_module", "__import__") and node.args else None
        return [("", str(named.value))] if isinstance(named, ast.Constant) else []
    try:
        base = resolve_name("." * node.level + (node.module or ""), package)
    except ImportError:
        return []
    return [(alias.asname or alias.name, f"{base}.{alias.name}") for alias in node.names]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def describe_interactive(name: str) -> tuple[str, list[str]]:
    """For what a notebook defines, which has no file: a hash of `__main__.name` and of what it uses
    there, and the modules that those use."""
    seen: set[int] = set()
    modules: list[str] = []
    namespace = vars(sys.modules["__main__"])

    def parts(value: Any) -> Iterator[Any]:
        value = getattr(value, "__func__", None) or getattr(value, "fget", value)
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, ModuleType):
            modules.append(value.__name__)
        elif id(value) not in seen:
            seen.add(id(value))
            for inner in members(value):
                yield from parts(inner)

    def members(value: Any) -> list[Any]:
        if isinstance(value, frozenset | set):
            return sorted(map(repr, value))
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, dict):
            return [item for pair in value.items() for item in pair]
        if isinstance(value, CodeType):
            used = [namespace[word] for word in value.co_names if word in namespace]
            return [value.co_code, *value.co_names, *value.co_consts, *used]
        if not isinstance(value, type | FunctionType):
            return []
        if value.__module__ != "__main__":
            modules.append(value.__module__)
            return [f"{value.__module__}.{value.__qualname__}"]
        if isinstance(value, FunctionType):
            return [value.__code__, value.__defaults__, value.__kwdefaults__]
        own = {k: v for k, v in vars(value).items() if k not in ("__doc__", "__firstlineno__")}
        return [*value.__bases__, *own, *own.values()]

    return digest(list(parts(namespace.get(name)))), modules
