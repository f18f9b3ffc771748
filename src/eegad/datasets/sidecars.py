"""What BIDS sidecars add to a recording: bad channels, events, positions and the reference."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import electrodes, formats
from eegad.datasets.marks import state_in_name
from eegad.datasets.records import Done, Recording
from eegad.datasets.tables import Row, read_table
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_NOT_EEG = {"EOG", "HEOG", "VEOG", "ECG", "EMG", "TRIG", "RESP", "GSR", "PPG", "TEMP", "AUDIO"}
_SIDECARS = ("channels.tsv", "events.tsv", "eeg.json", "electrodes.tsv", "coordsystem.json")
# BIDS coordinate systems whose x axis points to the nose. All its others have x to the right.
_NOSE_ALONG_X = {"eeglab", "eeglab-hj", "ctf", "4dbti", "kityokogawa"}

# The columns of events.tsv that may hold the text of a mark.
_EVENT_COLUMNS = (
    *("trial_type", "value", "event_type", "type"),
    *("description", "label", "annotation", "event"),
)


def bids_recording(path: Path, done: Done, cfg: Mapping[str, Any]) -> Recording:
    onsets, truncated = cfg.get("onsets", "auto"), bool(cfg.get("allow_truncated"))
    require_choice("data.onsets", onsets, ("auto", "seconds", "samples"))
    task = _entities(path).get("task", "")
    state = state_in_name(task, cfg.get("states"))
    recording = formats.file_recording(path, path.stem.removesuffix("_eeg"), done, truncated, state)
    sidecars = {kind: found for kind in _SIDECARS if (found := _sidecar(path, kind))}
    if not sidecars:
        return recording
    load = partial(_load, path, list(sidecars.items()), onsets, truncated)
    return replace(recording, files=recording.files + tuple(sidecars.values()), load=load)


def _entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", path.name))


def _sidecar(path: Path, kind: str) -> Path | None:
    """The nearest file of this kind whose name says nothing that the recording's does not. It may
    lie in any folder up to the dataset's, by the inheritance principle of BIDS."""
    own = _entities(path).items() | {("space", "")}
    if (beside := path.with_name(path.stem[: -len("eeg")] + kind)).exists():
        return beside
    for folder in path.parents[:4]:
        fitting = [
            folder / name
            for name in _names_in(folder, folder.stat().st_mtime_ns)
            if f"_{name}".endswith(f"_{kind}")
            and (_entities(Path(name)) | {"space": ""}).items() <= own
        ]
        # A clone may link to sidecars that were never fetched. Only events cannot be done without.
        if present := [file for file in fitting if file.exists() or kind == "events.tsv"]:
            return max(present, key=lambda file: len(file.name))
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break
    return None


@lru_cache(maxsize=16)
def _names_in(folder: Path, modified: int) -> list[str]:
    names = (path.name for path in folder.iterdir())
    return sorted(name for name in names if name.endswith(_SIDECARS) and name[0] != ".")


def _load(
    path: Path, sidecars: list[tuple[str, Path]], onsets: str, allow_truncated: bool
) -> "BaseRaw":
    from eegad.datasets.io.raws import with_facts

    raw, files = formats.read_recording(path, allow_truncated), dict(sidecars)
    if "channels.tsv" in files:
        _mark_channels(raw, files["channels.tsv"])
    if "events.tsv" in files:
        _add_events(raw, files["events.tsv"], onsets)
    if reference := _json(files.get("eeg.json")).get("EEGReference"):
        with_facts(raw, reference=_electrode(str(reference)))
    if "electrodes.tsv" in files and electrodes.is_cap(raw.ch_names):
        _place(raw, files["electrodes.tsv"], _json(files.get("coordsystem.json")))
    return raw


def _mark_channels(raw: "BaseRaw", path: Path) -> None:
    """Only a stated type counts: many datasets give `n/a` for their EEG channels."""
    names = {name.casefold(): name for name in raw.ch_names}
    for row in read_table(path, ["name"]).rows:
        name = names.get((row.get("name") or "").casefold())
        if name and (row.get("type") or "").upper() in _NOT_EEG:
            raw.set_channel_types({name: "misc"}, on_unit_change="ignore", verbose="error")
        elif name and (row.get("status") or "").lower() == "bad" and name not in raw.info["bads"]:
            raw.info["bads"].append(name)


def _add_events(raw: "BaseRaw", path: Path, onsets: str = "auto") -> None:
    """Annotate `raw` with each text of each event. `onsets` is `data.onsets`."""
    if path.is_file() and not path.stat().st_size:
        return
    rows = [row for row in read_table(path, ["onset"]).rows if row.get("onset")]
    sfreq, notes = raw.info["sfreq"], raw.annotations
    starts, lengths = (
        np.array([_event_time(r, key) for r in rows]) for key in ("onset", "duration")
    )
    if onsets == "samples" or (onsets == "auto" and _are_samples(starts, sfreq, raw.n_times)):
        starts, lengths = (starts - 1) / sfreq, lengths / sfreq  # from 1, as EEGLAB counts
    cuts = notes.onset[notes.description == "boundary"] - raw.first_time
    names = {name.casefold(): name for name in raw.ch_names}
    events = []
    for row, start, length in zip(rows, starts, lengths, strict=True):
        listed = (row.get("channel", "channels") or "").replace(";", ",").split(",")
        wanted = {name.strip(" []'\"").casefold() for name in listed} - {"", "all"}
        channels = [names[name] for name in sorted(wanted) if name in names]
        for text in dict.fromkeys(filter(None, map(row.get, _EVENT_COLUMNS))):
            repeated = text == "boundary" and np.any(np.abs(cuts - start) <= 2 / sfreq)
            if not repeated and (channels or not wanted):
                events.append((raw.first_time + start, length, text, channels))
    if events:
        notes.append(*map(list, zip(*events, strict=True)))


def _event_time(row: Row, column: str) -> float:
    try:
        if np.isfinite(value := float((row.get(column) or "0").replace(",", "."))):
            return value
    except ValueError:
        pass
    raise EegadError(f"{row.where}: the {column} is not a number of seconds. Correct it.")


def _are_samples(onsets: np.ndarray, sfreq: float, n_times: int) -> bool:
    """Whole or half numbers, far beyond the recording as seconds and within it as samples."""
    counted = bool(onsets.size) and not (onsets % 0.5).any()
    return counted and 3 * n_times / sfreq < onsets.max() <= n_times + 1


def _json(path: Path | None) -> dict[str, Any]:
    """Nothing in these files is needed, so an unreadable one counts as empty."""
    try:
        content = json.loads(path.read_bytes()) if path else {}
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _electrode(description: str) -> str | None:
    """`Cz` for `placed on Cz`, and None for `between Cz and CPz`."""
    named = {electrodes.canonical(word) for word in re.findall(r"\w+", description)} - {None}
    return named.pop() if len(named) == 1 else None


def _place(raw: "BaseRaw", path: Path, system: Mapping[str, Any]) -> None:
    """Give a cap's channels their positions. Only their directions from the centre matter."""
    places = {}
    for row in read_table(path, ["name"]).rows:
        try:
            point = [float((row.get(axis) or "nan").replace(",", ".")) for axis in "xyz"]
        except ValueError:
            raise EegadError(f"{row.where}: x, y and z must be numbers or n/a.") from None
        if np.isfinite(point).all():
            places[(row.get("name") or "").casefold()] = point
    if not places:
        return
    points = _in_head_axes(np.array(list(places.values())), _axes(system))
    points *= 0.095 / (np.median(np.linalg.norm(points, axis=1)) or 1)
    by_name = dict(zip(places, points, strict=True))
    for channel in raw.info["chs"]:
        channel["loc"][:3] = by_name.get(channel["ch_name"].casefold(), np.nan)


def _axes(system: Mapping[str, Any]) -> str:
    name = str(system.get("EEGCoordinateSystem", "Other")).lower()
    if name != "other":
        return "ALS" if name in _NOSE_ALONG_X else "RAS"
    codes = re.findall(r"\b[RLAPSI]{3}\b", str(system.get("EEGCoordinateSystemDescription", "")))
    return next((c for c in codes if all(set(c) & set(axis) for axis in ("RL", "AP", "SI"))), "RAS")


def _in_head_axes(points: np.ndarray, code: str) -> np.ndarray:
    """`(points, 3)` from axes that `code` names: in `ALS`, x is anterior, y left and z superior."""
    columns = []
    for plus, minus in ("RL", "AP", "SI"):
        column = points[:, max(code.find(plus), code.find(minus))]
        columns.append(column if plus in code else -column)
    return np.stack(columns, 1)
