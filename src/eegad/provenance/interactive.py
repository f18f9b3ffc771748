"""The version of a class or function that was defined in a notebook, and so has no file."""

import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from eegad.files import digest

_PLAIN = (bool, int, float, str, bytes, type(None))


def describe(name: str) -> tuple[str, list[str]]:
    """A hash of `__main__.name` and of what it uses there, and the modules that those use."""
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
