"""run.json and config.yaml: what a run folder says about its job."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import yaml

from eegad.config_folders import user_folders
from eegad.files import digest, read_json, require_format, write_json, write_text
from eegad.provenance.git import commit_of
from eegad.reporting.run import FORMAT
from eegad.training.identity import job_identity, subject_details
from eegad.training.job.invocation import Invocation
from eegad.training.spec import JobSpec

_PACKAGES = (
    "eegad",
    "torch",
    "pytorch-lightning",
    "torchmetrics",
    "mne",
    "mne-icalabel",
    "numpy",
    "scikit-learn",
    "braindecode",
)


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


def write_config(folder: Path, config: Mapping[str, Any]) -> None:
    text = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
    write_text(folder / "config.yaml", text)


def record_start(spec: JobSpec[Any], how: Invocation) -> None:
    """Mark the folder as this job's, and as running."""
    cohort, names, code = spec.cohort, spec.settings.names(), spec.code_in_effect()
    write_config(spec.folder, spec.settings.given())
    tested = [(fold.repeat, fold.index, sorted(fold.test)) for fold in spec.folds]
    update_record(
        spec.folder,
        kind=spec.kind,
        status="running",
        error=None,
        identity=job_identity(spec),
        invocation=how.token,
        overrides=how.overrides,
        config_dirs=[str(folder) for folder in user_folders()],
        model=names["model"],
        data="+".join(dict.fromkeys(subject.dataset for subject in cohort.subjects)),
        split=names["split"],
        seed=spec.settings.seed,
        classes=cohort.classes,
        simulated=cohort.simulated,
        notes=[*cohort.notes, *spec.notes, *spec.reuse.notes],
        code_notes=spec.reuse.notes,
        code=code.plain(),
        git=commit_of(code),
        versions=_versions(),
        data_fingerprint=cohort.fingerprint,
        subject_details=subject_details(spec),
        test_fingerprint=digest(tested),
        people={s.id: s.person for s in cohort.subjects if s.person != s.id},
    )


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
