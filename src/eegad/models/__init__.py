"""The architectures. Each is imported on first use."""

from importlib import import_module
from typing import Any

_MODULES = {
    "ADformer": "adformer",
    "Classifier": "base",
    "DTCANet": "dtca",
    "FeatureClassifier": "base",
    "LEAD": "lead",
    "MTDNet": "mtdnet",
    "Screener": "screener",
    "SignalClassifier": "base",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'eegad.models' has no attribute {name!r}")
    return getattr(import_module(f"eegad.models.{_MODULES[name]}"), name)
