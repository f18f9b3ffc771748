"""CAUEEG: EDF files, with JSON files for the diagnoses and the technicians' events."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegad.datasets import formats
from eegad.datasets.folders import done_of, nothing_found, root_of
from eegad.datasets.labels import OTHER
from eegad.datasets.records import Entry, Listing, Recording
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SUBSETS = (None, "dementia", "dementia-no-overlap", "abnormal", "abnormal-no-overlap")
_CLASSES = {"dementia": "DEM", "mci": "MCI", "normal": "HC"}  # the first that applies
_MARGIN = 1.0  # seconds left out on each side of an event


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    require_choice("data.subset", cfg["subset"], _SUBSETS)
    root = root_of(cfg)
    root = root / "caueeg-dataset" if (root / "caueeg-dataset").is_dir() else root
    if not (root / "annotation.json").exists():
        raise nothing_found(cfg, root)
    listing = Listing([])
    records = _records(root / "annotation.json", "data")
    if cfg["subset"]:
        train, val, test = (
            _records(root / f"{cfg['subset']}.json", f"{part}_split")
            for part in ("train", "validation", "test")
        )
        records = {serial: r for serial, r in records.items() if serial in train | val | test}
        listing.fixed = {"val": sorted(val), "test": sorted(test)}
    listing.notes.append(
        "CAUEEG has several recordings of some patients and no patient IDs, so one person can be "
        "on both sides of a split, except under data.subset=dementia-no-overlap split=published."
    )
    classes = ({"ad": "AD"} if cfg["separate_ad"] else {}) | _CLASSES
    words, done = tuple(str(word).lower() for word in cfg["drop_events"] or ()), done_of(cfg)
    truncated = bool(cfg.get("allow_truncated"))
    for serial, record in sorted(records.items()):
        files = (root / "signal" / "edf" / f"{serial}.edf", root / "event" / f"{serial}.json")
        if missing := [file for file in files if not file.exists()]:
            listing.problems.append(f"{missing[0]} is missing. Unpack the whole archive.")
            continue
        label = next((name for word, name in classes.items() if word in record["symptom"]), OTHER)
        recording = Recording(serial, files, partial(_load, *files, words, truncated), done)
        info = {"age": float(record["age"])} if isinstance(record.get("age"), int | float) else {}
        listing.entries.append(Entry(serial, label, (recording,), info=info))
    return listing


def _records(path: Path, key: str) -> dict[str, dict[str, Any]]:
    try:
        records = json.loads(path.read_bytes())[key]
        return {f"{int(r['serial']):05d}": r | {"symptom": list(r["symptom"])} for r in records}
    except (ValueError, KeyError, TypeError) as error:
        raise EegadError(f"{path} is not as published ({error!r}). Unpack it again.") from None


def _load(edf: Path, event_file: Path, words: Sequence[str], allow_truncated: bool) -> "BaseRaw":
    raw = formats.read_recording(edf, allow_truncated)
    try:
        events = [(int(at), str(text)) for at, text in json.loads(event_file.read_bytes())]
    except (ValueError, TypeError) as error:
        raise EegadError(
            f"{event_file} is not a list of [sample, text] ({error}). Unpack it again."
        ) from None
    signal, sfreq = raw.get_data(), raw.info["sfreq"]
    # The files end in padding: every channel is constant there.
    moving = np.flatnonzero((signal != signal[:, -1:]).any(axis=0))
    end = int(moving[-1]) + 1 if moving.size else 0
    if 0 < end < raw.n_times - 1:
        raw.crop(tmax=(end - 1) / sfreq)
    for start, stop, name in _spans(sorted(events, key=lambda e: e[0]), words, sfreq, raw.n_times):
        start, stop = max(start, 0), min(stop, raw.n_times)
        if start <= stop and start < raw.n_times:
            description = name if stop > start else "EDGE pause"
            raw.annotations.append(start / sfreq, (stop - start) / sfreq, description)
    if marks := [(at / sfreq, 0.0, text) for at, text in events if at < raw.n_times]:
        raw.annotations.append(*zip(*marks, strict=True))
    return raw


def _spans(
    events: Sequence[tuple[int, str]], words: Sequence[str], sfreq: float, n_times: int
) -> list[tuple[int, int, str]]:
    """The sample ranges to leave out: pauses, and a margin round each event with a listed word."""
    margin = round(_MARGIN * sfreq)
    spans = []
    paused = None
    for sample, text in ((sample, text.lower()) for sample, text in events):
        if "paused" in text and paused is None:
            paused = sample
        elif ("resumed" in text or "start recording" in text) and paused is not None:
            spans.append((paused, sample, "BAD_pause"))
            paused = None
        if any(word in text for word in words):
            spans.append((sample - margin, sample + margin, "BAD_event"))
    return spans if paused is None else [*spans, (paused, n_times, "BAD_pause")]
