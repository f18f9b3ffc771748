"""The formats that go straight to MNE: GDF, eXimia, Neuroelectrics and Persyst."""

from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from eegad.datasets.io.raws import in_microvolts


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    return in_microvolts(mne.io.read_raw(path, **options))
