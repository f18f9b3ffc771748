"""A job's folder: who may write to it, what it says about the job, and what can be skipped."""

import logging
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from eegad.errors import EegadError
from eegad.files import digest, read_json, require_format, write_json, write_text
from eegad.reporting.run import FORMAT
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)

_PACKAGES = (
    "eegad",
    "torch",
    "pytorch-lightning",
    "torchmetrics",
    "mne",
    "mne-icalabel",
    "numpy",
    "scikit-learn",
)
# All that a job writes, with run.json last: a half-moved folder is then noticed and moved again.
_OUTPUTS = (
    "fold-[0-9]*",
    "fold.json",
    "model.ckpt",
    "last.ckpt",
    "history.csv",
    "windows.npz",
    "metrics.json",
    "subjects.csv",
    "split.json",
    "quality.csv",
    "report.html",
    "explain.html",
    "explain.json",
    "config.yaml",
    "run.json",
)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=5)  # the workers of a killed job take a moment to go
    except Timeout:
        raise EegadError(
            f"Another job is running in {folder}. Wait for it, or choose another hydra.run.dir."
        ) from None
    try:
        yield
    finally:
        lock.release()


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's run.json; empty if it has none."""
    path = folder / "run.json"
    if not path.exists():
        return {}
    record = read_json(path)
    require_format(path, record.get("format") if isinstance(record, dict) else None, FORMAT)
    return record


def update_record(folder: Path, **values: Any) -> None:
    write_json(folder / "run.json", {"format": FORMAT} | read_record(folder) | values)


def is_finished(spec: JobSpec) -> bool:
    record = read_record(spec.folder)
    same = spec.cfg["resume"] and record.get("identity") == spec.identity
    whole = all((spec.folder / name).exists() for name in ("metrics.json", "report.html"))
    return same and whole and record["status"] == "finished" and not unfinished_folds(spec)


def unfinished_folds(spec: JobSpec) -> list[int]:
    positions = range(len(spec.folds))
    return [p for p in positions if not (spec.fold_folder(p) / "fold.json").exists()]


def claim(spec: JobSpec, kind: str, overrides: list[str]) -> None:
    """Mark the folder as this job's. What another job left there is moved aside, never deleted."""
    folder, cohort, cfg = spec.folder, spec.cohort, spec.cfg
    record = read_record(folder)
    if not (cfg["resume"] and record.get("identity") == spec.identity):
        if record.get("status") == "failed" and "identity" not in record:
            for name in ("run.json", "config.yaml"):  # it failed before it made anything
                (folder / name).unlink(missing_ok=True)
        _move_aside(spec)
    for scratch in (*folder.glob(".*.part.*"), *folder.glob("fold-*/.*.part.*")):
        scratch.unlink()  # left by a kill in the middle of a write
    write_config(folder, cfg)
    tested = [(fold.repeat, fold.index, sorted(fold.test)) for fold in spec.folds]
    update_record(
        folder,
        kind=kind,
        status="running",
        error=None,
        identity=spec.identity,
        overrides=overrides,
        model=cfg["model"]["name"],
        data="+".join(dict.fromkeys(subject.dataset for subject in cohort.subjects)),
        split=cfg["split"]["name"],
        seed=cfg["seed"],
        classes=cohort.classes,
        simulated=cohort.simulated,
        notes=[*cohort.notes, *spec.notes],
        versions=_versions(),
        data_fingerprint=cohort.fingerprint,
        test_fingerprint=digest(tested),
        people={s.id: s.person for s in cohort.subjects if s.person != s.id},
    )


def record_failure(folder: Path, cfg: dict[str, Any], claimed: bool, **values: Any) -> None:
    """Mark the job as failed, unless the folder still belongs to an earlier one."""
    with suppress(OSError, EegadError):  # the job's own error is the one to show
        if claimed or "identity" not in read_record(folder):
            update_record(folder, status="failed", **values)
            if not (folder / "config.yaml").exists():
                write_config(folder, cfg)


def write_config(folder: Path, cfg: dict[str, Any]) -> None:
    write_text(folder / "config.yaml", yaml.safe_dump(cfg, sort_keys=False, allow_unicode=True))


def _move_aside(spec: JobSpec) -> None:
    folder = spec.folder
    earlier = [path for pattern in _OUTPUTS for path in folder.glob(pattern)]
    if not earlier:
        return
    shelf = folder / ".replaced" / datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")
    shelf.mkdir(parents=True)
    if "identity" in read_record(folder):
        update_record(folder, identity=None)
    for path in earlier:
        path.rename(shelf / path.name)
    log.warning(
        "The earlier results in this folder do not belong to this job. They are now in %s", shelf
    )

    def moved(path: Path) -> Path:
        return path if path.exists() else shelf / path.relative_to(folder.resolve())

    spec.sources = [moved(path) for path in spec.sources]
    spec.resume_points = {fold: moved(path) for fold, path in spec.resume_points.items()}


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
