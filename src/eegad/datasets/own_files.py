"""`data=files`: one recording, a folder of them, or the ones that a manifest lists."""

import re
from collections import Counter
from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from eegad.datasets import formats
from eegad.datasets.folders import nothing_found, own_recording, root_of, walk
from eegad.datasets.labels import KNOWN_CLASSES, canonical_label, read_label
from eegad.datasets.manifest import read_manifest
from eegad.datasets.records import Entry, Listing
from eegad.datasets.strays import report_strays
from eegad.errors import EegadError


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    listing = read_manifest(cfg) if cfg["manifest"] is not None else _read_root(cfg)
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
    if root.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise EegadError(f"data.root={cfg['root']} is a table. Pass it as data.manifest instead.")
    label = canonical_label(cfg["label"]) if cfg["label"] else None
    return Listing([Entry(root.stem, label, (own_recording(cfg, root),))])


def _read_folder(cfg: Mapping[str, Any], root: Path) -> Listing:
    """The layout is `[class/]subject.edf`, or `[class/]subject/*.edf` for repeat recordings."""
    files = [p for p in walk(root) if fnmatch(p.name.lower(), (cfg["pattern"] or "*").lower())]
    paths = [path.relative_to(root) for path in files if formats.is_recording(path)]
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
    report_strays(listing, root, files)
    return listing


def _subject(path: Path) -> str:
    if len(path.parts) > 1:
        return path.parts[0]
    bids_style = re.match(r"(sub-[^_]+)_", path.name)
    return bids_style[1] if bids_style else path.stem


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
