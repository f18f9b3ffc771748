"""Where a job stands, from what it leaves in its folder while it runs.

A running job holds the lock file `.running`, and removes it when it ends. So a file that nobody
holds means that the job was killed. Each fold that is training keeps a `.progress.json`.
"""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, Literal

from eegad.errors import EegadError
from eegad.reporting.run.folder import FORMAT as RUN_FORMAT
from eegad.storage.files import read_json, require_format, write_json
from eegad.storage.locks import Busy, is_held, locked

FORMAT = 1
PROGRESS = ".progress.json"
_RUNNING = ".running"
_SILENT_SECONDS = 120  # after which a fold on another machine no longer counts as alive

Status = Literal["waiting", "running", "finished", "failed", "interrupted", "killed", "unreadable"]


@dataclass(frozen=True)
class Progress:
    """How far a fold has come. `epoch` counts from 1, and `share` is of all planned epochs.

    `seconds` is what those take at the present pace. Early stopping can only shorten it.
    """

    epoch: int
    epochs: int
    share: float
    seconds: float
    host: str = field(default_factory=socket.gethostname)
    written: float = field(default_factory=time.time)

    def save(self, folder: Path) -> None:
        write_json(folder / PROGRESS, {"format": FORMAT, **asdict(self)})


@dataclass(frozen=True)
class State:
    """`training` holds the folds that are under way, by their number from 1. While a job makes its
    own encoder, `stage` is `pretraining`, and the folds are those of that stage."""

    status: Status
    reason: str | None = None
    stage: str | None = None
    folds: int | None = None
    folds_finished: int | None = None
    training: dict[int, Progress] = field(default_factory=dict)
    seconds_left: float | None = None


@contextmanager
def marked_as_running(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        with suppress(Busy, OSError, EegadError):  # the job then says what is wrong with the folder
            held.enter_context(locked(folder / _RUNNING, timeout=0.5))
            held.callback((folder / _RUNNING).unlink, missing_ok=True)
        yield


def job_state(folder: Path) -> State:
    try:
        return _state(folder)
    except (EegadError, OSError) as error:
        return State("unreadable", str(error))


def is_running(folder: Path) -> bool:
    """An earlier release holds only `.lock`. Some network file systems keep locks to one machine,
    so recent progress from another counts too."""
    with suppress(OSError):
        if any((folder / n).exists() and is_held(folder / n) for n in (_RUNNING, ".lock")):
            return True
    return (folder / _RUNNING).exists() and any(
        fold.host != socket.gethostname() and time.time() - fold.written < _SILENT_SECONDS
        for fold in _training(folder).values()
    )


def _state(folder: Path) -> State:
    running, record = is_running(folder), _record(folder)
    status, marked = record.get("status"), (folder / _RUNNING).exists()
    if running and status != "running":
        return State("running", stage="preparing")
    if running:
        encoder = Path(record.get("encoder") or folder)
        if encoder != folder and _record(encoder).get("status") == "running":
            return _at_work(encoder, "pretraining")
        return _at_work(folder, "training")
    counts = _fold_counts(folder)
    if status == "finished":
        return State("finished", None, None, *counts)
    if status == "running" or marked:
        why = "It ended without a word, as after kill -9, a lack of memory or a reboot."
        return State("killed", why, None, *counts)
    if status == "failed":
        return State("failed", str(record.get("error") or "No error was recorded."), None, *counts)
    if status == "interrupted":
        return State("interrupted", "It was stopped by Ctrl-C or a signal.", None, *counts)
    return State("waiting")


def _at_work(folder: Path, stage: str) -> State:
    folds, finished = _fold_counts(folder)
    # A killed attempt may have left progress behind.
    since = (folder / "split.json").stat().st_mtime if folds else 0
    training = {n: fold for n, fold in _training(folder).items() if fold.written >= since}
    left = None
    if training and folds:
        unstarted = folds - (finished or 0) - len(training)
        own = [fold.seconds * (1 - fold.share) for fold in training.values()]
        each = fmean(fold.seconds for fold in training.values())
        for _ in range(unstarted):  # each goes to the place that is free first
            own[own.index(min(own))] += each
        left = max(own)
    return State("running", None, stage, folds, finished, training, left)


def _record(folder: Path) -> dict[str, Any]:
    if not (path := folder / "run.json").exists():
        return {}
    record = read_json(path)
    require_format(path, record.get("format") if isinstance(record, dict) else None, RUN_FORMAT)
    return dict(record)


def _fold_counts(folder: Path) -> tuple[int | None, int | None]:
    if not (folder / "split.json").exists():
        return None, None
    finished = [*folder.glob("fold.json"), *folder.glob("fold-*/fold.json")]
    return len(read_json(folder / "split.json")), len(finished)


def _training(folder: Path) -> dict[int, Progress]:
    found = {}
    for path in sorted([*folder.glob(PROGRESS), *folder.glob(f"fold-*/{PROGRESS}")]):
        with suppress(EegadError, OSError, TypeError, ValueError):  # its fold has just ended
            values = dict(read_json(path))
            if values.pop("format", None) == FORMAT and not (path.parent / "fold.json").exists():
                position = 0 if path.parent == folder else int(path.parent.name[len("fold-") :])
                found[position + 1] = Progress(**values)
    return found
