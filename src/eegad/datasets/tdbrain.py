"""TDBrain: BIDS-like folders of CSV files, and a participants table with a row per session."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegad.datasets import formats
from eegad.datasets.folders import done_of, nothing_found, recording_of, root_of, walk
from eegad.datasets.io.checks import check_size
from eegad.datasets.labels import canonical_label
from eegad.datasets.marks import CLOSED, OPEN
from eegad.datasets.records import Entry, Listing, Recording
from eegad.datasets.subjects import row_info
from eegad.datasets.tables import read_table
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_FILE = re.compile(r"(sub-[^_]+)_.*task-(rest\w\w)_eeg\.(csv|vhdr|bdf)")
_NOT_EEG = {"VPVA", "VNVB", "HPHL", "HNHR", "Erbs", "OrbOcc", "Mass"}
_SFREQ = 500.0


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    require_choice("data.task", cfg["task"], ["restEC", "restEO", None])
    root = root_of(cfg)
    files: dict[str, dict[str, Path]] = {}
    for path in walk(root):
        if (match := _FILE.fullmatch(path.name)) and cfg["task"] in (None, match[2]):
            # Some releases hold a recording in two formats.
            files.setdefault(match[1], {}).setdefault(path.stem, path)
    if not files:
        raise nothing_found(cfg, root)
    known = _participants(root)
    missing = canonical_label(cfg["missing_label"]) if cfg["missing_label"] else None
    listing = Listing([])
    for name, paths in files.items():
        label, info = known.get(name, (missing, {}))
        if label is not None:
            recordings = tuple(_recording(cfg, path) for path in paths.values())
            listing.entries.append(Entry(name, label, recordings, info=info))
    if left_out := len(files) - len(listing.entries):
        listing.notes.append(
            f"TDBrain: left out {left_out} people whose indication is blank or withheld. "
            "data.missing_label=OTHER keeps them."
        )
    return listing


def _participants(root: Path) -> dict[str, tuple[str | None, dict[str, Any]]]:
    """Each person's first stated indication, with the age at that session."""
    folders = (root, root / "derivatives", root.parent)
    tables = [path for f in folders for path in sorted(f.glob("TDBRAIN_participants*.tsv"))[::-1]]
    if not tables:
        raise EegadError(f"{root} has no TDBRAIN_participants_V2.tsv. Download it into the folder.")
    known: dict[str, tuple[str | None, dict[str, Any]]] = {}
    for row in read_table(tables[0], ["participants_ID", "participant_id"]).rows:
        name, indication = row.get("participants_ID", "participant_id"), row.get("indication")
        if name and indication and indication.upper() != "REPLICATION":
            label = "+".join(canonical_label(part) for part in indication.split("/"))
            known.setdefault(name, (label, row_info(row, notes=[])))
    return known


def _recording(cfg: Mapping[str, Any], path: Path) -> Recording:
    state = {"restEC": CLOSED, "restEO": OPEN}.get(
        path.stem.split("task-")[-1].removesuffix("_eeg")
    )
    if path.suffix == ".csv":
        return Recording(path.stem, (path,), partial(_load, path), done_of(cfg), state)
    return recording_of(cfg, path, state=state)


def _load(path: Path) -> "BaseRaw":
    import pandas as pd

    try:
        with path.open("rb") as stream:
            n_columns = stream.readline(10_000).count(b",") + 1
            check_size(path, n_columns, sum(1 for _ in stream), _SFREQ)
        table = pd.read_csv(path, dtype=float).rename(columns=str.strip)
    except EegadError:
        raise
    except ValueError as error:
        raise EegadError(f"{path} is not a table of numbers ({error}). Fetch it again.") from None
    names = [name for name in table if name not in _NOT_EEG and not name.startswith("Unnamed")]
    return formats.from_array(table[names].to_numpy().T, names, _SFREQ)
