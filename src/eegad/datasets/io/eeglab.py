"""EEGLAB: a .set file, which holds its samples or names a .fdt file."""

from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from eegad.datasets.io.checks import accept_truncation, check_size, require_bytes, require_file
from eegad.datasets.io.raws import face_forward, in_microvolts, joined, with_facts
from eegad.errors import EegadError

_COUNTS = ("nbchan", "pnts", "trials", "srate")
# MNE assumes that the nose is along +X. This is where it lies afterwards for each `nosedir`.
_NOSE = {"+X": "front", "+Y": "left", "-X": "back", "-Y": "right"}


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    header = _fields(path)
    n_channels, n_times, trials = (int(header[key]) for key in _COUNTS[:3])
    sfreq = float(header["srate"])
    check_size(path, n_channels, n_times * max(trials, 1), sfreq)
    present, warnings = n_times, []
    if isinstance(name := header.get("data"), str):
        named, sibling = path.parent / name, path.with_suffix(".fdt")
        data = named if named.exists() else sibling  # as MNE does for a renamed pair
        require_file(data, needed_by=path)
        require_bytes(data, 4 * n_channels * (n_times * trials if trials > 1 else 1))
        if (present := data.stat().st_size // (4 * n_channels)) < n_times:
            evidence = f"it holds {present / sfreq:g} of {n_times / sfreq:g} seconds"
            warnings.append(accept_truncation(data, evidence, allow_truncated))
    if trials > 1:
        raw = joined(mne.read_epochs_eeglab(path, **options))
    else:
        raw = mne.io.read_raw_eeglab(path, **options)
        if present < n_times:
            raw.crop(tmax=(present - 1) / sfreq)
    face_forward(raw, _nose(path, header.get("nosedir")))
    reference = header["ref"] if isinstance(header.get("ref"), str) else None
    return with_facts(in_microvolts(raw), reference=reference, warnings=tuple(warnings))


def _nose(path: Path, stated: object) -> str:
    if not isinstance(stated, str) or not (axis := stated.strip().upper()):
        return "front"
    if (nose := _NOSE.get(axis if axis[0] in "+-" else f"+{axis}")) is None:
        raise EegadError(f"{path} has an unknown chaninfo.nosedir. Set it to +X, -X, +Y or -Y.")
    return nose


def _fields(path: Path) -> dict[str, Any]:
    """The counts in a .set file, `ref`, `nosedir`, and `data` if it names a file."""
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
            return fields
    named = ["data" for name, _, kind in whosmat(path) if (name, kind) == ("data", "char")]
    wanted = [*_COUNTS, *named, "ref", "chaninfo", "EEG"]
    content = loadmat(path, variable_names=wanted, simplify_cells=True)
    fields = dict(content.get("EEG", content))
    about = fields.get("chaninfo")
    return fields | {"nosedir": about.get("nosedir") if isinstance(about, dict) else None}
