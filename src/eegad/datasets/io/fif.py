"""MNE's own format, which holds a continuous recording or epochs, in volts."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from eegad.datasets.io.checks import truncated
from eegad.datasets.io.raws import joined


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if re.search(r"[-_]epo\.fif(\.gz)?$", path.name):
            raw = joined(mne.read_epochs(path, **options))
        else:
            raw = mne.io.read_raw(path, **options)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        raise truncated(path, "it ends in the middle of a block")
    return raw
