"""Importing the optional braindecode package, also where torchaudio cannot be loaded.

braindecode imports torchaudio for a handful of its models, and PyPI's torchaudio does not load
beside a CPU-only torch. braindecode is then given placeholders, which raise an error only when a
model uses them. Other code that imports torchaudio never sees the placeholders.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

import torch
from torch import nn

from eegad.errors import EegadError

_AUDIO = "torchaudio"
_AUDIO_PARTS = ("functional", "transforms")


def import_braindecode(module: str = "models") -> ModuleType:
    """`braindecode.<module>`, or an error that says how to install it."""
    name = f"braindecode.{module}"
    if sys.modules.get(name) is not None:
        return sys.modules[name]
    try:
        # braindecode uses deprecated parts of MNE.
        with warnings.catch_warnings(action="ignore"), _audio_or_placeholders():
            return import_module(name)
    except (ImportError, OSError) as error:
        raise EegadError(
            f"braindecode cannot be imported ({error}). "
            "Install it with: pip install 'eegad[foundation]'"
        ) from None


@contextmanager
def _audio_or_placeholders() -> Iterator[None]:
    placeholders: dict[str, ModuleType] = {}
    try:
        import_module(_AUDIO)
    except (ImportError, OSError, RuntimeError) as error:
        package = placeholders[_AUDIO] = _Unavailable(_AUDIO, str(error))
        for part in _AUDIO_PARTS:
            placeholders[f"{_AUDIO}.{part}"] = _Unavailable(f"{_AUDIO}.{part}", str(error))
            setattr(package, part, placeholders[f"{_AUDIO}.{part}"])
    sys.modules.update(placeholders)
    try:
        yield
    finally:
        for name in placeholders:
            del sys.modules[name]


class _Unavailable(ModuleType):
    """A module whose every name can be imported or subclassed, but not called."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name)
        self._reason = reason

    def __getattr__(self, name: str) -> type[nn.Module]:
        if name.startswith("_"):
            raise AttributeError(name)

        def refuse(*args: Any, **kwargs: Any) -> NoReturn:
            raise EegadError(
                f"This braindecode model needs {self.__name__}.{name}, and torchaudio cannot be "
                f"loaded ({self._reason}). Install a torchaudio that was built for torch "
                f"{torch.__version__}, or choose another model."
            )

        return type(name, (nn.Module,), {"__init__": refuse})
