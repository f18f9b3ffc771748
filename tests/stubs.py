"""Importing braindecode where torchaudio, which it needs only for other models, cannot load."""

from importlib.util import find_spec

import pytest

from eegad.bench.braindecode import import_without_audio


def braindecode_models():
    """`braindecode.models`, or a skip if it is not installed."""
    if find_spec("braindecode") is None:
        pytest.skip("braindecode is not installed: pip install 'eegad[foundation]'")
    return import_without_audio()
