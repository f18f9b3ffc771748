"""Nihon Kohden's .eeg, with channel names, patient and marks in the files beside it."""

from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from eegad.datasets.io.raws import in_microvolts


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    return in_microvolts(mne.io.read_raw_nihon(path, **options))
