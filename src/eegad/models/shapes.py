"""Refusing a window that an architecture cannot take."""

import math

from eegad.errors import EegadError
from eegad.models.base import Classifier


def require_window(model: Classifier, least: int) -> None:
    """Refuse a window of fewer than `least` samples."""
    if model.n_times < least:
        seconds = math.ceil(100 * least / model.sfreq) / 100
        raise EegadError(
            f"{type(model).__name__} needs windows of at least {least} samples, and these have "
            f"{model.n_times}. Set data.window={seconds:g} or more."
        )
