"""BrainLat: `<group>/<site>/<subject>/[eeg/]*.set`, with 128 BioSemi channels."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.datasets import formats
from eegad.datasets.folders import done_of, nothing_found, root_of, walk
from eegad.datasets.records import Entry, Listing
from eegad.datasets.subjects import row_info
from eegad.datasets.tables import read_table
from eegad.errors import EegadError

_GROUPS = {"1_AD": "AD", "2_bvFTD": "FTD", "3_PD": "PD", "4_MS": "MS", "5_HC": "HC"}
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
    listing, done, skipped = Listing([]), done_of(cfg), []
    uses = Counter(subject for _, _, subject in subjects)
    known = _demographics([*root.glob("*.csv"), *files], listing.notes)
    for (group, site, subject), paths in sorted(subjects.items()):  # text order, as in the papers
        name = subject if uses[subject] == 1 else f"{group}/{site}/{subject}"
        usable = [path for path in paths if not _published_broken(path, subject)]
        if not usable:
            skipped.append(name)
            continue
        recordings = tuple(formats.file_recording(path, None, done) for path in usable)
        info = (known.get(subject, {}) if uses[subject] == 1 else {}) | {"site": site}
        listing.entries.append(Entry(name, _GROUPS[group], recordings, info=info))
    if skipped:
        listing.notes.append(
            f"BrainLat: left out {len(skipped)} subjects whose published files cannot be read "
            f"(no .fdt, or *_PD_reject.set): {', '.join(skipped)}."
        )
    return listing


def _published_broken(path: Path, subject: str) -> bool:
    without_fdt = subject in _WITHOUT_FDT and not any(path.parent.glob("*.fdt"))
    return without_fdt or path.name.endswith("_PD_reject.set")


def _demographics(files: list[Path], notes: list[str]) -> dict[str, dict[str, Any]]:
    known = {}
    for path in files:
        if path.match("Demographics*.csv"):
            try:
                for row in read_table(path, ["id EEG"]).rows:
                    known[row.get("id EEG") or ""] = row_info(row, notes=[])
            except EegadError as error:
                notes.append(f"BrainLat: ages were not read. {error}")
    return known
