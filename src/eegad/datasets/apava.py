"""APAVA: a FieldTrip structure of 5-second trials per subject. The labels are not in the files."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import formats
from eegad.datasets.folders import done_of, nothing_found, root_of, walk
from eegad.datasets.marks import CLOSED
from eegad.datasets.records import Entry, Listing, Recording
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root, done = root_of(cfg), done_of(cfg)
    labels = dict.fromkeys(cfg["controls"], "HC") | dict.fromkeys(cfg["patients"], "AD")
    listing = Listing([])
    for path in walk(root):
        if not (match := re.fullmatch(r"preproctrials(\d+)\.mat", path.name)):
            continue
        if (number := int(match[1])) not in labels:
            listing.problems.append(
                f"{path} is in neither data.patients nor data.controls. Add {number} to one."
            )
            continue
        recording = Recording(path.stem, (path,), partial(_load, path), done, CLOSED)
        listing.entries.append(Entry(path.stem, labels[number], (recording,)))
    if not listing.entries and not listing.problems:
        raise nothing_found(cfg, root)
    return listing


def _load(path: Path) -> "BaseRaw":
    from scipy.io import loadmat

    try:
        data = loadmat(path, variable_names=["data"])["data"][0, 0]  # squeezing loses a lone trial
        trials = [np.asarray(trial, dtype=float) for trial in data["trial"].flat]
        names = [str(name.item()) for name in data["label"].flat]
        sfreq = float(data["fsample"].item())
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise EegadError(
            f"{path} is not a FieldTrip file with data.trial, label and fsample ({error}). "
            "Unpack it again."
        ) from None
    if not trials or any(trial.ndim != 2 or len(trial) != len(names) for trial in trials):
        raise EegadError(f"{path}: the trials do not have {len(names)} rows. Unpack it again.")
    return formats.from_array(trials, names, sfreq)
