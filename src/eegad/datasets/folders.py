"""What all readers share: their options, finding a dataset's files, and naming those left out."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from eegad.datasets import formats
from eegad.datasets.marks import state_in_name
from eegad.datasets.records import Done, Listing, Recording
from eegad.datasets.text_files import TextOptions, is_text
from eegad.errors import EegadError

_MOST_NAMED = 20  # files in one note
_DOCUMENTS = (
    *(".md", ".json", ".pdf", ".png", ".jpg", ".jpeg"),
    *(".html", ".doc", ".docx", ".ini", ".db"),
)


def root_of(cfg: Mapping[str, Any]) -> Path:
    """`data.root` as an absolute path that exists."""
    if cfg.get("root") is None:
        raise EegadError(f"data={cfg['name']} needs data.root. {_how_to_get(cfg)}")
    root = absolute(cfg["root"])
    if not root.exists():
        raise EegadError(f"data.root={cfg['root']} does not exist. {_how_to_get(cfg)}")
    return root


def absolute(path: object) -> Path:
    """Without links, except one into a DataLad clone's annex: there a file has another name, and
    its companions are not beside it."""
    given = Path(str(path)).expanduser()
    if given.is_symlink() and "annex/objects/" in given.readlink().as_posix():
        return given.parent.resolve() / given.name
    return given.resolve()


def done_of(cfg: Mapping[str, Any]) -> Done:
    """`data.done`: what was already done to the files."""
    done = cfg.get("done") or {}
    if not isinstance(done, Mapping) or set(done) - {field.name for field in fields(Done)}:
        raise EegadError(f"data.done={done} is not known. Its keys are l_freq, h_freq, notch, ica.")
    edges = [done.get("l_freq"), done.get("h_freq")]
    steps = [done.get("notch", False), done.get("ica", False)]
    if any(isinstance(edge, str | bool) for edge in edges) or any(
        isinstance(s, str) for s in steps
    ):
        raise EegadError(
            f"data.done={done}: l_freq and h_freq take Hz or null; notch and ica true or false."
        )
    low, high = (None if edge is None else float(edge) for edge in edges)
    return Done(low, high, bool(steps[0]), bool(steps[1]))


def recording_of(
    cfg: Mapping[str, Any], path: Path, name: str | None = None, state: str | None = None
) -> Recording:
    """A file's recording, with the dataset's `done`, `allow_truncated` and `text`."""
    truncated = bool(cfg.get("allow_truncated"))
    options = TextOptions.of(cfg.get("text")).given() if is_text(path) else {}
    return formats.file_recording(path, name, done_of(cfg), truncated, state, **options)


def own_recording(cfg: Mapping[str, Any], path: Path, name: str | None = None) -> Recording:
    """As `recording_of`, for a user's file, whose name may say how the eyes were."""
    return recording_of(cfg, path, name, state_in_name(path.stem))


def walk(root: Path) -> Iterator[Path]:
    """Every file below `root` in natural order, with dangling links but without hidden files and
    the resource forks that macOS puts in archives. Linked folders are followed once. An .mff
    folder is one recording, and counts as a file."""
    seen = set()
    for folder, folders, names in os.walk(root, followlinks=True, onerror=_raise):
        seen.add(real := Path(folder).resolve())
        names += (whole := [name for name in folders if name.lower().endswith(".mff")])
        folders[:] = [
            name
            for name in sorted(set(folders) - set(whole), key=natural)
            if not name.startswith((".", "__MACOSX")) and (real / name).resolve() not in seen
        ]
        yield from (Path(folder, name) for name in sorted(names, key=natural) if name[0] != ".")


def _raise(error: OSError) -> None:
    raise error


def natural(name: object) -> list[Any]:
    """A sort key that puts `Paciente2` before `Paciente10`."""
    parts = re.split(r"([0-9]+)", str(name).casefold())
    return [[int(part) if i % 2 else part for i, part in enumerate(parts)], str(name)]


def nothing_found(cfg: Mapping[str, Any], root: Path) -> EegadError:
    return EegadError(f"{root} holds no recordings for data={cfg['name']}. {_how_to_get(cfg)}")


def _how_to_get(cfg: Mapping[str, Any]) -> str:
    """Where the dataset comes from and what its folder looks like, from the YAML's `source`."""
    source = cfg.get("source") or {}
    get = f"Get the files from {source['url']}. " if source.get("url") else ""
    layout = f", which holds {source['layout']}" if source.get("layout") else ""
    return f"{get}Set data.root to the folder{layout}."


def report_strays(listing: Listing, root: Path, files: Iterable[Path]) -> None:
    """Of `files` that no entry uses, those that look like EEG are problems and the rest a note."""
    used = {file for entry in listing.entries for r in entry.recordings for file in r.files}
    others = []
    for path in files:
        suffix = path.suffix.lower()
        if path in used or formats.header_of(path) or formats.is_later_part(path):
            continue
        if suffix in formats.UNREADABLE or (suffix in formats.HEADERS and suffix != ".dat"):
            listing.problems.append(str(formats.refusal(path)))
        elif suffix not in _DOCUMENTS and not path.name.upper().startswith(("README", "LICEN")):
            others.append(path)
    note_unread(listing, root, others, "are in no format that eegad reads as EEG")


def note_unread(listing: Listing, root: Path, paths: Sequence[Path], reason: str) -> None:
    """`reason` completes "These files ..."."""
    if not paths:
        return
    named = ", ".join(path.relative_to(root).as_posix() for path in paths[:_MOST_NAMED])
    if rest := Counter(path.suffix.lower() or "without a suffix" for path in paths[_MOST_NAMED:]):
        named += " and " + ", ".join(f"{count} more {suffix}" for suffix, count in rest.items())
    listing.notes.append(f"These files in {root} {reason}, and were left out: {named}.")
