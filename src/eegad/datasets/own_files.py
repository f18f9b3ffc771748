"""`data=files`: one recording, a folder of them, or the ones that a manifest lists.

A manifest is a table with a row per recording: `path`, `subject`, `label`, and optionally age, sex
and site.
"""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from eegad.datasets import formats, text_files
from eegad.datasets.folders import (
    absolute,
    done_of,
    natural,
    note_unread,
    nothing_found,
    own_recording,
    report_strays,
    root_of,
    walk,
)
from eegad.datasets.labels import KNOWN_CLASSES, canonical_label, read_label
from eegad.datasets.records import Entry, Listing
from eegad.datasets.subjects import label_column, row_info, row_label
from eegad.datasets.tables import Row, Table, encoding_of, likely_code_pages, read_table
from eegad.errors import EegadError

_PATH_COLUMNS = ("path", "file", "file_path", "file_name", "recording")
_SUBJECT_COLUMNS = (
    *("subject", "subject_id", "participant_id", "participant"),
    *("patient_id", "patient", "id"),
)


@dataclass(frozen=True)
class _ManifestRow:
    where: str
    path: Path
    subject: str
    label: str | None
    info: dict[str, Any]


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    text = text_files.TextOptions.of(cfg.get("text"))
    listing = _read_manifest(cfg) if cfg["manifest"] is not None else _read_root(cfg)
    if not listing.problems:
        text.require_effect(r.files[0] for entry in listing.entries for r in entry.recordings)
    counts = Counter(entry.label for entry in listing.entries if entry.label)
    if own := [f"{label} ({n})" for label, n in counts.items() if label not in KNOWN_CLASSES]:
        listing.notes.append(
            f"These labels are taken as classes of your own: {', '.join(own)}. data.labels "
            "renames them."
        )
    return listing


def _read_root(cfg: Mapping[str, Any]) -> Listing:
    root = root_of(cfg)
    if root.is_dir() and not formats.is_recording(root):
        return _read_folder(cfg, root)
    if root.suffix.lower() in (".csv", ".tsv", ".xlsx") and not text_files.holds_samples(root):
        raise EegadError(f"data.root={cfg['root']} is a table. Pass it as data.manifest instead.")
    label = canonical_label(cfg["label"]) if cfg["label"] else None
    return Listing([Entry(text_files.stem_of(root), label, (own_recording(cfg, root),))])


def _read_folder(cfg: Mapping[str, Any], root: Path) -> Listing:
    """The layout is `[class/]subject.edf`, or `[class/]subject/*.edf` for repeat recordings."""
    files = [p for p in walk(root) if fnmatch(p.name.lower(), (cfg["pattern"] or "*").lower())]
    found = [path for path in files if formats.is_recording(path)]
    texts, exports = text_files.find_signals(
        files, found, text_files.TextOptions.of(cfg.get("text"))
    )
    taken = {*found, *texts}
    paths = [path.relative_to(root) for path in files if path in taken]
    if not paths:
        report_strays(unread := Listing([]), root, files)
        raise EegadError(
            "\n".join([str(nothing_found(cfg, root)), *unread.problems, *unread.notes])
        )
    classes = _class_folders(cfg, root, paths)
    subjects: dict[tuple[str, str], list[Path]] = {}
    for path in paths:
        group = path.parts[0] if path.parts[0] in classes else ""
        subjects.setdefault((group, _subject(path.relative_to(group))), []).append(path)
    repeated = max(Counter(name for _, name in subjects).values()) > 1
    everyone = canonical_label(cfg["label"]) if cfg["label"] else None
    listing = Listing(
        [
            Entry(
                f"{group}/{name}" if repeated and group else name,
                everyone or classes.get(group),
                tuple(own_recording(cfg, root / p, p.as_posix()) for p in own),
            )
            for (group, name), own in subjects.items()
        ]
    )
    note_unread(listing, root, exports, "are text beside other recordings (a manifest reads them)")
    report_strays(listing, root, [p for p in files if p not in exports])
    return listing


def _subject(path: Path) -> str:
    if len(path.parts) > 1:
        return path.parts[0]
    bids_style = re.match(r"(sub-[^_]+)_", path.name)
    return bids_style[1] if bids_style else text_files.stem_of(path)


def _class_folders(cfg: Mapping[str, Any], root: Path, paths: list[Path]) -> dict[str, str | None]:
    """Each subfolder's class; nothing if the subfolders are numbered, as subjects are."""
    folders = list(dict.fromkeys(path.parts[0] for path in paths if len(path.parts) > 1))
    wanted = cfg["classes"] if isinstance(cfg["classes"], list) else []
    named = KNOWN_CLASSES | set(map(canonical_label, [*wanted, *(cfg["labels"] or {})]))
    numbered = any(re.search(r"\d", folder) for folder in folders)
    if numbered and not named & set(map(canonical_label, folders)):
        return {}
    if cfg["label"]:
        return dict.fromkeys(folders)
    classes = {}
    for folder in folders:
        try:
            classes[folder] = read_label(folder, cfg["labels"])
        except EegadError as error:
            raise EegadError(f"{root / folder}: {error}") from None
    return classes


def _read_manifest(cfg: Mapping[str, Any]) -> Listing:
    manifest = absolute(cfg["manifest"])
    bases = [manifest.parent] if cfg["root"] is None else [root_of(cfg), manifest.parent]
    encoding = encoding_of(cfg)
    table = (
        read_table(manifest, _PATH_COLUMNS, encoding)
        if encoding
        else _manifest_table(manifest, bases)
    )
    listing = Listing([], notes=table.notes(encoding))
    if not table.present(*_SUBJECT_COLUMNS):
        raise EegadError(
            f"{manifest} has no column named 'subject', only {', '.join(table.columns)}. Add one: "
            "it keeps a person's recordings on one side of a split."
        )
    if not table.rows:
        raise EegadError(f"{manifest} lists no recordings. Add a row for each.")
    column = None if cfg["label"] else label_column(table, cfg["label_column"])
    subjects: dict[str, list[_ManifestRow]] = {}
    listed: dict[Path, _ManifestRow] = {}
    for row in table.rows:
        try:
            line = _parse_row(cfg, row, column, bases, listing.notes)
            if (first := listed.setdefault(line.path.resolve(), line)) is not line:
                _check_repeat(first, line)
                listing.notes.append(f"{line.where} repeats an earlier row, and is ignored.")
            else:
                subjects.setdefault(_subject_key(line.subject), []).append(line)
        except EegadError as error:
            listing.problems.append(str(error))
    done_of(cfg)  # a wrong option is one mistake, and not one per subject
    for key in sorted(subjects, key=natural):
        try:
            listing.entries.append(_entry(subjects[key], cfg))
        except EegadError as error:
            listing.problems.append(str(error))
    return listing


def _manifest_table(manifest: Path, bases: Sequence[Path]) -> Table:
    """A file does not say which code page it is in; the one that finds most files is right."""

    def found(table: Table) -> int:
        return sum(
            _find_file(row.get(*_PATH_COLUMNS) or "", bases) is not None for row in table.rows
        )

    table = read_table(manifest, _PATH_COLUMNS)
    if table.code_page is None or found(table) == len(table.rows):
        return table
    tables = [table]
    for code_page in likely_code_pages(manifest.read_bytes())[1:]:
        try:
            tables.append(read_table(manifest, _PATH_COLUMNS, code_page))
        except EegadError:
            continue
    return max(tables, key=found)


def _parse_row(
    cfg: Mapping[str, Any], row: Row, column: str | None, bases: Sequence[Path], notes: list[str]
) -> _ManifestRow:
    text, subject = row.get(*_PATH_COLUMNS), row.get(*_SUBJECT_COLUMNS)
    if text is None or subject is None:
        raise EegadError(f"{row.where} has no {'subject' if text else 'path'}. Fill it in.")
    if (path := _find_file(text, bases)) is None:
        raise EegadError(
            f"{row.where}: there is no file {text}. Correct the path; a relative one starts from "
            f"{' or '.join(map(str, dict.fromkeys(bases)))} (set data.root for another folder)."
        )
    label = canonical_label(cfg["label"]) if cfg["label"] else row_label(row, column, cfg["labels"])
    return _ManifestRow(row.where, path, subject, label, row_info(row, notes, cfg["sexes"]))


def _find_file(text: str, bases: Sequence[Path]) -> Path | None:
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


def _subject_key(subject: str) -> str:
    """IDs with the same key are one person, or are too alike to be sure that they are not."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", " ".join(_caseless(subject).split()))


def _check_repeat(first: _ManifestRow, line: _ManifestRow) -> None:
    if (_subject_key(first.subject), first.label) != (_subject_key(line.subject), line.label):
        raise EegadError(
            f"{line.where} lists {line.path.name} for {line.subject} ({line.label}), but "
            f"{first.where} lists it for {first.subject} ({first.label}). Remove one."
        )


def _entry(lines: list[_ManifestRow], cfg: Mapping[str, Any]) -> Entry:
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
