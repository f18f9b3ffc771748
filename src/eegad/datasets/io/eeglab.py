"""EEGLAB: a .set file, which holds its samples or names a .fdt file."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import (
    accept_truncation,
    check_size,
    require_bytes,
    require_file,
    require_own,
)
from eegad.datasets.io.epochs import joined
from eegad.datasets.io.raws import face_forward, in_microvolts, rename_marks, warn_of, with_facts
from eegad.errors import EegadError

_COUNTS = ("nbchan", "pnts", "trials", "srate")
# MNE assumes that the nose is along +X. This is where it lies afterwards for each `nosedir`.
_NOSE = {"+X": "front", "+Y": "left", "-X": "back", "-Y": "right"}
# The fields of `reject` that flag epochs: by hand, by each of EEGLAB's tests, and all combined.
_FLAGS = tuple(
    f"{source}rej{test}"
    for source in ("", "ica")
    for test in ("manual", "thresh", "const", "jp", "kurt", "freq", "global")
)
# Where the types of events are numbers, EEGLAB and ERPLAB write a boundary as -99.
_BOUNDARIES = dict.fromkeys(("-99", "-99.0"), "boundary")


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    header = _fields(path)
    n_channels, n_times, trials = (int(header[key]) for key in _COUNTS[:3])
    sfreq = float(header["srate"])
    check_size(path, n_channels, n_times * max(trials, 1), sfreq)
    present, warnings = n_times, []
    if isinstance(name := header.get("data"), str):
        named, sibling = path.parent / name, path.with_suffix(".fdt")
        fix = (
            f"If {sibling.name} is its own, set EEG.data to that name, or move the pair elsewhere."
        )
        require_own(path, named, [sibling], fix)
        data = named if named.exists() else sibling  # as MNE does for a renamed pair
        require_file(data, needed_by=path)
        require_bytes(data, 4 * n_channels * (n_times * trials if trials > 1 else 1))
        if (present := data.stat().st_size // (4 * n_channels)) < n_times:
            evidence = f"it holds {present / sfreq:g} of {n_times / sfreq:g} seconds"
            warnings.append(accept_truncation(data, evidence, allow_truncated))
    if trials > 1:
        epochs = mne.read_epochs_eeglab(path, **options)
        flagged = _flagged(path, header.get("reject"), trials)
        raw = joined(epochs.drop(flagged[epochs.selection]))
        if flagged.any():
            warnings.append(
                f"{flagged.sum()} of {trials} epochs were left out as rejected in EEGLAB."
            )
    else:
        raw = mne.io.read_raw_eeglab(path, **options)
        rename_marks(raw, _BOUNDARIES)
        if present < n_times:
            raw.crop(tmax=(present - 1) / sfreq)
    face_forward(raw, _nose(path, header.get("nosedir")))
    reference = header["ref"] if isinstance(header.get("ref"), str) else None
    return warn_of(with_facts(in_microvolts(raw), reference=reference), *warnings)


def _flagged(path: Path, reject: object, trials: int) -> np.ndarray:
    """By epoch, whether it is marked for rejection. Flags of another length are left over from
    before epochs were removed."""
    flagged = np.zeros(trials, bool)
    fields = reject if isinstance(reject, dict) else {}
    for name in _FLAGS:
        if (flags := np.ravel(fields.get(name, ()))).size == trials:
            flagged |= flags.astype(float) > 0
    if flagged.all():
        raise EegadError(f"{path} has only epochs that are marked as rejected. Leave it out.")
    return flagged


def _nose(path: Path, stated: object) -> str:
    if not isinstance(stated, str) or not (axis := stated.strip().upper()):
        return "front"
    if (nose := _NOSE.get(axis if axis[0] in "+-" else f"+{axis}")) is None:
        raise EegadError(f"{path} has an unknown chaninfo.nosedir. Set it to +X, -X, +Y or -Y.")
    return nose


def _fields(path: Path) -> dict[str, Any]:
    """The counts in a .set file, `ref`, `nosedir`, `reject`, and `data` if it names a file."""
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            group = file.get("EEG", file)
            fields = {key: group[key][()].item() for key in _COUNTS}
            for key in ("data", "ref", "chaninfo/nosedir"):
                item = group.get(key)
                text = item is not None and item.attrs.get("MATLAB_class") in (b"char", "char")
                if text and not item.attrs.get("MATLAB_empty"):
                    fields[key.rpartition("/")[2]] = "".join(map(chr, item[:4096].ravel()))
            flags = {name: group.get(f"reject/{name}") for name in _FLAGS}
            fields["reject"] = {
                name: item[()]
                for name, item in flags.items()
                if item is not None and not item.attrs.get("MATLAB_empty")
            }
            return fields
    named = ["data" for name, _, kind in whosmat(path) if (name, kind) == ("data", "char")]
    wanted = [*_COUNTS, *named, "ref", "chaninfo", "reject", "EEG"]
    content = loadmat(path, variable_names=wanted, simplify_cells=True)
    fields = dict(content.get("EEG", content))
    about = fields.get("chaninfo")
    return fields | {"nosedir": about.get("nosedir") if isinstance(about, dict) else None}
