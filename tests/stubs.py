"""Importing braindecode where torchaudio, which it needs only for other models, cannot load."""

import sys
from functools import cache
from importlib.util import find_spec
from unittest.mock import MagicMock

import pytest

from eegad.models.baselines.foundation import import_braindecode

_AUDIO = ("torchaudio", "torchaudio.functional", "torchaudio.transforms")


def braindecode_models():
    """`braindecode.models`, or a skip if it is not installed."""
    if find_spec("braindecode") is None:
        pytest.skip("braindecode is not installed: pip install 'eegad[foundation]'")
    return _imported()


@cache
def _imported():
    with pytest.MonkeyPatch.context() as patch:
        for name in _AUDIO:
            patch.setitem(sys.modules, name, MagicMock())
        return import_braindecode()
