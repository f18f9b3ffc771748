"""The optional braindecode package, for the tests that need it."""

from importlib.util import find_spec

import pytest

from eegad.models.braindecode_import import import_braindecode


def braindecode_models():
    """`braindecode.models`, or a skip if it is not installed."""
    if find_spec("braindecode") is None:
        pytest.skip("braindecode is not installed: pip install 'eegad[foundation]'")
    return import_braindecode()
