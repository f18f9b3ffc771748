"""What BIDS sidecars add to a recording: bad channels, events, positions and the reference."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import electrodes, formats
from eegad.datasets.io.checks import is_unfetched, require_fetched
from eegad.datasets.marks import state_in_name
from eegad.datasets.records import Done, Recording
from eegad.datasets.tables import Row, read_table
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_NOT_EEG = {"EOG", "HEOG", "VEOG", "ECG", "EMG", "TRIG", "RESP", "GSR", "PPG", "TEMP", "AUDIO"}
_SIDECARS = ("channels.tsv", "events.tsv", "eeg.json", "electrodes.tsv", "coordsystem.json")
# Without these, signal that is marked as bad would be used.
_NEEDED = ("channels.tsv", "events.tsv")
# What a label may give as its reference without naming an electrode.
_ANY_REFERENCE = {"REF", "AVG", "AV", "AVR", "AVE", "CAR", "LE", "G2"}
_MOST_NAMED = 20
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
    name = re.sub(r"_split-0*1(?=_)", "", path.stem).removesuffix("_eeg")
    recording = formats.file_recording(path, name, done, truncated, state)
    if not (sidecars := _sidecars(path)):
        return recording
    load = partial(_load, path, sidecars, onsets, truncated)
    return replace(recording, files=(*recording.files, *(file for _, file in sidecars)), load=load)


def with_sidecars(raw: "BaseRaw", path: Path) -> "BaseRaw":
    """`raw`, which was read from `path`, with what any sidecars of that file say."""
    with formats.reading(path):
        return _apply(raw, _sidecars(Path(os.path.abspath(path))), "auto")  # noqa: PTH100


def _entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", path.name))


def _sidecars(path: Path) -> list[tuple[str, Path]]:
    """A recording's sidecars with their kinds, by the inheritance principle of BIDS: of tables the
    nearest, and of JSON files all, with the nearest last."""
    found = []
    for kind in _SIDECARS:
        files = _inherited(path, kind)
        found += [(kind, file) for file in (files if kind.endswith(".json") else files[-1:])]
    return found


def _inherited(path: Path, kind: str) -> list[Path]:
    """The files of this kind whose names say nothing that the recording's does not, from the
    dataset's folder down to the recording's own."""
    if not (named := re.fullmatch(r"(?i)(.*_)eeg\.\w+(?:\.gz)?", path.name)):
        return []
    own = _entities(path).items() | {("space", "")}
    beside, found = path.with_name(named[1] + kind), list[Path]()
    for folder in path.parents[:4] if path.name.lower().startswith("sub-") else ():
        fitting = [
            folder / name
            for name in _names_in(folder, folder.stat().st_mtime_ns)
            if re.fullmatch(rf"(?:[a-z]+-[^_]+_)*{kind}", name)
            and (_entities(Path(name)) | {"space": ""}).items() <= own
        ]
        found = sorted(fitting, key=lambda file: -len(file.name))[::-1] + found
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break
    return [file for file in found if file != beside] + [beside] * os.path.lexists(beside)


@lru_cache(maxsize=16)
def _names_in(folder: Path, modified: int) -> list[str]:
    names = (path.name for path in folder.iterdir()) if os.access(folder, os.R_OK) else ()
    return sorted(name for name in names if name.endswith(_SIDECARS) and name[0] != ".")


def _load(
    path: Path, sidecars: list[tuple[str, Path]], onsets: str, allow_truncated: bool
) -> "BaseRaw":
    return _apply(formats.read_recording(path, allow_truncated), sidecars, onsets)


def _apply(raw: "BaseRaw", sidecars: list[tuple[str, Path]], onsets: str) -> "BaseRaw":
    from eegad.datasets.io.raws import warn_of, with_facts

    tables: dict[str, Path] = {}
    merged: dict[str, dict[str, Any]] = {"eeg.json": {}, "coordsystem.json": {}}
    warnings = []
    for kind, path in sidecars:
        if kind in _NEEDED:
            require_fetched(path)
        if is_unfetched(path):
            warnings.append(f"{path.name} was not fetched, and so not read. Use `datalad get`.")
        elif kind not in merged:
            tables[kind] = path
        elif (content := _json(path)) is None:
            warnings.append(f"{path.name} is not a JSON object, and was ignored.")
        else:
            merged[kind] |= content
    if "channels.tsv" in tables:
        warnings += _mark_channels(raw, tables["channels.tsv"])
    if "events.tsv" in tables:
        _add_events(raw, tables["events.tsv"], onsets)
    if reference := merged["eeg.json"].get("EEGReference"):
        with_facts(raw, reference=_electrode(str(reference)))
    if "electrodes.tsv" in tables and electrodes.is_cap(raw.ch_names):
        _place(raw, tables["electrodes.tsv"], merged["coordsystem.json"])
    return warn_of(raw, *warnings) if warnings else raw


def _matched(names: Iterable[str], labels: Sequence[str]) -> dict[str, str]:
    """The channel that each of a sidecar's names stands for, where exactly one does: the one with
    that label, else with its electrode and reference, else with its site if either leaves the
    reference out. So `O1` is `EEG O1-REF` and `T7` is `T3-A1`, but `F3-C3` is not `F3-P3`."""
    exact = {label.casefold(): label for label in labels}
    names = list(dict.fromkeys(names))
    found = {name: exact[name.casefold()] for name in names if name.casefold() in exact}
    spelt = zip(labels, electrodes.respelt(labels), strict=True)
    free = {label: _normalised(text) for label, text in spelt if label not in found.values()}
    for name in (name for name in names if name not in found):
        site, reference = _normalised(name)
        same = [label for label, key in free.items() if key == (site, reference)]
        if not same and electrodes.canonical(site):
            same = [
                label
                for label, key in free.items()
                if key[0] == site
                and not (key[1] and reference)
                and electrodes.is_eeg(label) == electrodes.is_eeg(name)
            ]
        if len(same) == 1:
            found[name] = same[0]
    return found


def _normalised(label: str) -> tuple[str, str]:
    site, reference = map(electrodes.identity, electrodes.parts(label))
    return site, "" if reference in _ANY_REFERENCE else reference


def _mark_channels(raw: "BaseRaw", path: Path) -> list[str]:
    """Returns a warning for rows that fit no channel. Only a stated type counts: many datasets
    give `n/a` for their EEG channels."""
    rows = [(name, row) for row in read_table(path, ["name"]).rows if (name := row.get("name"))]
    labels, others = _matched((name for name, _ in rows), raw.ch_names), list[str]()
    for name, row in rows:
        bad = (row.get("status") or "").lower() == "bad"
        if (label := labels.get(name)) is None:
            if not name.lower().endswith("annotations"):  # EDF lists them as a signal
                others.insert(0 if bad else len(others), name + " (bad)" * bad)
        elif (row.get("type") or "").upper() in _NOT_EEG:
            raw.set_channel_types({label: "misc"}, on_unit_change="ignore", verbose="error")
        elif bad and label not in raw.info["bads"]:
            raw.info["bads"].append(label)
    named = ", ".join(others[:_MOST_NAMED]) + ", ..." * (len(others) > _MOST_NAMED)
    warning = f"These rows of {path.name} match no single channel, and were ignored: {named}."
    return [warning] if others else []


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
    listed = [_event_channels(row) for row in rows]
    labels = _matched((name for names in listed for name in names), raw.ch_names)
    events = []
    for row, start, length, wanted in zip(rows, starts, lengths, listed, strict=True):
        channels = [labels[name] for name in wanted if name in labels]
        for text in dict.fromkeys(filter(None, map(row.get, _EVENT_COLUMNS))):
            repeated = text == "boundary" and np.any(np.abs(cuts - start) <= 2 / sfreq)
            if not repeated and (channels or not wanted):
                events.append((raw.first_time + start, length, text, channels))
    if events:
        notes.append(*map(list, zip(*events, strict=True)))


def _event_channels(row: Row) -> list[str]:
    listed = (row.get("channel", "channels") or "").replace(";", ",").split(",")
    return sorted({name.strip(" []'\"").casefold() for name in listed} - {"", "all"})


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


def _json(path: Path) -> dict[str, Any] | None:
    """None if it cannot be read. What is needed of it is ASCII, so the encoding hardly matters."""
    data = path.read_bytes()
    try:
        content = json.loads(data.decode(json.detect_encoding(data), "replace").strip() or "{}")
    except ValueError:
        return None
    return content if isinstance(content, dict) else None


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
            places[row.get("name") or ""] = point
    if not places:
        return
    points = _in_head_axes(np.array(list(places.values())), _axes(system))
    points *= 0.095 / (np.median(np.linalg.norm(points, axis=1)) or 1)
    labels = _matched(places, raw.ch_names)
    by_label = {labels.get(name): point for name, point in zip(places, points, strict=True)}
    for channel in raw.info["chs"]:
        channel["loc"][:3] = by_label.get(channel["ch_name"], np.nan)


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
