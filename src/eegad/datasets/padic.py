"""P-ADIC: a MATLAB v7.3 file per class. A grid's columns are people, its rows their recordings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from eegad.datasets import formats
from eegad.datasets.channel_orders import choose_order, correlations
from eegad.datasets.electrodes import channel_order
from eegad.datasets.folders import done_of, nothing_found, root_of, walk
from eegad.datasets.io.checks import check_size
from eegad.datasets.records import Done, Entry, Listing, Recording
from eegad.provenance.code import code_of
from eegad.provenance.hashes import digest
from eegad.storage.cache import Cached

if TYPE_CHECKING:
    from mne.io import BaseRaw

# In the order of the papers' numbering.
_GROUPS = {"alz": "AD", "controls": "HC", "dep": "DEP", "mci": "MCI", "schiz": "SCZ"}
_N_CHANNELS = 19
_PEOPLE = 12  # of each file, whose signals decide the order of the channels


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root = root_of(cfg)
    present = {path.name.lower(): path for path in walk(root)}
    files = {g: present[name] for g in _GROUPS if (name := f"{g}_c1_new.mat") in present}
    if not files:
        raise nothing_found(cfg, root)
    done, order, why = done_of(cfg), cfg["channel_order"], "as data.channel_order says"
    if order == "auto":
        order, why = _find_order(files, cache)
    channels = channel_order(order, _N_CHANNELS)
    listing = Listing([])
    listing.notes.append(
        f"P-ADIC stores no channel names; they are taken to be {' '.join(channels)}, {why}."
    )
    for group, path in files.items():
        try:
            with h5py.File(path, "r") as file:
                listing.entries += _entries(path, file, group, channels, done, listing.problems)
        except (OSError, KeyError, ValueError) as error:
            listing.problems.append(
                f"{path} is not a complete P-ADIC file ({error}). Download it again."
            )
    return listing


def _find_order(files: Mapping[str, Path], cache: Path) -> tuple[str, str]:
    """The order that the signals show, and the reason. Each file's signals are read once."""
    cached, measured = Cached("P-ADIC's channel correlations", code_of(__name__)), {}
    for group, path in files.items():
        with suppress(OSError, KeyError, ValueError):  # the listing names a damaged file
            status = path.stat()
            key = digest([str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns])
            measure = partial(_correlations, path, group)
            try:
                measured[path.name] = cached.array(cache / "channel-orders", key, measure)
            except OSError:  # the cache may be read-only
                measured[path.name] = measure()
    return choose_order(measured) if measured else ("standard", "though no file can be read")


def _correlations(path: Path, group: str) -> np.ndarray:
    """`(recordings, channels, channels)`, from stretches all along some of the file's people."""
    found = []
    with h5py.File(path, "r") as file:
        grids = file[f"{group}_r"]
        n_people = grids["G"].shape[1]
        for column in range(0, n_people, max(1, n_people // _PEOPLE)):
            sfreq = _value(file, grids.get("g"), 0, column)
            for signal in _follow(file, grids["G"][0, column]):
                if signal.shape[1:] == (_N_CHANNELS,) and sfreq:
                    found += correlations(signal, sfreq)
    return np.reshape(found, (-1, _N_CHANNELS, _N_CHANNELS))


def _entries(
    path: Path,
    file: h5py.File,
    group: str,
    channels: Sequence[str],
    done: Done,
    problems: list[str],
) -> list[Entry]:
    grids, label = file[f"{group}_r"], _GROUPS[group]
    keys = {item: key for key, item in file["#refs#"].items()}
    entries = {}
    n_rows, n_people = grids["G"].shape
    for column in range(n_people):
        cells = [(row, s) for row in range(n_rows) for s in _follow(file, grids["G"][row, column])]
        for repeat, (row, signal) in enumerate(cells, 1):
            name = f"{label}/{column + 1}" + (f"-{repeat}" if repeat > 1 else "")
            sfreq, age, sex = (_value(file, grids.get(g), row, column) for g in ("g", "age", "sex"))
            if signal.ndim != 2 or signal.shape[1] != _N_CHANNELS or not sfreq:
                problems.append(
                    f"{path}: {name} has the shape {signal.shape} and the rate {sfreq}, where "
                    f"(samples, {_N_CHANNELS}) and a rate are expected. Download the file again."
                )
                continue
            info: dict[str, Any] = {"age": age} if age else {}
            if sex in tuple(b"FMfm"):
                info["sex"] = chr(int(sex or 0)).upper()
            load = partial(_load, path, keys[signal], sfreq, channels)
            recording = Recording(name, (path,), load, done)
            entries[keys[signal]] = Entry(name, label, (recording,), f"{label}-{column + 1}", info)
    return [entries[key] for key in sorted(entries)]  # the papers number them by HDF5 key


def _follow(file: h5py.File, reference: Any) -> Iterator[h5py.Dataset]:
    """The arrays behind a cell: none for an empty one, and through any further references."""
    item = file[reference]
    if "MATLAB_empty" in item.attrs:
        return
    if h5py.check_ref_dtype(item.dtype):
        for inner in item[()].flat:
            yield from _follow(file, inner)
    else:
        yield item


def _value(file: h5py.File, grid: h5py.Dataset | None, row: int, column: int) -> float | None:
    if grid is None or column >= grid.shape[1]:
        return None
    cell = grid[min(row, grid.shape[0] - 1), column]
    if isinstance(cell, h5py.Reference):
        cell = next((item[(0,) * item.ndim] for item in _follow(file, cell)), np.nan)
    return float(cell) if np.isfinite(cell) else None


def _load(path: Path, key: str, sfreq: float, channels: Sequence[str]) -> "BaseRaw":
    with h5py.File(path, "r") as file:
        signal = file["#refs#"][key]
        check_size(path, len(channels), signal.shape[0], sfreq)
        return formats.from_array(signal[()].T, list(channels), sfreq)
