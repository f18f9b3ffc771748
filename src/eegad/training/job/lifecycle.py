"""The life of a job: settle what it is, look for earlier work, run its stages, and report."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from eegad.commandline.messages import explain
from eegad.errors import EegadError
from eegad.files import read_json
from eegad.locks import locked
from eegad.plugins import allow_working_folder, import_modules
from eegad.provenance.code import edited_while_running, name_files, reload_edited
from eegad.training.devices.cluster import external_launch, has_followers, is_leader
from eegad.training.devices.timeout_signal import children_ignore_timeout_signal
from eegad.training.job.dispatch import Dispatcher
from eegad.training.job.earlier_work import find_earlier_work, is_usable, take_over
from eegad.training.job.encoder_cache import encoder_folder
from eegad.training.job.folder import FolderInUse, exclusive
from eegad.training.job.invocation import Invocation
from eegad.training.job.record import read_record, update_record, write_config
from eegad.training.job.results import write_results, write_split
from eegad.training.job.tracking import Tracker, check_logger, track_failure, tracking
from eegad.training.spec import FoldFunction, JobSpec, S

log = logging.getLogger(__name__)

#: Makes a job's spec from its settings and folder. If the flag is set, it tries the model before
#: it preprocesses, which finds mistakes sooner and costs the import of torch.
Specify = Callable[[S, Path, bool], JobSpec[S]]


def run_job(
    kind: str,
    schema: type[S],
    specify: Specify[S],
    config: Mapping[str, Any] | S,
    folder: Path,
    how: Invocation,
) -> dict[str, float]:
    """Run one job into `folder`, and return its metrics. A follower returns none."""
    with children_ignore_timeout_signal(), ExitStack() as early_failure:
        plain = dict(config) if isinstance(config, Mapping) else config.given()
        if external_launch() is None and not int(os.environ.get("NODE_RANK", 0)):
            early_failure.enter_context(_recording_early_failure(kind, plain, folder, how))
        settings = schema.parse(config)
        allow_working_folder()
        if not how.numbered:  # the jobs of a sweep stay with the code that it began with
            reload_edited(*settings.imports, *settings.targets())
        import_modules(settings.imports)
        check_logger(settings.logger)
        nodes = settings.trainer.num_nodes
        if external_launch():
            from eegad.training.devices.hardware import resolve

            resolve(settings.trainer)  # every process refuses a launch that does not fit
        if not is_leader(nodes):
            Dispatcher(specify(settings, folder, True)).follow()
            return {}
        likely_done = not has_followers(nodes) and _has_result(folder) and settings.resume
        spec = specify(settings, folder, not likely_done)
        with Dispatcher(spec) as dispatcher:
            _execute(spec, how, dispatcher, folder)
    from eegad.reporting.terminal import print_scores

    if spec.next_command:
        update_record(folder, next_command=spec.next_command)
    print_scores(folder)
    return read_json(folder / "metrics.json")


def _execute(spec: JobSpec[Any], how: Invocation, dispatcher: Dispatcher, logs: Path) -> None:
    if edited := edited_while_running(spec.code()):
        log.warning(
            "%s changed after this process had loaded it. This job runs the code as it was "
            "loaded. Start the command or the notebook's kernel again to use the edit.",
            name_files(edited),
        )
    with _sweep_lock(spec.folder, how):
        work = find_earlier_work(spec, how)
    # Whatever can refuse the job comes before anything in its folder is moved.
    do_fold = None if work and work.finished and is_usable(spec, work) else spec.prepare(spec)
    with ExitStack() as held:
        with _sweep_lock(spec.folder, how):
            held.enter_context(exclusive(spec.folder))
            finished = take_over(spec, how, find_earlier_work(spec, how))
        if finished:
            what = "job" if logs == spec.folder else "pretraining"
            log.info("This %s has already finished. Add resume=false to run it again.", what)
            return
        with _recording_failure(spec.folder), tracking(spec, logs, how) as tracker:
            _complete(spec, do_fold or spec.prepare(spec), how, dispatcher, tracker)


def _complete(
    spec: JobSpec[Any],
    do_fold: FoldFunction,
    how: Invocation,
    dispatcher: Dispatcher,
    tracker: Tracker,
) -> None:
    from eegad.data.quality import write_quality
    from eegad.reporting.run_page import write_run_report

    write_split(spec)
    write_quality(spec.cohort, spec.folder / "quality.csv")
    if spec.encoder_stage and spec.unfinished_folds():
        _pretrain(spec, spec.encoder_stage, how, dispatcher)
    dispatcher.run(spec, do_fold, tracker)
    write_results(spec)
    write_run_report(spec.folder)
    tracker.log_results(spec.folder)
    update_record(spec.folder, status="finished")


def _pretrain(
    spec: JobSpec[Any], stage: JobSpec[Any], how: Invocation, dispatcher: Dispatcher
) -> None:
    """Run the first stage in the cache, where other jobs find it, and give `spec` its encoders."""
    with encoder_folder(stage, how) as stage.folder:
        log.info("Pretraining, in %s", stage.folder)
        alone = Invocation(sweep=how.sweep, experiment=how.experiment, token=how.token)
        _execute(stage, alone, dispatcher, spec.folder / "pretraining")
    encoders = [stage.fold_folder(p) / "model.ckpt" for p in range(len(stage.folds))]
    spec.sources = encoders * (len(spec.folds) // len(encoders))
    spec.reuse.merge(stage.reuse)
    write_config(spec.folder, spec.settings.given() | {"pretrained": str(stage.folder)})


def _sweep_lock(folder: Path, how: Invocation) -> AbstractContextManager[None]:
    """Held while results are looked for or moved among the folders of a sweep's jobs."""
    return locked(folder.parent / ".moving.lock") if how.numbered else nullcontext()


def _has_result(folder: Path) -> bool:
    return (folder / "metrics.json").exists()


def _status(error: BaseException) -> dict[str, Any]:
    if isinstance(error, KeyboardInterrupt):
        return {"status": "interrupted", "error": None}
    return {"status": "failed", "error": explain(error) or repr(error)}


@contextmanager
def _recording_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        vars(error)["recorded_in"] = folder
        with suppress(OSError, EegadError):  # the job's own error is the one to show
            update_record(folder, **_status(error))
        raise


@contextmanager
def _recording_early_failure(
    kind: str, config: dict[str, Any], folder: Path, how: Invocation
) -> Iterator[None]:
    """Record a failure from before the job took its folder, unless an earlier job's is there."""
    try:
        yield
    except FolderInUse:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if vars(error).get("recorded_in") != folder:
            with suppress(OSError, EegadError), _sweep_lock(folder, how), exclusive(folder):
                if "identity" not in read_record(folder):
                    update_record(folder, kind=kind, overrides=how.overrides, **_status(error))
                    write_config(folder, config)
                if isinstance(error, Exception):
                    track_failure(kind, config, folder, how)
        raise
