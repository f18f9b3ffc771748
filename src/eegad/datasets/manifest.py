"""A table with a row per recording: `path`, `subject`, `label`, and optionally age, sex, site."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegad.datasets.code_pages import likely_code_pages
from eegad.datasets.folders import absolute, done_of, natural, own_recording, root_of
from eegad.datasets.labels import canonical_label
from eegad.datasets.records import Entry, Listing
from eegad.datasets.subjects import label_column, row_info, row_label
from eegad.datasets.tables import Row, Table, encoding_of, read_table
from eegad.errors import EegadError

_PATH = ("path", "file", "file_path", "file_name", "recording")
_SUBJECT = ("subject", "subject_id", "participant_id", "participant", "patient_id", "patient", "id")


@dataclass(frozen=True)
class _Line:
    where: str
    path: Path
    subject: str
    label: str | None
    info: dict[str, Any]


def read_manifest(cfg: Mapping[str, Any]) -> Listing:
    manifest = absolute(cfg["manifest"])
    bases = [manifest.parent] if cfg["root"] is None else [root_of(cfg), manifest.parent]
    encoding = encoding_of(cfg)
    table = read_table(manifest, _PATH, encoding) if encoding else _table(manifest, bases)
    listing = Listing([], notes=table.notes(encoding))
    if not table.present(*_SUBJECT):
        raise EegadError(
            f"{manifest} has no column named 'subject', only {', '.join(table.columns)}. Add one: "
            "it keeps a person's recordings on one side of a split."
        )
    if not table.rows:
        raise EegadError(f"{manifest} lists no recordings. Add a row for each.")
    column = None if cfg["label"] else label_column(table, cfg["label_column"])
    subjects: dict[str, list[_Line]] = {}
    listed: dict[Path, _Line] = {}
    for row in table.rows:
        try:
            line = _line(cfg, row, column, bases, listing.notes)
            if (first := listed.setdefault(line.path.resolve(), line)) is not line:
                _check_repeat(first, line)
                listing.notes.append(f"{line.where} repeats an earlier row, and is ignored.")
            else:
                subjects.setdefault(_key(line.subject), []).append(line)
        except EegadError as error:
            listing.problems.append(str(error))
    done_of(cfg)  # a wrong option is one mistake, and not one per subject
    for key in sorted(subjects, key=natural):
        try:
            listing.entries.append(_entry(subjects[key], cfg))
        except EegadError as error:
            listing.problems.append(str(error))
    return listing


def _table(manifest: Path, bases: Sequence[Path]) -> Table:
    """A file does not say which code page it is in; the one that finds most files is right."""

    def found(table: Table) -> int:
        return sum(_find(row.get(*_PATH) or "", bases) is not None for row in table.rows)

    table = read_table(manifest, _PATH)
    if table.code_page is None or found(table) == len(table.rows):
        return table
    tables = [table]
    for code_page in likely_code_pages(manifest.read_bytes())[1:]:
        try:
            tables.append(read_table(manifest, _PATH, code_page))
        except EegadError:
            continue
    return max(tables, key=found)


def _line(
    cfg: Mapping[str, Any], row: Row, column: str | None, bases: Sequence[Path], notes: list[str]
) -> _Line:
    text, subject = row.get(*_PATH), row.get(*_SUBJECT)
    if text is None or subject is None:
        raise EegadError(f"{row.where} has no {'subject' if text else 'path'}. Fill it in.")
    if (path := _find(text, bases)) is None:
        raise EegadError(
            f"{row.where}: there is no file {text}. Correct the path; a relative one starts from "
            f"{' or '.join(map(str, dict.fromkeys(bases)))} (set data.root for another folder)."
        )
    label = canonical_label(cfg["label"]) if cfg["label"] else row_label(row, column, cfg["labels"])
    return _Line(row.where, path, subject, label, row_info(row, notes, cfg["sexes"]))


def _find(text: str, bases: Sequence[Path]) -> Path | None:
    """The file, even if the manifest was written where case and the form of accents don't count."""
    relative = Path(os.path.expanduser(text.strip('"').replace("\\", "/")))  # noqa: PTH111
    for base in bases:
        path = Path(relative.anchor) if relative.anchor else base
        for part in relative.parts[bool(relative.anchor) :]:
            if not os.path.lexists(path / part) and os.path.isdir(path):  # noqa: PTH112
                alike = [p.name for p in path.iterdir() if _caseless(p.name) == _caseless(part)]
                part = alike[0] if len(alike) == 1 else part
            path /= part
        if os.path.lexists(path) and (not path.is_dir() or path.suffix.lower() == ".mff"):
            return path
    return None


def _caseless(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _key(subject: str) -> str:
    """IDs with the same key are one person, or are too alike to be sure that they are not."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", " ".join(_caseless(subject).split()))


def _check_repeat(first: _Line, line: _Line) -> None:
    if (_key(first.subject), first.label) != (_key(line.subject), line.label):
        raise EegadError(
            f"{line.where} lists {line.path.name} for {line.subject} ({line.label}), but "
            f"{first.where} lists it for {first.subject} ({first.label}). Remove one."
        )


def _entry(lines: list[_Line], cfg: Mapping[str, Any]) -> Entry:
    first = next((line for line in lines if line.label), lines[0])
    for line in lines:
        if _caseless(line.subject).split() != _caseless(first.subject).split():
            raise EegadError(
                f"{line.where}: the subject {line.subject!r} differs from {first.subject!r} "
                f"({first.where}) only in leading zeros. Write one person's ID the same way, or "
                "give two people distinct IDs."
            )
        if line.label not in (None, first.label):
            raise EegadError(
                f"{line.where} labels {line.subject} as {line.label}, but {first.where} says "
                f"{first.label}. A subject has one label: correct or remove a row."
            )
    paths = sorted((line.path for line in lines), key=natural)
    info = {key: value for line in reversed(lines) for key, value in line.info.items()}
    recordings = tuple(own_recording(cfg, path) for path in paths)
    return Entry(first.subject, first.label, recordings, info=info)
