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
from eegad.datasets.labels import canonical_label
from eegad.datasets.records import Done, Entry, Listing
from eegad.datasets.sidecars import bids_recording
from eegad.datasets.subjects import label_column, row_info, row_label
from eegad.datasets.tables import Row, encoding_of, read_table
from eegad.errors import EegadError
from eegad.provenance.hashes import digest
from eegad.storage.files import share, write_json
from eegad.storage.locks import locked

log = logging.getLogger(__name__)

_ENTITIES = {"session": "ses", "task": "task", "acquisition": "acq", "run": "run"}
_SIGNAL = re.compile(r"sub-.*_eeg\.\w+", re.IGNORECASE)
_OTHER_MODALITIES = {"meg", "ieeg", "nirs", "emg"}


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    root = _root(cfg, cache)
    done = Done() if cfg["raw"] and cfg["derivatives"] else done_of(cfg)
    listing = Listing([])
    files = _files(cfg, root, listing)
    rows, column = _participants(cfg, root, listing)
    for name, paths in files.items():
        if not (paths := [path for path in paths if not _excluded(cfg, path, listing.notes)]):
            with suppress(EegadError):
                listing.left_out.append(
                    _label_and_info(cfg, rows.get(_comparable(name)), column, [])[0]
                )
            continue
        try:
            label, info = _label_and_info(cfg, rows.get(_comparable(name)), column, listing.notes)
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
    finished = folder.with_name(f"{folder.name}.{digest(list(include))}.json")
    by_hand = (
        f"To fetch it by hand, download participants.tsv and {', '.join(include)} from "
        f"https://openneuro.org/datasets/{dataset}/versions/{version} and set data.root to "
        "their folder."
    )
    with locked(folder.with_name(f"{folder.name}.lock")):  # jobs of a sweep wait for one download
        if finished.exists() and folder.is_dir():
            return folder
        try:
            import openneuro
        except ImportError:
            raise EegadError(
                f"data.root is not set, and downloading {dataset} ({size}) needs openneuro-py: "
                f"pip install 'eegad[download]'. {by_hand}"
            ) from None
        log.warning("Downloading %s (%s) into %s. It resumes if stopped.", dataset, size, folder)
        try:
            openneuro.download(dataset=dataset, tag=version, target_dir=folder, include=include)
        except Exception as error:  # the network, the server and the disk all fail differently
            cause = (str(error).strip() or type(error).__name__).splitlines()[0]
            raise EegadError(
                f"Downloading {dataset} ({size}) failed: {cause}\nRun the same command to "
                f"resume. {by_hand}"
            ) from None
        finally:  # another user of the cache may have to continue
            for path in (folder, *folder.rglob("*")):
                share(path)
        write_json(finished, {"format": 1, "include": list(include)})
    return folder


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
        chosen = set(map(_comparable, _chosen_values(cfg, option)))
        if chosen - set(map(_comparable, present)):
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
            [path for path in group if not chosen or _comparable(_entity(path, entity)) in chosen]
            for group in (paths, unopened)
        )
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


def _comparable(name: str) -> str:
    """Labels compare without case, `sub-` and the leading zeros that spreadsheets drop."""
    name = name.casefold().removeprefix("sub-")
    return str(int(name)) if name.isdecimal() else name


def _excluded(cfg: Mapping[str, Any], path: Path, notes: list[str]) -> bool:
    for start, reason in (cfg["exclude"] or {}).items():
        if path.name.startswith(f"{start}_"):
            notes.append(f"{cfg['name']}: left out {path.name}: {reason}.")
            return True
    return False


def _participants(
    cfg: Mapping[str, Any], root: Path, listing: Listing
) -> tuple[dict[str, list[Row]], str | None]:
    path = root / "participants.tsv"
    if cfg["label_column"] is None and not path.exists() and not path.is_symlink():
        return {}, None
    table = read_table(path, ["participant_id"], encoding := encoding_of(cfg))
    listing.notes += table.notes(encoding)
    column = None if cfg["label"] else label_column(table, cfg["label_column"])
    if column is None and not cfg["label"]:
        listing.notes.append(
            f"{path} has no label column. Set data.label_column to one of: "
            f"{', '.join(table.columns)}."
        )
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        rows.setdefault(_comparable(row.get("participant_id") or ""), []).append(row)
    return rows, column


def _label_and_info(
    cfg: Mapping[str, Any], rows: list[Row] | None, column: str | None, notes: list[str]
) -> tuple[str | None, dict[str, Any]]:
    everyone = canonical_label(cfg["label"]) if cfg["label"] else None
    if not rows:
        return everyone, {}
    labels = [_label(cfg, row, column) for row in rows]
    if len(set(labels)) > 1:
        raise EegadError(
            f"{' and '.join(row.where for row in rows)} give one participant different labels. "
            "Keep one row."
        )
    missing = canonical_label(cfg["missing_label"]) if cfg["missing_label"] else None
    return everyone or labels[0] or missing, row_info(rows[0], notes, cfg["sexes"])


def _label(cfg: Mapping[str, Any], row: Row, column: str | None) -> str | None:
    if not cfg["label_ranges"] or column is None or (text := row.get(column)) is None:
        return row_label(row, column, cfg["labels"])
    try:
        score = float(text.replace(",", "."))
        names = [name for name, (low, high) in cfg["label_ranges"].items() if low <= score <= high]
    except (ValueError, TypeError):
        raise EegadError(
            f"{row.where}: {column} {text!r} cannot be placed in data.label_ranges. It must be a "
            "number, and the ranges like {HC:[27,30],DEM:[0,23]}."
        ) from None
    return canonical_label(names[0]) if names else None
