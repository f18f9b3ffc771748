"""The NumPy layouts in which the authors of Medformer, ADformer and LEAD share processed data.

The files state neither what their label codes mean nor the order of their channels, so both are
listed here for each of the authors' sets.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import electrodes, formats
from eegad.datasets.folders import done_of, nothing_found, root_of
from eegad.datasets.io.checks import check_size
from eegad.datasets.labels import OTHER, canonical_label, fold
from eegad.datasets.records import Entry, Listing, Recording
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

# Classes by code, from 0. Where there are two lists, the first is that of the (windows, time,
# channels) files, and the second that of the (time, channels) files and of X.dat.
_AD = [("HC", "AD")]
_AD_AND_MCI = [("HC", "MCI", "AD"), ("HC", "AD", "MCI")]
_CLASSES_BY_SET: dict[str, list[Any]] = {
    "ADFTD": [("HC", "FTD", "AD"), ("HC", "AD", "FTD")],
    "CNBPM": _AD_AND_MCI,
    "ADAUDITORY": _AD_AND_MCI,
    "BRAINLAT": [("HC", "AD", "FTD", "PD", "MS")],
    "PADIC": [("HC", "AD", "MCI", "DEP", "SCZ")],
    "CAUEEG": [("HC", "DEM", "MCI", OTHER)],
    **dict.fromkeys(("ADFSU", "ADSZ", "APAVA", "COGNISION"), _AD),
    **{name: [("HC", "PD")] for name in ("REEGPD", "PDRS")},
    **{name: [("HC",)] for name in ("PEARL", "REEGBACA", "BACARS", "REEGSRM", "SRMRS")},
    **{name: [] for name in ("DEPRESSION", "TDBRAIN", "TUEP")},
}
_COGNISION = ("F3", "Fz", "F4", "Cz", "P3", "Pz", "P4")


@dataclass
class _Layout:
    """Both dictionaries are keyed by subject ID. `newer` layouts have the newer label codes."""

    codes: dict[int, int]
    sources: dict[int, tuple[tuple[Path, ...], Callable[..., "BaseRaw"]]]
    n_channels: int
    sfreq: float
    newer: bool


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root, listing = root_of(cfg), Listing([])
    if (root / "X.dat").exists():
        layout = _flat_layout(cfg, root)
    elif (root / "Label" / "label.npy").exists():
        layout = _feature_layout(cfg, root, listing)
    else:
        raise nothing_found(cfg, root)
    known = _identify_set(cfg["dataset"], root)
    labels = _class_names(cfg, known, layout.codes, layout.newer, listing.notes)
    channels = _channel_names(cfg, known, layout.n_channels, listing.notes)
    done = done_of(cfg)
    for number, (files, loader) in sorted(layout.sources.items()):
        load = partial(loader, sfreq=layout.sfreq, channels=channels)
        recording = Recording(str(number), files, load, done)
        label = labels[layout.codes[number]] if number in layout.codes else None
        person = _person_of(known, number)
        listing.entries.append(Entry(str(number), label, (recording,), person, {"number": number}))
    if known in ("PADIC", "CAUEEG"):
        listing.notes.append(
            f"{root}: repeat recordings of one person have different IDs in these files, so one "
            "person can be on both sides of a split."
        )
    return listing


def _open(path: Path) -> np.ndarray:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise EegadError(f"{path} is not a plain NumPy array ({error}). Fetch it again.") from None
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iuf":
        raise EegadError(f"{path} is not an array of numbers. Fetch it again.")
    return array


def _codes(path: Path, rows: np.ndarray) -> dict[int, int]:
    if rows.ndim != 2 or rows.shape[1] < 2 or not np.all(np.mod(rows[:, :2], 1) == 0):
        raise EegadError(
            f"{path} is not rows of whole numbers (label, subject ID). Fetch it again."
        )
    codes: dict[int, int] = {}
    for code, number in np.unique(rows[:, :2].astype(int), axis=0).tolist():
        if codes.setdefault(number, code) != code:
            raise EegadError(f"{path} gives subject {number} two labels. Keep one.")
    return codes


def _feature_layout(cfg: Mapping[str, Any], root: Path, listing: Listing) -> _Layout:
    """`Feature/feature_<ID>.npy` of shape (windows, time, channels) or (time, channels)."""
    codes = _codes(root / "Label" / "label.npy", _open(root / "Label" / "label.npy"))
    files: dict[int, Path] = {}
    for path in sorted(root.glob("Feature/feature_*.npy")):
        match = re.fullmatch(r"feature_(\d+)", path.stem)
        if match and (first := files.setdefault(int(match[1]), path)) != path:
            raise EegadError(f"{first} and {path.name} have the same subject ID. Remove one.")
    shapes = {}
    for number, path in files.items():
        try:
            shapes[number] = _open(path).shape
        except EegadError as error:
            listing.problems.append(str(error))
    if not shapes:
        raise EegadError("\n".join([*listing.problems, str(nothing_found(cfg, root))]))
    if absent := sorted(codes.keys() - files.keys()):
        listing.notes.append(f"{root}: label.npy has the IDs {absent}, which have no feature file.")
    shape = shapes[min(shapes)]
    if len(shape) not in (2, 3):
        raise EegadError(
            f"{files[min(shapes)]} has the shape {shape}. Expected (windows, time, channels) or "
            "(time, channels)."
        )
    sfreq = _feature_rate(cfg, root, shape, listing.notes)
    sources: dict[int, Any] = {n: ((files[n],), partial(_load_feature, files[n])) for n in shapes}
    return _Layout(codes, sources, shape[-1], sfreq, newer=len(shape) == 2)


def _feature_rate(
    cfg: Mapping[str, Any], root: Path, shape: Sequence[int], notes: list[str]
) -> float:
    if cfg["sfreq"] is not None:
        if not isinstance(cfg["sfreq"], int | float) or cfg["sfreq"] <= 0:
            raise EegadError(f"data.sfreq={cfg['sfreq']} must be the files' rate in Hz.")
        return float(cfg["sfreq"])
    if folder := re.fullmatch(r"(\d+)hz", root.parent.name.lower()):
        sfreq, reason = int(folder[1]), f"they lie under {root.parent.name}/"
    elif len(shape) == 3 and shape[1] in (128, 256):
        sfreq, reason = shape[1], "the authors' windows last 1 s"
    else:
        raise EegadError(
            f"{root} does not store its sampling rate. Set data.sfreq; the authors' (time, "
            "channels) files have data.sfreq=128."
        )
    notes.append(f"{root}: the files are taken to be at {sfreq} Hz, as {reason} (data.sfreq).")
    return float(sfreq)


def _flat_arrays(root: Path) -> tuple[np.ndarray, np.ndarray, int]:
    """X (windows, time, channels), y (windows, [label, ID, rate]) and the step between windows."""
    try:
        meta = json.loads((root / "meta.json").read_bytes())
        shape = tuple(int(meta[key]) for key in "NTC")
        step = int(meta.get("STEP", shape[1]))
    except (ValueError, KeyError, TypeError) as error:
        raise EegadError(f"{root / 'meta.json'} needs N, T and C ({error!r}).") from None
    arrays = []
    for name, wanted in (("X.dat", shape), ("y.dat", (shape[0], 3))):
        size = (root / name).stat().st_size
        if min(wanted) < 1 or size != 4 * np.prod(wanted, dtype=float):
            raise EegadError(
                f"{root / name} holds {size} bytes, which is not the float32 array {wanted} that "
                "meta.json describes. Fetch both again."
            )
        arrays.append(np.memmap(root / name, "<f4", "r", shape=wanted))
    return arrays[0], arrays[1], step


def _flat_layout(cfg: Mapping[str, Any], root: Path) -> _Layout:
    """`X.dat` holds each signal at several rates, of which one is read."""
    x, y, _ = _flat_arrays(root)
    rates = np.unique(y[:, 2]).tolist()
    sfreq = rates[-1] if cfg["sfreq"] is None else cfg["sfreq"]
    if sfreq not in rates:
        raise EegadError(f"data.sfreq={sfreq} is not in {root / 'y.dat'}. Choose from: {rates}.")
    codes = _codes(root / "y.dat", y[y[:, 2] == sfreq])
    files = tuple(root / name for name in ("X.dat", "y.dat", "meta.json"))
    sources: dict[int, Any] = {n: (files, partial(_load_flat, root, n)) for n in codes}
    return _Layout(codes, sources, x.shape[-1], float(sfreq), newer=True)


def _load_feature(path: Path, sfreq: float, channels: Sequence[str]) -> "BaseRaw":
    array = _open(path)
    if array.ndim not in (2, 3) or array.shape[-1] != len(channels) or not array.size:
        raise EegadError(
            f"{path} has the shape {array.shape}, unlike the other files, which end in "
            f"{len(channels)} channels. Fetch it again."
        )
    check_size(path, len(channels), array.size // len(channels), sfreq)
    windows = array if array.ndim == 3 else array[None]
    return _raw(windows, windows.shape[1] // 2, sfreq, channels)


def _load_flat(root: Path, number: int, sfreq: float, channels: Sequence[str]) -> "BaseRaw":
    x, y, step = _flat_arrays(root)
    rows = np.flatnonzero((y[:, 1] == number) & (y[:, 2] == sfreq))
    check_size(root / "X.dat", len(channels), len(rows) * x.shape[1], sfreq)
    return _raw(x[rows], step, sfreq, channels)


def _raw(windows: np.ndarray, step: int, sfreq: float, channels: Sequence[str]) -> "BaseRaw":
    # Sets that the authors read with MNE are in volts, the others in µV: a million times apart.
    unit = "V" if np.nanmedian(np.nanstd(windows[:100], axis=1)) < 1e-2 else "uV"
    trials = [trial.T for trial in stitch(windows, step)]
    return formats.from_array(trials, list(channels), sfreq, unit=unit)


def stitch(windows: np.ndarray, step: int) -> list[np.ndarray]:
    """Undo windowing: (n, time, channels) to stretches of (time, channels).

    Neighbours are joined only where their overlap is equal, which proves that they are continuous.
    """
    shared = windows.shape[1] - step
    stretches = [[windows[0]]]
    for before, window in pairwise(windows):
        if 0 < shared < len(window) and np.array_equal(before[step:], window[:shared]):
            stretches[-1].append(window[shared:])
        else:
            stretches.append([window])
    return [np.concatenate(parts) for parts in stretches]


def _identify_set(option: str | None, root: Path) -> str | None:
    """Which of the authors' sets this is, from `data.dataset` or a folder name like `CNBPM-19`."""
    name = fold(option or root.name).upper()
    known = next((key for key in _CLASSES_BY_SET if name.startswith(key)), None)
    if option and known is None:
        require_choice("data.dataset", option, [*_CLASSES_BY_SET, None])
    return known


def _class_names(
    cfg: Mapping[str, Any],
    known: str | None,
    codes: Mapping[int, int],
    newer: bool,
    notes: list[str],
) -> dict[int, str]:
    """The class of each label code. `codes` gives each subject ID's code."""
    present = sorted(set(codes.values()))
    if cfg["label"]:
        return dict.fromkeys(present, canonical_label(cfg["label"]))
    versions = _CLASSES_BY_SET.get(known or "", [])
    if cfg["labels"]:
        names = {str(code): canonical_label(name) for code, name in cfg["labels"].items()}
    elif len(fitting := [v for v in versions if _fits(known, v, codes)]) == 1:
        names = {str(code): name for code, name in enumerate(fitting[0])}
        notes.append(
            f"Recognised the authors' {known}: its label codes are {_labels_option(fitting[0])}."
        )
    elif len(fitting) > 1:
        here, other = _labels_option(versions[newer]), _labels_option(versions[not newer])
        raise EegadError(
            f"The label codes of {known} differ between the authors' releases, and the files do "
            f"not say which applies. Releases in this layout used '{here}', "
            f"the others '{other}'. Check, and pass one of the two."
        )
    else:
        names = {}
    names = {"-1": OTHER} | names
    if unknown := [code for code in present if str(code) not in names]:
        raise EegadError(
            f"The files do not say what the label codes {unknown} mean. Name them, as in "
            f"'{_labels_option(('HC', 'AD'))}'; for pretraining, data.label={OTHER} is enough."
        )
    return {code: names[str(code)] for code in present}


def _labels_option(names: tuple[str, ...]) -> str:
    return f"data.labels={{{','.join(f'{code}:{name}' for code, name in enumerate(names))}}}"


def _fits(known: str | None, names: tuple[str, ...], codes: Mapping[int, int]) -> bool:
    """Whether the subjects agree with this version of the codes, where that can be told."""
    if max(codes.values(), default=0) >= len(names):
        return False
    labels = {number: names[code] for number, code in codes.items() if code >= 0}
    if known == "ADFTD":
        return all(
            label == ("AD" if number <= 36 else "HC" if number <= 65 else "FTD")
            for number, label in labels.items()
        )
    return known != "ADAUDITORY" or Counter(labels.values())["MCI"] <= 6  # it has 6 MCI and 17 AD


def _channel_names(
    cfg: Mapping[str, Any], known: str | None, n_channels: int, notes: list[str]
) -> tuple[str, ...]:
    if cfg["channel_order"] is not None:
        return electrodes.channel_order(cfg["channel_order"], n_channels)
    special = {
        ("ADFTD", 19): electrodes.NIHON_KOHDEN,
        ("APAVA", 16): electrodes.APAVA,
        ("COGNISION", 7): _COGNISION,
    }
    names = special.get((known or "", n_channels), electrodes.STANDARD)
    if known is None or len(names) != n_channels:
        raise EegadError(
            f"The files do not name their {n_channels} channels. Set data.channel_order to a list "
            "such as [Fz,Cz,Pz], or for 19 channels to `standard` or `nihon_kohden`. If this is "
            "one of the authors' sets in a renamed folder, name it, as in data.dataset=ADFTD."
        )
    notes.append(
        f"The files store no channel names; for {known} they are taken to be {' '.join(names)} "
        "(data.channel_order)."
    )
    return names


def _person_of(known: str | None, number: int) -> str | None:
    """Who an ID is, where the numbering shows it."""
    if known == "ADFTD":
        return f"adftd/sub-{number:03d}"
    if known == "ADSZ":  # patients: 12 with eyes closed, then the same with eyes open; then pairs
        return f"AD-{(number - 1) % 12 + 1}" if number <= 24 else f"HC-{(number - 23) // 2}"
    return None
