"""`data=files`: one recording, a folder of them, or the ones that a manifest lists.

A manifest is a table with a row per recording: `path`, `subject`, `label`, and optionally age, sex
and site.
"""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from itertools import takewhile
from pathlib import Path
from typing import Any

from eegad.datasets import formats, text_files
from eegad.datasets.file_names import Name, is_visit, names_someone, read_names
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
from eegad.errors import EegadError, require_choice

_PATH_COLUMNS = ("path", "file", "file_path", "file_name", "recording")
_SUBJECT_COLUMNS = (
    *("subject", "subject_id", "participant_id", "participant"),
    *("patient_id", "patient", "id"),
)
_MOST_NAMED = 3  # people in the note on grouping
_BIDS_STYLE = re.compile(r"(sub-[^_]+)_")


@dataclass(frozen=True)
class _File:
    """A recording at `path` below the root. `place` is its path below its class folder, `group`,
    without the folders that name a visit."""

    path: Path
    place: Path
    group: str
    label: str | None

    @property
    def subject(self) -> str:
        if len(self.place.parts) > 1:
            return self.place.parts[0]
        bids_style = _BIDS_STYLE.match(self.place.name)
        return bids_style[1] if bids_style else text_files.stem_of(self.path)

    @property
    def visit_folders(self) -> tuple[str, ...]:
        """Those above the subject's own folder or file."""
        above = takewhile(lambda part: part != self.place.parts[0], self.path.parts[:-1])
        return tuple(part for part in above if part != self.group)

    @property
    def visit(self) -> tuple[str, ...]:
        """What tells the visit apart from the subject's name."""
        return *self.visit_folders, *re.findall(r"_(ses-[^_.]+)", self.place.name)


_Subjects = dict[tuple[str, str], list[_File]]  # by class folder and name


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
    # The configs that earlier releases stored lack the option, and their runs were not grouped.
    require_choice("data.group_files", grouped := cfg.get("group_files", False), (True, False))
    places = _without_visit_folders(cfg, paths) if grouped else {path: path for path in paths}
    classes = _class_folders(cfg, root, list(places.values()))
    everyone = canonical_label(cfg["label"]) if cfg["label"] else None
    placed = []
    for path, place in places.items():
        group = place.parts[0] if place.parts[0] in classes else ""
        label = everyone or classes.get(group)
        placed.append(_File(path, place.relative_to(group), group, label))
    listing = Listing([])
    subjects = _by_person(placed, listing) if grouped else _by_subject(placed)
    repeated = max(Counter(name for _, name in subjects).values()) > 1
    listing.entries = [
        Entry(
            f"{group}/{name}" if repeated and group else name,
            own[0].label,
            tuple(own_recording(cfg, root / file.path, file.path.as_posix()) for file in own),
        )
        for (group, name), own in subjects.items()
    ]
    note_unread(listing, root, exports, "are text beside other recordings (a manifest reads them)")
    report_strays(listing, root, [p for p in files if p not in exports])
    for index, ((_, name), own) in reversed(list(enumerate(subjects.items()))):
        if len({file.label for file in own}) > 1:
            del listing.entries[index]
            listing.problems.append(
                f"{', '.join(file.path.as_posix() for file in own)} in {root} are named as one "
                f"person, {name}, and have different labels. A subject has one label: keep the "
                "files of one, or set data.group_files=false if they are different people."
            )
    return listing


def _by_subject(files: Sequence[_File]) -> _Subjects:
    subjects: _Subjects = {}
    for file in files:
        subjects.setdefault((file.group, file.subject), []).append(file)
    return subjects


def _by_person(files: Sequence[_File], listing: Listing) -> _Subjects:
    """Join the subjects whose names differ only in a run, visit or session, and say so."""
    names: dict[_File, Name] = {}
    for group in dict.fromkeys(file.group for file in files):
        inside = [file for file in files if file.group == group]
        for file, name in zip(inside, read_names([f.subject for f in inside], group), strict=True):
            names[file] = replace(name, visit=(*name.visit, *file.visit))
    # One visit of one name in two class folders shows that each class has its own numbering.
    held = {(name.key, name.visit, file.group) for file, name in names.items()}
    restarts = len({(key, visit) for key, visit, _ in held}) < len(held)
    people: dict[tuple[str, str], list[_File]] = {}
    for file in files:
        people.setdefault((file.group * restarts, names[file].key), []).append(file)
    subjects: _Subjects = {}
    joined = []
    for own in people.values():
        person = names[own[0]].person
        if any(names[file].visit or names[file].person != file.subject for file in own):
            subjects[own[0].group, person] = own
            if len({(file.group, file.subject, file.visit_folders) for file in own}) > 1:
                joined.append(f"{person} ({', '.join(file.path.as_posix() for file in own)})")
        else:
            subjects |= _by_subject(own)
    if not joined:
        return _by_subject(files)
    more = f"; and {len(joined) - _MOST_NAMED} more" * (len(joined) > _MOST_NAMED)
    listing.notes.append(
        f"Files whose names differ only in a run, visit or session count as one person, so "
        f"{len(files)} files are {len(subjects)} subjects: {'; '.join(joined[:_MOST_NAMED])}{more}."
        " If they are different people, set data.group_files=false or use data.manifest."
    )
    if shared := [name for name, n in Counter(name for _, name in subjects).items() if n > 1]:
        listing.notes.append(
            f"{len(shared)} names, such as {shared[0]}, are in several class folders, and are "
            "taken to be different people, numbered by class. If not, keep each in one class."
        )
    return subjects


def _without_visit_folders(cfg: Mapping[str, Any], paths: Sequence[Path]) -> dict[Path, Path]:
    """Where each file would lie without folders such as `visit1` above its subject's name."""
    named = _named_classes(cfg)
    places = {}
    for path in paths:
        *folders, name = path.parts
        kept = [f for f in folders if not is_visit(f) or canonical_label(f) in named]
        # `pre/` and `post/` with files alone in them are the user's own classes.
        is_class = not kept and folders and not re.search(r"\d", folders[0])
        own = kept and re.search(r"\d", kept[-1]) and canonical_label(kept[-1]) not in named
        anonymous = len(kept) < 2 and not own and not names_someone(path.stem, "".join(kept))
        places[path] = path if is_class or anonymous else Path(*kept, name)
    return places


def _named_classes(cfg: Mapping[str, Any]) -> frozenset[str]:
    wanted = cfg["classes"] if isinstance(cfg["classes"], list) else []
    return KNOWN_CLASSES | set(map(canonical_label, [*wanted, *(cfg["labels"] or {})]))


def _class_folders(cfg: Mapping[str, Any], root: Path, paths: list[Path]) -> dict[str, str | None]:
    """Each subfolder's class; nothing if the subfolders are numbered, as subjects are."""
    folders = list(dict.fromkeys(path.parts[0] for path in paths if len(path.parts) > 1))
    numbered = any(re.search(r"\d", folder) for folder in folders)
    if numbered and not _named_classes(cfg) & set(map(canonical_label, folders)):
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
