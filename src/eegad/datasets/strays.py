"""Files in a dataset's folder that were not read. None goes unmentioned."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegad.datasets import formats, suffixes
from eegad.datasets.records import Listing

_NAMED = 20
_NO_SIGNAL = (
    ".md",
    ".json",
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".html",
    ".doc",
    ".docx",
    ".ini",
    ".db",
)


def report_strays(listing: Listing, root: Path, files: Iterable[Path]) -> None:
    """Of `files` that no entry uses, those that look like EEG are problems and the rest a note."""
    used = {file for entry in listing.entries for r in entry.recordings for file in r.files}
    others = []
    for path in files:
        suffix = path.suffix.lower()
        if path in used or suffixes.header_of(path) or suffixes.is_later_part(path):
            continue
        if suffix in suffixes.UNREADABLE or (suffix in suffixes.HEADERS and suffix != ".dat"):
            listing.problems.append(str(formats.refusal(path)))
        elif suffix not in _NO_SIGNAL and not path.name.upper().startswith(("README", "LICEN")):
            others.append(path)
    note_unread(listing, root, others, "are in no format that eegad reads as EEG")


def note_unread(listing: Listing, root: Path, paths: Sequence[Path], reason: str) -> None:
    """`reason` completes "These files ..."."""
    if not paths:
        return
    named = ", ".join(path.relative_to(root).as_posix() for path in paths[:_NAMED])
    if rest := Counter(path.suffix.lower() or "without a suffix" for path in paths[_NAMED:]):
        named += " and " + ", ".join(f"{count} more {suffix}" for suffix, count in rest.items())
    listing.notes.append(f"These files in {root} {reason}, and were left out: {named}.")
