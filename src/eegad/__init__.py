"""Detecting Alzheimer's disease from EEG. For research only; not a medical device."""

from typing import TYPE_CHECKING, Any

from eegad import _moved
from eegad.provenance import clock as _clock

if TYPE_CHECKING:
    from eegad.prediction.api import predict_recording

__version__ = "0.1.0"
__all__ = ["__version__", "predict_recording"]

_moved.install()
_clock.install()


def __getattr__(name: str) -> Any:
    # Lazy, so that `--help` and config errors never wait for torch.
    if name == "predict_recording":
        from eegad.prediction.api import predict_recording

        return predict_recording
    raise AttributeError(f"module 'eegad' has no attribute {name!r}")
