"""Finding a dataset's files, and the options that all readers share."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from eegad.datasets.formats import file_recording
from eegad.datasets.marks import state_in_name
from eegad.datasets.records import Done, Recording
from eegad.errors import EegadError


def how_to_get(cfg: Mapping[str, Any]) -> str:
    """Where the dataset comes from and what its folder looks like, from the YAML's `source`."""
    source = cfg.get("source") or {}
    get = f"Get the files from {source['url']}. " if source.get("url") else ""
    layout = f", which holds {source['layout']}" if source.get("layout") else ""
    return f"{get}Set data.root to the folder{layout}."


def root_of(cfg: Mapping[str, Any]) -> Path:
    """`data.root` as an absolute path that exists."""
    if cfg.get("root") is None:
        raise EegadError(f"data={cfg['name']} needs data.root. {how_to_get(cfg)}")
    root = absolute(cfg["root"])
    if not root.exists():
        raise EegadError(f"data.root={cfg['root']} does not exist. {how_to_get(cfg)}")
    return root


def absolute(path: object) -> Path:
    return Path(str(path)).expanduser().resolve()


def nothing_found(cfg: Mapping[str, Any], root: Path) -> EegadError:
    return EegadError(f"{root} holds no recordings for data={cfg['name']}. {how_to_get(cfg)}")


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
    """A file's recording, with the dataset's `done` and `allow_truncated`."""
    return file_recording(path, name, done_of(cfg), bool(cfg.get("allow_truncated")), state)


def own_recording(cfg: Mapping[str, Any], path: Path, name: str | None = None) -> Recording:
    """The same for a file whose name may say how the eyes were."""
    return recording_of(cfg, path, name, state_in_name(path.stem))


def natural(name: object) -> list[Any]:
    """A sort key that puts `Paciente2` before `Paciente10`."""
    parts = re.split(r"([0-9]+)", str(name).casefold())
    return [[int(part) if i % 2 else part for i, part in enumerate(parts)], str(name)]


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
