"""ADFSU and ADSZ: two releases, as text files, of recordings made at Florida State University."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import formats
from eegad.datasets.electrodes import STANDARD
from eegad.datasets.folders import done_of, natural, nothing_found, root_of, walk
from eegad.datasets.records import Entry, Listing, Recording
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_GROUPS = {"AD": "AD", "Healthy": "HC"}
_SFREQ = 128.0
_MAX_BYTES = 50 * 2**20  # the published files hold under 1 MB
_PUBLISHED_EMPTY = ("Healthy", "Eyes_open", "Paciente5")
# ec0101 and eo0101 are one patient with eyes closed and open; eeg20c1 and eeg20o1 are one control.
_ADSZ_NAME = re.compile(r"e(?P<a>[co])(?P<patient>\d+)|eeg(?P<control>\d+)(?P<b>[co])\d")


def read_adfsu(cfg: Mapping[str, Any], cache: Path) -> Listing:
    """`{AD,Healthy}/Eyes_{closed,open}/Paciente<n>/<channel>.txt`."""
    root, eyes, done = root_of(cfg), _eyes(cfg), done_of(cfg)
    root = root / "EEG_data" if (root / "EEG_data").is_dir() else root
    folders = [f for g in _GROUPS for e in eyes for f in root.glob(f"{g}/Eyes_{e}/Paciente*/")]
    if not folders:
        raise nothing_found(cfg, root)
    listing = Listing([])
    subjects: dict[str, list[Recording]] = {}
    for folder in folders:
        group, state, patient = folder.parts[-3:]
        present = {path.name.lower(): path for path in folder.iterdir()}
        missing = [f"{name}.txt" for name in STANDARD if f"{name}.txt".lower() not in present]
        if len(missing) == len(STANDARD) and folder.parts[-3:] == _PUBLISHED_EMPTY:
            listing.notes.append(f"ADFSU: {'/'.join(_PUBLISHED_EMPTY)} is empty, as published.")
        elif missing:
            listing.problems.append(f"{folder} lacks {', '.join(missing)}. Unpack it again.")
        else:
            files = tuple(present[f"{name}.txt".lower()] for name in STANDARD)
            recording = Recording(
                f"{group}/{state}/{patient}",
                files,
                partial(_load, files),
                done,
                state.removeprefix("Eyes_"),
            )
            subjects.setdefault(f"{group}/{patient}", []).append(recording)
    for name in sorted(subjects, key=natural):
        listing.entries.append(Entry(name, _GROUPS[name.split("/")[0]], tuple(subjects[name])))
    return listing


def read_adsz(cfg: Mapping[str, Any], cache: Path) -> Listing:
    """`alzheimer/{AD,Healthy}/*.out`. A file is a subject, as in the papers; two are a person."""
    root, eyes, done = root_of(cfg), _eyes(cfg), done_of(cfg)
    listing = Listing([])
    for path in walk(root):
        group = path.parent.name
        other_study = "schiz" in str(path.relative_to(root)).lower()
        if path.suffix != ".out" or group not in _GROUPS or other_study:
            continue
        if not (code := _ADSZ_NAME.search(path.stem.lower())):
            listing.problems.append(
                f"{path} is not named like ec0101.out or eeg20c1.out, so whose it is cannot be "
                "told. Restore its name, or move it away."
            )
        elif (code["a"] or code["b"]) in [state[0] for state in eyes]:
            name, person = f"{group}/{path.stem}", f"{group}-{code['patient'] or code['control']}"
            state = "closed" if "c" in (code["a"], code["b"]) else "open"
            recording = Recording(name, (path,), partial(_load, (path,)), done, state)
            listing.entries.append(Entry(name, _GROUPS[group], (recording,), person))
    if not listing.entries and not listing.problems:
        raise nothing_found(cfg, root)
    return listing


def _eyes(cfg: Mapping[str, Any]) -> list[str]:
    require_choice("data.eyes", cfg["eyes"], ["closed", "open", None])
    return [cfg["eyes"]] if cfg["eyes"] else ["closed", "open"]


def _load(files: Sequence[Path]) -> "BaseRaw":
    """The files' columns, side by side, are the standard 19 channels."""
    columns = [_numbers(path) for path in files]
    longest = max(map(len, columns))
    for path, numbers in zip(files, columns, strict=True):
        if numbers.shape != (longest, len(STANDARD) // len(files)):
            raise EegadError(
                f"{path} has {len(numbers)} lines of {numbers.shape[1]} numbers, where {longest} "
                f"lines of {len(STANDARD) // len(files)} are expected. Unpack it again."
            )
    return formats.from_array(np.hstack(columns).T, list(STANDARD), _SFREQ)


def _numbers(path: Path) -> np.ndarray:
    if not 0 < (size := path.stat().st_size) <= _MAX_BYTES:
        raise EegadError(f"{path} holds {size} bytes, unlike the published file. Unpack it again.")
    try:
        return np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
    except ValueError as error:
        raise EegadError(f"{path} is not a table of numbers ({error}). Unpack it again.") from None
