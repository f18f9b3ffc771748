"""A module's source as far as it affects results, read without importing it."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path

from eegad.files import sha256
from eegad.provenance.clock import ImportClock

_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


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
    return Source(path, _hash(ast.unparse(tree).encode()), tuple(imports), tuple(exports))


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
