"""Finding work that a job has done before, in run folders and in the cache, and taking it over."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegad.errors import EegadError
from eegad.processes.siblings import Postponed, may_postpone
from eegad.provenance import releases
from eegad.provenance.code import MIXED, Code, name_files
from eegad.reporting.run import RunRecord
from eegad.storage.cache import Cached, lease
from eegad.storage.files import open_cache
from eegad.storage.locks import Busy, is_held, locked
from eegad.training.corrections import mishandled
from eegad.training.devices.cluster import has_followers
from eegad.training.identity import Identity, differences, subject_details
from eegad.training.run_folder import (
    REPLACED,
    is_in_use,
    move_aside,
    move_results,
    read_record,
    record_start,
    remove_scratch,
    update_record,
)
from eegad.training.spec import Invocation, JobSpec

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EarlierWork:
    """The same job, whole or in part, and perhaps made by other code."""

    folder: Path
    record: RunRecord
    finished: bool

    @property
    def code(self) -> Code:
        """If the run recorded none: the code at the time when it was first found."""
        return Code.stored(self.record) or Code.of_record(self.record.get("code_when_found", {}))


def find_earlier_work(spec: JobSpec[Any], invocation: Invocation) -> EarlierWork | None:
    """The best match in the job's own folder, among the results moved aside there, and in the
    folders of the sweep's other jobs."""
    identity, code, found = Identity.of(spec), spec.as_kept(spec.code()), []
    for folder, record in _candidates(spec.folder, invocation):
        if spec.settings.resume is False and record.get("invocation") != invocation.token:
            continue
        if "identity" in record and not differences(spec, identity, folder, record):
            work = EarlierWork(folder, record, _is_finished(spec, folder, record))
            if not _is_sound(spec, work):
                continue
            if work.finished or folder == spec.folder or not is_in_use(folder):
                found.append(work)

    def left_to_do(work: EarlierWork) -> tuple[bool, bool]:
        changed = code.changed_since(work.code)
        return bool(_affecting_training(spec, changed)), bool(changed)

    return min(found, key=left_to_do, default=None)


def is_reusable(spec: JobSpec[Any], work: EarlierWork | None) -> bool:
    """Whether `work` is the finished job, as it stands."""
    if work is None or not work.finished:
        return False
    return spec.reuse.keep or not spec.code().changed_since(work.code)


def keeps_folds(spec: JobSpec[Any], work: EarlierWork) -> bool:
    """Whether `take_over` would keep the folds and epochs of `work`."""
    return spec.reuse.keep or not _affecting_training(spec, spec.code().changed_since(work.code))


def take_over(spec: JobSpec[Any], invocation: Invocation, work: EarlierWork | None) -> bool:
    """Leave in the job's folder what it can use of `work`, and nothing else. Returns whether that
    is the finished job."""
    folder = spec.folder
    if work is None:
        _say_what_differs(spec)
    else:
        work = _usable_part(spec, work)
    if work is None or work.folder != folder:
        _clear(spec)
    if work and work.folder != folder:
        move_results(work.folder, folder)
        log.info("This job's earlier work was in %s, and is now in its own folder.", work.folder)
    remove_scratch(folder)
    if work and work.finished:
        _note_reuse(spec, invocation, work)
        return True
    for note in work.record.get("code_notes", [releases.CONTINUED_NOTE]) if work else ():
        spec.reuse.note(note)
    record_start(spec, invocation)
    return False


@contextmanager
def encoder_folder(stage: JobSpec[Any], invocation: Invocation) -> Iterator[Path]:
    """Hold the folder in the cache where a job's own pretraining is, or is to be done.

    Other code and `resume=false` get a new folder beside the old one, which other jobs may be
    reading.
    """
    if is_held(turn := _encoder_lock(stage)):
        log.info("Waiting for another job that pretrains the same encoder.")
    with locked(turn):
        folder = find_encoder(stage, invocation)
        lease(folder.parents[1], folder)
        yield folder


@contextmanager
def claim_encoder(stage: JobSpec[Any], invocation: Invocation) -> Iterator[None]:
    """Under eegad's launcher: become the one job that pretrains this encoder, or raise `Postponed`
    if another is. Jobs that start together thus know before they begin a run."""
    with ExitStack() as held:
        if may_postpone() and not has_followers(stage.settings.trainer.num_nodes):
            record, turn = read_record(find_encoder(stage, invocation)), _encoder_lock(stage)
            if record.get("status") != "finished":
                # The launcher takes a lock for a moment to see whether it is free.
                claim, moment = turn.with_suffix(".claim.lock"), 0.1
                try:
                    held.enter_context(locked(claim, moment))
                    with locked(turn, moment):  # jobs of other launchers hold only this one
                        pass
                except Busy as busy:
                    log.info("Another job pretrains this job's encoder, so it starts later.")
                    raise Postponed(busy.args[0]) from None
        yield


def _encoder_lock(stage: JobSpec[Any]) -> Path:
    return open_cache(stage.settings.paths.cache) / f"encoders/.{Identity.of(stage).digest}.lock"


def find_encoder(stage: JobSpec[Any], invocation: Invocation) -> Path:
    """The folder in the cache that holds this pretraining, or is to hold it."""
    encoders, identity = open_cache(stage.settings.paths.cache) / "encoders", Identity.of(stage)
    stored = _records(sorted(encoders.glob("*-*")) if stage.settings.resume else [])
    same = (path for path, record in stored if not differences(stage, identity, path, record))
    found = Cached("the pretrained encoder", stage.training_code(), stage.reuse).choose(same)
    return found or encoders / f"{identity.digest}-{invocation.token}"


def _candidates(own: Path, invocation: Invocation) -> Iterator[tuple[Path, RunRecord]]:
    yield own, read_record(own)
    numbered = own.parent.iterdir() if invocation.numbered else ()
    others = sorted(path for path in numbered if path.name.isdigit() and path != own)
    # A folder with this command's token has been taken by another of its jobs.
    yield from (pair for pair in _records(others) if pair[1].get("invocation") != invocation.token)
    replaced = [path for folder in (own, *others) for path in folder.glob(f"{REPLACED}/*")]
    yield from _records(sorted(replaced, key=lambda path: path.name, reverse=True))


def _records(folders: list[Path]) -> Iterator[tuple[Path, RunRecord]]:
    for folder in folders:
        with suppress(EegadError, OSError):
            yield folder, read_record(folder)


def _is_sound(spec: JobSpec[Any], work: EarlierWork) -> bool:
    """`resume=any` keeps even a finished run that an earlier release got wrong."""
    if (what := mishandled(spec, work.record)) is None:
        return True
    if kept := spec.reuse.keep and work.finished:
        spec.reuse.note(f"An earlier release mishandled {what}, and resume=any kept its result.")
    return kept


def _is_finished(spec: JobSpec[Any], folder: Path, record: RunRecord) -> bool:
    folds = (spec.fold_folder(p).relative_to(spec.folder) for p in range(len(spec.folds)))
    needed = (Path("metrics.json"), Path("report.html"), *(fold / "fold.json" for fold in folds))
    whole = record.get("status") == "finished" and all((folder / name).exists() for name in needed)
    classes = spec.cohort.classes
    same_positive = len(classes) < 2 or record.get("positive") in (None, classes[spec.positive])
    return (
        whole and same_positive and record.get("subject_details") in (None, subject_details(spec))
    )


def _affecting_training(spec: JobSpec[Any], changed: list[str]) -> set[str]:
    return set(changed) - spec.scoring_only() if changed else set()


def _usable_part(spec: JobSpec[Any], work: EarlierWork) -> EarlierWork | None:
    """If only the scoring has changed since `work` was done, its folds are still good."""
    code = spec.as_kept(spec.code())
    if spec.reuse.keep:  # the run's notes say already which of its inputs have no recorded code
        code |= Code({m: v for m, v in work.code.files.items() if v == releases.FIRST_RELEASE})
    changed = code.changed_since(work.code)
    retrain = _affecting_training(spec, changed)
    if changed and not retrain and not (spec.reuse.keep and work.finished):
        log.info("%s changed, so the stored predictions are scored again.", name_files(changed))
        return EarlierWork(work.folder, work.record, finished=False)
    if not spec.reuse.accepts("this job's result", code, work.code):
        return None
    if not work.finished:
        spec.reuse.kept |= dict.fromkeys(retrain, MIXED)
    return work


def _say_what_differs(spec: JobSpec[Any]) -> None:
    if "identity" not in (record := read_record(spec.folder)):
        return
    if found := differences(spec, Identity.of(spec), spec.folder, record):
        more = ", ..." * (len(found) > 5)
        log.info(
            "This job differs from the last in this folder in %s%s.", ", ".join(found[:5]), more
        )
    elif what := mishandled(spec, record):
        log.warning("An earlier release mishandled %s, so this job is trained again.", what)
    code = spec.as_kept(spec.code())
    if changed := code.changed_since(Code.stored(record) or code):
        log.info("%s changed since the last job in this folder.", name_files(changed))


def _clear(spec: JobSpec[Any]) -> None:
    folder, record = spec.folder, read_record(spec.folder)
    if record and "identity" not in record:  # it stopped before it made anything
        for name in ("run.json", "config.yaml"):
            (folder / name).unlink(missing_ok=True)
    if (aside := move_aside(folder)) is None:
        return
    log.warning("The earlier results in this folder are now in %s", aside)

    def moved(path: Path) -> Path:
        return path if path.exists() else aside / path.relative_to(folder.resolve())

    spec.sources = [moved(path) for path in spec.sources]
    spec.resume_points = {fold: moved(path) for fold, path in spec.resume_points.items()}


def _note_reuse(spec: JobSpec[Any], invocation: Invocation, work: EarlierWork) -> None:
    """Say on a finished run why it was kept this time, and drop what an earlier time said."""
    record = work.record
    values: RunRecord = {"invocation": invocation.token} if invocation.numbered else {}
    if "job" in record and record["identity"] != (identity := Identity.of(spec)).digest:
        values |= {"identity": identity.digest, "job": identity.plain()}  # with the new options
    notes = [note for note in record["notes"] if note not in record.get("rerun_notes", [])]
    added = [n for n in (*spec.settings.option_notes, *spec.reuse.notes) if n not in notes]
    if Code.stored(record) is None:
        added.insert(0, releases.FINISHED_NOTE)
        if "code_when_found" not in record:
            values["code_when_found"] = dict(spec.code().files)
    if notes + added != record["notes"]:
        from eegad.reporting.run.page import write_run_report

        update_record(spec.folder, notes=notes + added, rerun_notes=added)
        write_run_report(spec.folder)
    if values:
        update_record(spec.folder, **values)
