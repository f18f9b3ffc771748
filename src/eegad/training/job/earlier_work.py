"""Finding work that a job has done before, and taking over its folder."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegad.errors import EegadError
from eegad.provenance.code import Code, name_files
from eegad.provenance.reuse import FIRST_RELEASE, MIXED
from eegad.training.identity import job_identity, subject_details
from eegad.training.job import first_release
from eegad.training.job.folder import SHELVES, is_in_use, move_aside, move_results, remove_scratch
from eegad.training.job.invocation import Invocation
from eegad.training.job.record import read_record, record_start, update_record
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EarlierWork:
    """The same job, whole or in part. `code` is None if the first release made it."""

    folder: Path
    record: dict[str, Any]
    finished: bool

    @property
    def code(self) -> Code | None:
        return Code.stored(self.record)

    def changed(self, current: Code) -> list[str]:
        """A first-release run has its code judged from the first time that it was found."""
        baseline = self.code or Code(self.record.get("code_when_found", {}))
        return current.changed_since(baseline)


def find_earlier_work(spec: JobSpec[Any], how: Invocation) -> EarlierWork | None:
    """The best match in the job's own folder, among the results moved aside there, and in the
    folders of the sweep's other jobs. It may have been made by other code."""
    identity, code, found = job_identity(spec), spec.code_in_effect(), []
    for folder, record in _records(spec.folder, how):
        if spec.settings.resume is False and record.get("invocation") != how.token:
            continue
        if record.get("identity") == identity or (
            record.get("identity")
            and "code" not in record
            and first_release.is_same_job(spec, folder, record)
        ):
            work = EarlierWork(folder, record, _is_finished(spec, folder, record))
            if work.finished or folder == spec.folder or not is_in_use(folder):
                found.append(work)
    return min(found, key=lambda work: bool(work.changed(code)), default=None)


def is_usable(spec: JobSpec[Any], work: EarlierWork | None) -> bool:
    return work is not None and (spec.reuse.keep or not work.changed(spec.code()))


def take_over(spec: JobSpec[Any], how: Invocation, work: EarlierWork | None) -> bool:
    """Leave in the job's folder what it can use of `work`, and nothing else. Returns whether that
    is the finished job."""
    folder, code = spec.folder, spec.code_in_effect()
    if work and work.code and spec.reuse.keep:  # its notes name what it kept of the first release
        code |= Code({m: kept for m, kept in work.code.files.items() if kept == FIRST_RELEASE})
    if work and (changed := work.changed(code)):
        baseline = Code({module: f"not {code.files[module]}" for module in changed})
        if not spec.reuse.accepts("this job's result", code, work.code or baseline):
            work = None
        elif not work.finished:
            spec.reuse.kept |= dict.fromkeys(changed, MIXED)
    elif work is None and (changed := code.changed_since(Code.stored(read_record(folder)) or code)):
        log.info("%s changed since the last job in this folder.", name_files(changed))
    if work is None or work.folder != folder:
        _clear(spec)
    if work and work.folder != folder:
        move_results(work.folder, folder)
        log.info("This job's earlier work was in %s, and is now in its own folder.", work.folder)
    remove_scratch(folder)
    if work and work.finished:
        _note_reuse(spec, how, work)
        return True
    if work:
        for note in work.record.get("code_notes", [first_release.CONTINUED_NOTE]):
            spec.reuse.note(note)
    record_start(spec, how)
    return False


def _records(own: Path, how: Invocation) -> Iterator[tuple[Path, dict[str, Any]]]:
    yield own, read_record(own)
    numbered = own.parent.iterdir() if how.numbered else ()
    others = sorted(path for path in numbered if path.name.isdigit() and path != own)
    shelves = [shelf for folder in (own, *others) for shelf in folder.glob(f"{SHELVES}/*")]
    for folder in (*others, *sorted(shelves, key=lambda shelf: shelf.name, reverse=True)):
        with suppress(EegadError, OSError):
            record = read_record(folder)
            if record.get("invocation") != how.token or folder in shelves:  # else it is spoken for
                yield folder, record


def _is_finished(spec: JobSpec[Any], folder: Path, record: dict[str, Any]) -> bool:
    folds = (spec.fold_folder(p).relative_to(spec.folder) for p in range(len(spec.folds)))
    needed = (Path("metrics.json"), Path("report.html"), *(fold / "fold.json" for fold in folds))
    whole = record.get("status") == "finished" and all((folder / name).exists() for name in needed)
    return whole and record.get("subject_details") in (None, subject_details(spec))


def _clear(spec: JobSpec[Any]) -> None:
    folder, record = spec.folder, read_record(spec.folder)
    if record and "identity" not in record:  # it stopped before it made anything
        for name in ("run.json", "config.yaml"):
            (folder / name).unlink(missing_ok=True)
    if (shelf := move_aside(folder)) is None:
        return
    log.warning("The earlier results in this folder are now in %s", shelf)

    def moved(path: Path) -> Path:
        return path if path.exists() else shelf / path.relative_to(folder.resolve())

    spec.sources = [moved(path) for path in spec.sources]
    spec.resume_points = {fold: moved(path) for fold, path in spec.resume_points.items()}


def _note_reuse(spec: JobSpec[Any], how: Invocation, work: EarlierWork) -> None:
    """Say on a finished run why it was kept this time, and drop what an earlier time said."""
    record, values = work.record, {"invocation": how.token} if how.numbered else {}
    notes = [note for note in record["notes"] if note not in record.get("rerun_notes", [])]
    added = [note for note in spec.reuse.notes if note not in notes]
    if work.code is None:
        added.insert(0, first_release.FINISHED_NOTE)
        if "code_when_found" not in record:
            update_record(spec.folder, code_when_found=dict(spec.code().files))
    if notes + added != record["notes"]:
        from eegad.reporting.run_page import write_run_report

        update_record(spec.folder, notes=notes + added, rerun_notes=added)
        write_run_report(spec.folder)
    if values:
        update_record(spec.folder, **values)
