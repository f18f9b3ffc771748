"""The TUH EEG Epilepsy Corpus: `<group>/<person>/<session>/<montage>/*.edf`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.datasets.folders import note_unread, nothing_found, recording_of, root_of, walk
from eegad.datasets.records import Entry, Listing
from eegad.errors import EegadError

# Those without epilepsy are hospital patients too, so they are not called HC.
_GROUPS = {
    "00_epilepsy": "EPI",
    "epilepsy_edf": "EPI",
    "01_no_epilepsy": "NO_EPI",
    "no_epilepsy_edf": "NO_EPI",
}


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root, most = root_of(cfg), cfg["max_recordings"]
    if most is not None and not (isinstance(most, int) and most > 0):
        raise EegadError(f"data.max_recordings={most} must be a whole number above 0, or null.")
    people: dict[str, list[tuple[str, Path]]] = {}
    strays = []
    for path in (path for path in walk(root) if path.suffix.lower() == ".edf"):
        if groups := [_GROUPS[part] for part in path.parts if part in _GROUPS]:
            people.setdefault(path.stem.split("_")[0], []).append((groups[-1], path))
        else:
            strays.append(path)
    if not people:
        raise nothing_found(cfg, root)
    listing = Listing([])
    note_unread(listing, root, strays, "are in neither group's folder")
    for name, files in people.items():
        if len({label for label, _ in files}) > 1:
            listing.problems.append(f"{root}: {name} is in both groups. Remove one of its folders.")
            continue
        recordings = tuple(recording_of(cfg, path) for _, path in files[:most])
        listing.entries.append(Entry(name, files[0][0], recordings))
    return listing
