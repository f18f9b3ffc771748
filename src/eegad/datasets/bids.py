"""Any BIDS EEG dataset.

The OpenNeuro sets are this reader and a YAML each. Without `data.root`, the needed part of one is
downloaded into the cache.
"""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegad.datasets import formats
from eegad.datasets.folders import done_of, natural, note_unread, nothing_found, root_of, walk
from eegad.datasets.participants import Participants, comparable
from eegad.datasets.records import Done, Entry, Listing
from eegad.datasets.sidecars import bids_recording
from eegad.errors import EegadError
from eegad.provenance.hashes import digest
from eegad.storage.files import share, write_json
from eegad.storage.locks import locked

log = logging.getLogger(__name__)

_ENTITIES = {"session": "ses", "task": "task", "acquisition": "acq", "run": "run"}
_SIGNAL = re.compile(r"sub-.*_eeg\.\w+", re.IGNORECASE)
# The entities that say how a recording was processed, and not which one it is.
_VARIANT = re.compile(r"_(?:desc|proc|rec|space)-[^_]+")
# The tables and JSON files at the top, which hold for all subjects. openneuro-py refuses a pattern
# that matches nothing, and this one always matches dataset_description.json.
_TOP_LEVEL = "/*.[jt]s*"
_OTHER_MODALITIES = {"meg", "ieeg", "nirs", "emg"}


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root = _root(cfg, cache)
    done = Done() if cfg["raw"] and cfg["derivatives"] else done_of(cfg)
    listing = Listing([])
    files = _files(cfg, root, listing)
    participants = Participants(cfg, root, root / _subfolder(cfg), listing.notes)
    for name, paths in files.items():
        if not (paths := [path for path in paths if not _excluded(cfg, path, listing.notes)]):
            with suppress(EegadError):
                listing.left_out.append(participants.describe(name, [""], [])[0])
            continue
        try:
            paths = _one_variant(cfg, paths)
            sessions = list(dict.fromkeys(_entity(path, "ses") for path in paths))
            label, info = participants.describe(name, sessions, listing.notes)
            recordings = tuple(bids_recording(path, done, cfg) for path in paths)
        except EegadError as error:
            listing.problems.append(str(error))
            continue
        person = f"{cfg['same_people_as']}/{name}" if cfg["same_people_as"] else None
        if name[4:].isdecimal():
            info["number"] = int(name[4:])
        listing.entries.append(Entry(name, label, recordings, person, info))
    return listing


def _root(cfg: Mapping[str, Any], cache: Path) -> Path:
    source = cfg.get("source") or {}
    if cfg["root"] is not None or "openneuro" not in source:
        return root_of(cfg)
    patterns = ["sub-*"]
    for option, entity in _ENTITIES.items():
        if values := _chosen_values(cfg, option):
            zeros = "*" if option == "run" else ""
            patterns = [f"{p}{entity}-{zeros}{value}_*" for p in patterns for value in values]
    include = [f"{_subfolder(cfg)}/sub-*/**/eeg/{pattern}" for pattern in patterns]
    size = source.get("raw_size", source["size"]) if cfg["raw"] else source["size"]
    return _download(source, include, size, cache)


def _download(source: Mapping[str, Any], include: Sequence[str], size: str, cache: Path) -> Path:
    """The folder that holds the files matching `include`, downloaded unless that was finished.

    `source` has the `openneuro` accession number and `version`. openneuro-py adds
    participants.tsv, checks hashes and continues partial files.
    """
    dataset, version = source["openneuro"], str(source["version"])
    folder = cache.resolve() / "downloads" / f"{dataset}-{version}"
    earlier = folder.with_name(f"{folder.name}.{digest(list(include))}.json")  # without the top
    patterns = [*include, _TOP_LEVEL]
    finished = folder.with_name(f"{folder.name}.{digest(patterns)}.json")
    by_hand = (
        f"To fetch it by hand, download the files at the top and {', '.join(include)} from "
        f"https://openneuro.org/datasets/{dataset}/versions/{version} and set data.root to "
        "their folder."
    )
    with locked(folder.with_name(f"{folder.name}.lock")):  # jobs of a sweep wait for one download
        if finished.exists() and folder.is_dir():
            return folder
        try:
            _fetch(dataset, version, patterns, size, folder)
        except EegadError as error:
            if not (earlier.exists() and folder.is_dir()):
                raise EegadError(f"{error} {by_hand}") from None
            log.warning("%s is used without the sidecars at its top. %s", folder, error)
            return folder
        write_json(finished, {"format": 1, "include": patterns})
    return folder


def _fetch(dataset: str, version: str, include: list[str], size: str, folder: Path) -> None:
    try:
        import openneuro
    except ImportError:
        raise EegadError(
            f"data.root is not set, and downloading {dataset} ({size}) needs openneuro-py: "
            "pip install 'eegad[download]'."
        ) from None
    log.warning("Downloading %s (%s) into %s. It resumes if stopped.", dataset, size, folder)
    try:
        openneuro.download(dataset=dataset, tag=version, target_dir=folder, include=include)
    except Exception as error:  # the network, the server and the disk all fail differently
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise EegadError(
            f"Downloading {dataset} ({size}) failed: {cause}\nRun the same command to resume."
        ) from None
    finally:  # another user of the cache may have to continue
        for path in (folder, *folder.rglob("*")):
            share(path)


def _files(cfg: Mapping[str, Any], root: Path, listing: Listing) -> dict[str, list[Path]]:
    """Each subject's chosen recordings, in ascending order of subject."""
    folder = root / _subfolder(cfg)
    subjects = sorted((path for path in folder.glob("sub-*") if path.is_dir()), key=natural)
    everything = [p for s in subjects for p in walk(s) if p.parent.name not in _OTHER_MODALITIES]
    recordings = [path for path in everything if formats.is_recording(path)]
    paths = [path for path in recordings if _SIGNAL.fullmatch(path.name)]
    misnamed = [path for path in recordings if not _SIGNAL.fullmatch(path.name)]
    note_unread(listing, folder, misnamed, "are not named sub-*_eeg.*")
    unopened = [
        path
        for path in everything
        if _SIGNAL.fullmatch(path.name)
        and path.suffix.lower() in (*formats.UNREADABLE, ".fdt")
        and not formats.is_readable(path)
        and not formats.header_of(path)
    ]
    if not paths and folder != root and any(root.glob("sub-*")):
        raise EegadError(
            f"{folder} holds no recordings. Download the derivatives, or read the raw files with "
            "data.raw=true."
        )
    if not paths:
        raise nothing_found(cfg, root)
    for option, entity in _ENTITIES.items():
        present = sorted({_entity(path, entity) for path in paths} - {""}, key=natural)
        chosen = set(map(comparable, _chosen_values(cfg, option)))
        if chosen - set(map(comparable, present)):
            raise EegadError(
                f"data.{option}={cfg[option]} is not in {folder}. Choose from: "
                f"{', '.join([*present, 'null'])}."
            )
        if option == "task" and not chosen and len(present) > 1:
            raise EegadError(
                f"{folder} has the tasks {', '.join(present)}. Choose one, as in "
                f"data.task={present[0]}, or several with data.task=[{','.join(present)}]."
            )
        paths, unopened = (
            [path for path in group if not chosen or comparable(_entity(path, entity)) in chosen]
            for group in (paths, unopened)
        )
    if not (of_variant := _of_variant(cfg, paths)) and paths:
        raise EegadError(
            f"data.variant={cfg['variant']} is not in {folder}. Choose from: "
            f"{', '.join([*sorted(set(map(_variant, paths))), 'null'])}."
        )
    if not str(cfg.get("variant")).startswith("."):  # a suffix alone only decides between copies
        paths = of_variant
    listing.problems += [str(formats.refusal(path)) for path in unopened]
    files: dict[str, list[Path]] = {}
    for path in paths:
        files.setdefault(path.relative_to(folder).parts[0], []).append(path)
    if without := [subject.name for subject in subjects if subject.name not in files]:
        listing.notes.append(
            f"{cfg['name']}: {len(without)} subject folders hold no chosen recording: "
            f"{', '.join(without[:20])}{', ...' * (len(without) > 20)}."
        )
    return files


def _subfolder(cfg: Mapping[str, Any]) -> str:
    return "" if cfg["raw"] else str(cfg["derivatives"] or "")


def _chosen_values(cfg: Mapping[str, Any], option: str) -> list[str]:
    value = cfg[option]
    values = [] if value is None else value if isinstance(value, list) else [value]
    return [str(value).removeprefix(f"{_ENTITIES[option]}-") for value in values]


def _entity(path: Path, entity: str) -> str:
    found = re.search(rf"_{entity}-([^_]+)", path.name)
    return found[1] if found else ""


def _excluded(cfg: Mapping[str, Any], path: Path, notes: list[str]) -> bool:
    for start, reason in (cfg["exclude"] or {}).items():
        if path.name.startswith(f"{start}_"):
            notes.append(f"{cfg['name']}: left out {path.name}: {reason}.")
            return True
    return False


def _one_variant(cfg: Mapping[str, Any], paths: list[Path]) -> list[Path]:
    """One file of each recording. Pooling two would count the same signal twice."""
    by_recording: dict[str, list[Path]] = {}
    for path in paths:
        by_recording.setdefault(_VARIANT.sub("", path.stem).casefold(), []).append(path)
    kept = []
    for same in by_recording.values():
        chosen = _of_variant(cfg, same) or same
        if len(chosen) > 1:
            choices = " or ".join(f"data.variant={_variant(path)}" for path in chosen)
            fix = f"Choose with {choices}" if len(set(map(_variant, chosen))) > 1 else "Keep one"
            raise EegadError(
                f"{' and '.join(map(str, chosen))} are variants of one recording. {fix}."
            )
        kept += chosen
    return kept


def _variant(path: Path) -> str:
    """What tells the files of one recording apart, as in `desc-clean.set` or `.edf`."""
    return "".join(_VARIANT.findall(path.stem)).lstrip("_") + path.suffix


def _of_variant(cfg: Mapping[str, Any], paths: list[Path]) -> list[Path]:
    """Those that `data.variant` names in full, or else in part, as `desc-clean` and `clean` do."""
    wanted = str(cfg.get("variant") or "")
    part = re.compile(rf"(?:^|[-_]|(?=\.)){re.escape(wanted)}(?:$|[_.])")
    return [path for path in paths if _variant(path) == wanted] or [
        path for path in paths if not wanted or part.search(_variant(path))
    ]
