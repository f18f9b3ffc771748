"""A BIDS events.tsv as annotations."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegad.datasets.tables import Row, read_table
from eegad.errors import EegadError

if TYPE_CHECKING:
    from mne.io import BaseRaw

_TEXTS = (
    "trial_type",
    "value",
    "event_type",
    "type",
    "description",
    "label",
    "annotation",
    "event",
)


def add_events(raw: "BaseRaw", path: Path, onsets: str = "auto") -> None:
    """Annotate `raw` with each text of each event. `onsets` is `data.onsets`."""
    if path.is_file() and not path.stat().st_size:
        return
    rows = [row for row in read_table(path, ["onset"]).rows if row.get("onset")]
    sfreq, notes = raw.info["sfreq"], raw.annotations
    starts, lengths = (np.array([_number(r, key) for r in rows]) for key in ("onset", "duration"))
    if onsets == "samples" or (onsets == "auto" and _are_samples(starts, sfreq, raw.n_times)):
        starts, lengths = (starts - 1) / sfreq, lengths / sfreq  # from 1, as EEGLAB counts
    cuts = notes.onset[notes.description == "boundary"] - raw.first_time
    names = {name.casefold(): name for name in raw.ch_names}
    events = []
    for row, start, length in zip(rows, starts, lengths, strict=True):
        listed = (row.get("channel", "channels") or "").replace(";", ",").split(",")
        wanted = {name.strip(" []'\"").casefold() for name in listed} - {"", "all"}
        channels = [names[name] for name in sorted(wanted) if name in names]
        for text in dict.fromkeys(filter(None, map(row.get, _TEXTS))):
            repeated = text == "boundary" and np.any(np.abs(cuts - start) <= 2 / sfreq)
            if not repeated and (channels or not wanted):
                events.append((raw.first_time + start, length, text, channels))
    if events:
        notes.append(*map(list, zip(*events, strict=True)))


def _number(row: Row, column: str) -> float:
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
