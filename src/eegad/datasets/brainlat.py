"""BrainLat: `<group>/<site>/<subject>/[eeg/]*.set`, with 128 BioSemi channels."""

import re
from collections import Counter
from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from eegad.datasets.folders import note_unread, nothing_found, recording_of, root_of, walk
from eegad.datasets.formats import is_recording
from eegad.datasets.marks import CLOSED
from eegad.datasets.records import Entry, Listing
from eegad.datasets.subjects import row_info
from eegad.datasets.tables import read_table
from eegad.errors import EegadError

_GROUPS = {"1_AD": "AD", "2_bvFTD": "FTD", "3_PD": "PD", "4_MS": "MS", "5_HC": "HC"}
_SEXES = {"0": "F", "1": "M", "0.0": "F", "1.0": "M"}
_WITHOUT_FDT = {f"sub-1000{n}" for n in (13, 19, 23, 25, 27, 32, 36, 39, 40, 41, 42, 44, 45, 46)}


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root = root_of(cfg)
    root = root / "EEG data" if (root / "EEG data").is_dir() else root
    files = [path for group in _GROUPS if (root / group).is_dir() for path in walk(root / group)]
    subjects: dict[tuple[str, ...], list[Path]] = {}
    for path in files:
        if path.suffix.lower() == ".set" and len(parts := path.relative_to(root).parts) > 3:
            subjects.setdefault(parts[:3], []).append(path)
    if not subjects:
        raise nothing_found(cfg, root)
    listing, skipped = Listing([]), []
    tasks: list[Path] = []
    uses = Counter(subject for _, _, subject in subjects)
    known = _demographics([*root.glob("*.[cC][sS][vV]"), *files], listing.notes)
    for (group, site, subject), paths in sorted(subjects.items()):  # text order, as in the papers
        name = subject if uses[subject] == 1 else f"{group}/{site}/{subject}"
        usable = [path for path in paths if not _published_broken(path, subject)]
        if not usable:
            skipped.append(name)
            continue
        if cfg.get("rest_only", True):
            tasks += filter(_is_task, usable)
            if not (usable := [path for path in usable if not _is_task(path)]):
                listing.left_out.append(_GROUPS[group])
                continue
        recordings = tuple(
            recording_of(cfg, p, state=None if _is_task(p) else CLOSED) for p in usable
        )
        info = known.get(f"{group}/{site}/{subject}", known.get(name, {})) | {"site": site}
        listing.entries.append(Entry(name, _GROUPS[group], recordings, info=info))
    if skipped:
        listing.notes.append(
            f"BrainLat: left out {len(skipped)} subjects whose published files cannot be read "
            f"(no .fdt, or *_PD_reject.set): {', '.join(skipped)}."
        )
    note_unread(
        listing, root, tasks, "were recorded during a task (data.rest_only=false reads them)"
    )
    placed = {path for paths in subjects.values() for path in paths}
    misplaced = [path for path in files if is_recording(path) and path not in placed]
    note_unread(listing, root, misplaced, "are not .set files in <group>/<site>/<subject>")
    return listing


def _is_task(path: Path) -> bool:
    """Exteroception and mind wandering."""
    return bool(re.search(r"extero|(?<![a-z])mw(?![a-z])", path.stem, re.IGNORECASE))


def _published_broken(path: Path, subject: str) -> bool:
    without_fdt = subject in _WITHOUT_FDT and not any(path.parent.glob("*.fdt"))
    return without_fdt or path.name.endswith("_PD_reject.set")


def _demographics(files: list[Path], notes: list[str]) -> dict[str, dict[str, Any]]:
    """By ID, and by `<group>/<site>/<ID>` where a row gives that folder, since sites share IDs."""
    known = {}
    for path in files:
        if fnmatch(path.name.lower(), "demographics*.csv"):
            try:
                for row in read_table(path, ["id EEG"]).rows:
                    subject, info = row.get("id EEG") or "", row_info(row, notes, _SEXES)
                    folder = (row.get("path") or "").replace("\\", "/").strip("/")
                    known[subject] = known[f"{folder}/{subject}"] = info
            except EegadError as error:
                notes.append(f"BrainLat: ages and sexes were not read. {error}")
    return known
