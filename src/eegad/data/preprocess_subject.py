"""Preprocessing one subject into the store. Only a subject that is not there yet imports this."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import mne

from eegad.data import store
from eegad.data.quality import merge_quality
from eegad.datasets.formats import reading
from eegad.datasets.marks import STATES
from eegad.datasets.records import Recording
from eegad.errors import EegadError
from eegad.preprocessing import preview
from eegad.preprocessing.pipeline import Cleaned, outline, preprocess
from eegad.preprocessing.signatures import signatures
from eegad.preprocessing.source import inspect
from eegad.provenance.hashes import digest

# What is decided about a recording and does not show in its checksum.
_DECISIVE = (
    *("source_sfreq", "unit_factor", "dead", "recovered_reference"),
    *(f"minutes_{state}" for state in STATES),
)


def build(
    place: store.Place, recordings: Sequence[Recording], settings: dict[str, Any]
) -> store.Stored | list[str]:
    """The subject's entry, or the problems if no recording can be used. Raises `Busy` if another
    process is making it."""
    folder = place.folder
    with store.locked(folder, timeout=0):
        if stored := store.read_entry(folder, recordings):  # another job was quicker
            return stored
        place.claim(folder)
        parts: list[tuple[Recording, Cleaned]] = []
        marks: set[str] = set()
        problems: list[str] = []
        opened: set[Path] = set()
        labels: list[list[str]] = []
        for recording in recordings:
            with _noting(recording, problems):
                raw = _load(recording)
                cleaned = preprocess(raw, settings, recording.done, recording.state, True)
                labels.append(raw.ch_names)
                marks |= set(signatures(raw))
                opened |= {Path(name) for name in raw.filenames if name} - set(recording.files)
                parts.append((recording, cleaned))
                settings = settings | {"channels": cleaned.channels}  # `native` follows the first
        if not parts:
            return problems
        stored = replace(_describe(parts, sorted(marks), problems), labels=digest(labels))
        signals = [cleaned.signal for _, cleaned in parts]
        store.write_entry(folder, signals, stored, recordings, opened, _previews(parts))
        return stored


def confirm(
    place: store.Place, recordings: Sequence[Recording], settings: dict[str, Any]
) -> store.Stored | None:
    """The `earlier` entry, which becomes this code's, if today's readers find in the files what it
    was made from and have nothing new to warn of."""
    if not (place.earlier and (stored := store.read_entry(place.earlier, recordings))):
        return None
    parts: list[tuple[Recording, Cleaned]] = []
    problems: list[str] = []
    labels: list[list[str]] = []
    for recording in recordings:
        with _noting(recording, problems):
            raw = _load(recording)
            parts.append((recording, outline(raw, settings, recording.state)))
            labels.append(raw.ch_names)
            settings = settings | {"channels": parts[-1][1].channels}
    if (
        not parts
        or len(problems) != len(stored.problems)
        or stored.labels not in (None, digest(labels))
    ):
        return None
    now = _describe(parts, [], problems)
    facts = {key: value for key, value in now.quality.items() if key in _DECISIVE}
    same = now.checksum == stored.checksum and all(stored.quality.get(k) == facts[k] for k in facts)
    if not same or set(now.quality["warnings"]) - set(stored.quality["warnings"]):
        return None
    with suppress(OSError):  # in a cache that is only read, it is confirmed each time
        store.note_labels(place.earlier, digest(labels))
        place.claim(place.earlier)
    return replace(stored, labels=digest(labels))


def check(recordings: Sequence[Recording], settings: dict[str, Any]) -> list[str]:
    """The problems that `build` would meet, without its slow steps."""
    problems: list[str] = []
    for recording in recordings:
        with _noting(recording, problems):
            inspect(_load(recording), settings, recording.state)
    return problems


def _load(recording: Recording) -> mne.io.BaseRaw:
    with reading(_where(recording)):
        return recording.load()


@contextmanager
def _noting(recording: Recording, problems: list[str]) -> Iterator[None]:
    try:
        with mne.use_log_level("ERROR"):
            yield
    except EegadError as error:
        named = any(str(path) in str(error) for path in recording.files)
        problems.append(str(error) if named else f"{_where(recording)}: {error}")


def _where(recording: Recording) -> str:
    if not recording.files:
        return recording.name
    path = str(recording.files[0])
    return path if recording.name in path else f"{path} ({recording.name})"


def _warnings(cleaned: Cleaned) -> list[str]:
    """Leaving out other states is what `data.state` asks for, and the quality table shows it."""
    return [warning for warning in cleaned.warnings if warning != cleaned.state_note]


def _previews(parts: list[tuple[Recording, Cleaned]]) -> dict[str, bytes]:
    return {
        preview.file_name(index): cleaned.preview.to_bytes(
            recording.name, cleaned.quality | {"warnings": _warnings(cleaned)}
        )
        for index, (recording, cleaned) in enumerate(parts)
        if cleaned.preview
    }


def _describe(
    parts: list[tuple[Recording, Cleaned]], marks: list[str], problems: list[str]
) -> store.Stored:
    segments, boundaries, warnings, offset = [], [], [], 0
    for recording, cleaned in parts:
        segments += [[offset + start, offset + stop] for start, stop in cleaned.segments]
        boundaries += [offset + sample for sample in cleaned.boundaries]
        warnings += [f"{recording.name}: {w}" if len(parts) > 1 else w for w in _warnings(cleaned)]
        offset += cleaned.signal.shape[1]
    quality = merge_quality([cleaned.quality for _, cleaned in parts]) | {"warnings": warnings}
    sources = [
        [cleaned.checksum, cleaned.quality["matched"], asdict(r.done)] for r, cleaned in parts
    ]
    checksum = digest([sources, segments, boundaries, quality["interpolated"]])
    return store.Stored(
        parts[0][1].channels, segments, boundaries, marks, quality, checksum, problems
    )
