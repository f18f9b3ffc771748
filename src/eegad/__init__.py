"""Detecting Alzheimer's disease from EEG. For research only; not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegad.provenance import clock as _clock
from eegad.provenance import releases as _releases
from eegad.provenance.releases import __version__ as __version__

if TYPE_CHECKING:
    from eegad.api.cohorts import load_cohort as load_cohort
    from eegad.api.estimator import EEGClassifier as EEGClassifier
    from eegad.api.models import load as load
    from eegad.api.runs import run as run
    from eegad.errors import EegadError as EegadError
    from eegad.prediction.assessment import predict_recording as predict_recording
    from eegad.reporting.sweep.frames import compare as compare

# Each is imported on first use, so that `--help` and config errors never wait for torch.
_HOMES = {
    "EEGClassifier": "api.estimator",
    "EegadError": "errors",
    "compare": "reporting.sweep.frames",
    "load": "api.models",
    "load_cohort": "api.cohorts",
    "predict_recording": "prediction.assessment",
    "run": "api.runs",
}
__all__ = ["__version__", *_HOMES]

_releases.forward_moved_modules()
_clock.install()


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("eegad.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'eegad' has no attribute {name!r}")
    return getattr(import_module(f"eegad.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
