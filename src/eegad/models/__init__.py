"""The architectures. Each is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegad.models.adformer import ADformer as ADformer
    from eegad.models.base import Classifier as Classifier
    from eegad.models.base import FeatureClassifier as FeatureClassifier
    from eegad.models.base import SignalClassifier as SignalClassifier
    from eegad.models.dtca import DTCANet as DTCANet
    from eegad.models.lead import LEAD as LEAD
    from eegad.models.lead2 import LEAD2 as LEAD2
    from eegad.models.mtdnet import MTDNet as MTDNet
    from eegad.models.screener import Screener as Screener

_MODULES = {
    "ADformer": "adformer",
    "Classifier": "base",
    "DTCANet": "dtca",
    "FeatureClassifier": "base",
    "LEAD": "lead",
    "LEAD2": "lead2",
    "MTDNet": "mtdnet",
    "Screener": "screener",
    "SignalClassifier": "base",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'eegad.models' has no attribute {name!r}")
    return getattr(import_module(f"eegad.models.{_MODULES[name]}"), name)
