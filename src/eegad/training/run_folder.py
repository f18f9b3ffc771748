"""A job's folder: its run.json and config.yaml, holding it, and moving results into and out of it.

No result is ever deleted.
"""

import platform
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Unpack

import yaml

from eegad.config.folders import user_folders
from eegad.errors import EegadError
from eegad.provenance.git import commit_of
from eegad.provenance.hashes import digest
from eegad.provenance.releases import __version__
from eegad.reporting.run import FORMAT, RunRecord
from eegad.storage.files import make_folder, read_json, require_format, write_json, write_text
from eegad.storage.locks import Busy, is_held, locked
from eegad.training.identity import Identity, subject_details
from eegad.training.spec import Invocation, JobSpec

REPLACED = ".replaced"
_RESULTS = (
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
    "people.csv",
    "report.html",
    "explain.html",
    "explain.json",
    "config.yaml",
)
_LOGS = ("logs", "tensorboard", "mlruns", "wandb", "pretraining")
_PACKAGES = (
    "torch",
    "pytorch-lightning",
    "torchmetrics",
    "mne",
    "mne-icalabel",
    "numpy",
    "scikit-learn",
    "braindecode",
)


def read_record(folder: Path) -> RunRecord:
    """The folder's run.json; empty if it has none."""
    path = folder / "run.json"
    if not path.exists():
        return {}
    record = read_json(path)
    require_format(path, record.get("format") if isinstance(record, dict) else None, FORMAT)
    return record


def update_record(folder: Path, **values: Unpack[RunRecord]) -> None:
    write_json(folder / "run.json", {"format": FORMAT, **read_record(folder), **values})


def write_config(folder: Path, config: Mapping[str, Any]) -> None:
    text = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
    write_text(folder / "config.yaml", text)


def record_start(spec: JobSpec[Any], invocation: Invocation) -> None:
    """Mark the folder as this job's, and as running."""
    cohort, names, code = spec.cohort, spec.settings.names(), spec.as_kept(spec.code())
    identity = Identity.of(spec)
    write_config(spec.folder, spec.settings.given())
    tested = [(fold.repeat, fold.index, sorted(fold.test)) for fold in spec.folds]
    update_record(
        spec.folder,
        kind=spec.settings.kind,
        status="running",
        error=None,
        identity=identity.digest,
        job=identity.plain(),
        invocation=invocation.token,
        overrides=invocation.overrides,
        sweep=invocation.sweep,
        config_dirs=[str(folder) for folder in user_folders()],
        model=names["model"],
        data="+".join(dict.fromkeys(subject.dataset for subject in cohort.subjects)),
        split=names["split"],
        seed=spec.settings.seed,
        classes=cohort.classes,
        simulated=cohort.simulated,
        notes=[*spec.settings.option_notes, *cohort.notes, *spec.notes, *spec.reuse.notes],
        code_notes=spec.reuse.notes,
        code=code.plain(),
        git=commit_of(code),
        versions=library_versions(),
        data_fingerprint=cohort.fingerprint,
        subject_details=subject_details(spec),
        test_fingerprint=digest(tested),
        people={s.id: s.person for s in cohort.subjects if s.person != s.id},
    )


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "eegad": __version__}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        try:
            # The workers of a killed job take a moment to go.
            held.enter_context(locked(folder / ".lock", timeout=5))
        except Busy:
            raise FolderInUse(
                f"Another job is running in {folder}. Wait for it, or choose another hydra.run.dir."
            ) from None
        yield


class FolderInUse(EegadError):
    """The folder belongs to a job that is running, so nothing may be written there."""


def is_in_use(folder: Path) -> bool:
    return (folder / ".lock").exists() and is_held(folder / ".lock")


def move_aside(folder: Path) -> Path | None:
    """Move what a job left to a new folder in `REPLACED`. None if there was nothing."""
    if not any(_found(folder, (*_RESULTS, "run.json"))):
        return None
    aside = folder / REPLACED / datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")
    move_results(folder, aside, with_logs=(folder / "run.json").exists())
    return aside


def move_results(source: Path, target: Path, with_logs: bool = True) -> None:
    """Until everything has moved, neither folder has a run.json, so neither passes for whole."""
    make_folder(target)
    record, travelling = source / "run.json", target / ".run.json.moving"
    if has_record := record.exists():
        record.rename(travelling)
    for path in list(_found(source, (*_RESULTS, *(_LOGS if with_logs else ())))):
        if not (path.name in _LOGS and (target / path.name).exists()):
            path.rename(target / path.name)
    if has_record:
        travelling.rename(target / "run.json")
    if source.parent.name == REPLACED and not any(source.iterdir()):
        source.rmdir()


def remove_scratch(folder: Path) -> None:
    """Remove what a kill in the middle of a write left."""
    for scratch in list(_found(folder, (".*.part.*", "fold-*/.*.part.*"))):
        scratch.unlink()


def _found(folder: Path, patterns: tuple[str, ...]) -> Iterator[Path]:
    return (path for pattern in patterns for path in folder.glob(pattern))
