"""What BIDS sidecars add to a recording: its bad channels, and the states that events mark."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegad.datasets import formats
from eegad.datasets.records import Done, Recording
from eegad.datasets.tables import read_table
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_NOT_EEG = {"EOG", "HEOG", "VEOG", "ECG", "EMG", "TRIG", "RESP", "GSR", "PPG", "TEMP", "AUDIO"}


def bids_recording(path: Path, done: Done, cfg: Mapping[str, Any]) -> Recording:
    recording = formats.file_recording(path, path.stem.removesuffix("_eeg"), done)
    channels = _beside(path, "channels.tsv")
    events = _beside(path, "events.tsv") if cfg["state"] is not None else None
    if events:
        require_choice("data.state", cfg["state"], [*(cfg["states"] or {}), None])
        if not events.exists():
            raise EegadError(f"data.state needs {events}, which is missing. Set data.state=null.")
    if not events and not channels.exists():
        return recording
    sidecars = tuple(file for file in (channels, events) if file and file.exists())
    states = (cfg["state"], cfg["states"]) if events else ()
    load = partial(_load, path, *states)
    return replace(recording, files=recording.files + sidecars, load=load)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.stem[: -len("eeg")] + suffix)


def _load(
    path: Path, state: str | None = None, states: Mapping[str, Sequence[Any]] | None = None
) -> "BaseRaw":
    raw = formats.read_recording(path)
    if (channels := _beside(path, "channels.tsv")).exists():
        _mark_channels(raw, channels)
    if state is not None and states:
        _keep_state(raw, _beside(path, "events.tsv"), state, states)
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


def _keep_state(
    raw: "BaseRaw", path: Path, state: str, states: Mapping[str, Sequence[Any]]
) -> None:
    """Mark as bad all but `state`, which lasts from one of its events to one of another state."""
    starts = {str(value): name for name, values in states.items() for value in values}
    changes = []
    for row in read_table(path, ["onset"]).rows:
        values = [row.get(column) for column in ("value", "event_type", "trial_type")]
        if name := next((starts[value] for value in values if value in starts), None):
            try:
                changes.append((float((row.get("onset") or "").replace(",", ".")), name))
            except ValueError:
                raise EegadError(f"{row.where}: the onset is not a number of seconds.") from None
    if state not in (name for _, name in changes):
        raise EegadError(f"{path} has no event that starts {state!r}. Set data.state=null.")
    end = raw.n_times / raw.info["sfreq"]
    onsets = [0.0, *(min(max(onset, 0.0), end) for onset, _ in sorted(changes)), end]
    for index, name in enumerate([None, *(name for _, name in sorted(changes))]):
        if name != state and (duration := onsets[index + 1] - onsets[index]) > 0:
            raw.annotations.append(raw.first_time + onsets[index], duration, "BAD_state")
