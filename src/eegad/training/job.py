"""The life of a job: plan it, look for earlier work, train its folds, score them and report.

Nothing here imports torch until there is a fold to train, so a finished job returns quickly.
"""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eegad.commandline.messages import explain
from eegad.config.composition import plain
from eegad.config.jobs import (
    EvaluateSettings,
    FitSettings,
    JobSettings,
    PretrainSettings,
    TrainSettings,
    check_config,
)
from eegad.config.plugins import allow_working_folder, import_modules
from eegad.config.unused import notes_without_steps
from eegad.data.quality import write_quality
from eegad.errors import EegadError
from eegad.processes.pool import exit_on_sigterm
from eegad.processes.startup import large_imports
from eegad.provenance.code import edited_while_running, name_files, reload_edited
from eegad.reporting.run import RunRecord
from eegad.reporting.run.state import marked_as_running
from eegad.storage.files import read_json
from eegad.storage.locks import locked
from eegad.training.debug import debug_stages, remove_models, say_how_it_went
from eegad.training.devices.cluster import (
    children_ignore_timeout_signal,
    external_launch,
    has_followers,
    is_leader,
)
from eegad.training.loggers import Tracker, check_logger, open_tracker, track_failure
from eegad.training.plan import plan_job
from eegad.training.ranks import Ranks
from eegad.training.results import write_results, write_split
from eegad.training.reuse import (
    claim_encoder,
    encoder_folder,
    find_earlier_work,
    is_reusable,
    take_over,
)
from eegad.training.run_folder import (
    FolderInUse,
    exclusive,
    read_record,
    update_record,
    write_config,
)
from eegad.training.spec import Invocation, JobSpec, new_token

if TYPE_CHECKING:
    from eegad.commandline.listing import ListedJob, Listing

__all__ = ["Invocation", "evaluate", "from_hydra", "hydra_job", "pretrain", "train"]
__path__: list[str] = []  # this was a package, whose modules stay importable

log = logging.getLogger(__name__)

Config = Mapping[str, Any]
Metrics = dict[str, float]


def train(
    cfg: Config | TrainSettings, folder: Path | str, how: Invocation | None = None
) -> Metrics:
    """Train, test and report into `folder`, and return the metrics.

    `cfg` comes from `eegad.entry.compose("train", overrides)`. `how` says how the job was started.
    """
    return _run_job(TrainSettings, cfg, Path(folder), how or Invocation())


def pretrain(
    cfg: Config | PretrainSettings, folder: Path | str, how: Invocation | None = None
) -> Metrics:
    """Pretrain an encoder into `folder`; `cfg` comes from `compose("pretrain", overrides)`."""
    return _run_job(PretrainSettings, cfg, Path(folder), how or Invocation())


def evaluate(
    cfg: Config | EvaluateSettings, folder: Path | str, how: Invocation | None = None
) -> Metrics:
    """Test `cfg["checkpoint"]` on every subject of its classes; several folds are averaged."""
    return _run_job(EvaluateSettings, cfg, Path(folder), how or Invocation())


def _run_job(
    schema: type[JobSettings], config: Config | JobSettings, folder: Path, invocation: Invocation
) -> Metrics:
    """Under a launcher every process runs this, and only the leader returns metrics. A debug run
    has none, and nor has a dry run."""
    if config.dry_run if isinstance(config, JobSettings) else config.get("dry_run"):
        return _dry_run(schema.parse(config), folder, invocation)
    with (
        children_ignore_timeout_signal(),
        exit_on_sigterm(),
        marked_as_running(folder) if _is_alone_or_first() else nullcontext(),
        _recording_early_failure(schema, config, folder, invocation),
    ):
        settings = schema.parse(config)
        _load_user_code(settings, invocation)
        check_logger(settings.logger)
        if external_launch():
            from eegad.training.devices.hardware import resolve

            resolve(settings.trainer)  # every process refuses a launch that does not fit
        nodes = settings.trainer.num_nodes
        if not is_leader(nodes):
            Ranks(plan_job(settings, folder, invocation)).follow()
            return {}
        likely_done = settings.resume and (folder / "metrics.json").exists()
        spec = plan_job(settings, folder, invocation, has_followers(nodes) or not likely_done)
        with Ranks(spec) as ranks:
            if isinstance(settings, FitSettings) and settings.debugging:
                _run_debug(spec, ranks)
                return {}
            _run_stage(spec, invocation, ranks, folder)
    from eegad.reporting.run.summary import print_scores

    if spec.next_command:
        update_record(folder, next_command=spec.next_command)
    print_scores(folder)
    return read_json(folder / "metrics.json")


def _dry_run(settings: JobSettings, folder: Path, invocation: Invocation) -> Metrics:
    from eegad.training.dry_run import PlannedJob, dry_run

    dry_run([PlannedJob(invocation.overrides, lambda: (settings, folder, invocation))])
    return {}


def _run_stage(spec: JobSpec[Any], invocation: Invocation, ranks: Ranks, logs: Path) -> None:
    """Bring `spec.folder` to a finished result: the job's own, or that of its pretraining."""
    _warn_of_edits(spec)
    with _sweep_lock(spec.folder, invocation):
        earlier = find_earlier_work(spec, invocation)
    # Whatever can refuse the job comes before anything in its folder is moved.
    if checked := not is_reusable(spec, earlier):
        _check(spec)
        if not spec.iterative and isinstance(spec.settings, TrainSettings):
            spec.notes += notes_without_steps(spec.settings.given(), invocation.overrides)
    with ExitStack() as held:
        claim = held.enter_context(ExitStack())
        if checked and spec.encoder_stage:
            claim.enter_context(claim_encoder(spec.encoder_stage, invocation))
        with _sweep_lock(spec.folder, invocation):
            held.enter_context(exclusive(spec.folder))
            finished = take_over(spec, invocation, find_earlier_work(spec, invocation))
        if finished:
            what = "job" if logs == spec.folder else "pretraining"
            log.info("This %s has already finished. Add resume=false to run it again.", what)
            return
        held.enter_context(_recording_failure(spec.folder))
        tracker = held.enter_context(open_tracker(spec, logs, invocation))
        if not checked:  # another job has taken the earlier work meanwhile
            _check(spec)

        write_split(spec)
        write_quality(spec.cohort, spec.folder / "quality.csv")
        if spec.unfinished_folds():
            if spec.encoder_stage:
                _pretrain_encoders(spec, spec.encoder_stage, invocation, ranks)
                claim.close()
            _train_folds(spec, ranks, tracker)
        write_results(spec)
        _write_report(spec.folder)
        tracker.log_results(spec.folder)
        update_record(spec.folder, status="finished")


def _run_debug(spec: JobSpec[Any], ranks: Ranks) -> None:
    """Train beside whatever the folder holds, without a logger, and leave no result."""
    _check(spec)
    stages = debug_stages(spec)
    try:
        for stage in stages:
            _train_folds(stage, ranks, None)
    finally:
        remove_models(stages[-1].folder)
    say_how_it_went(stages[-1])


def _check(spec: JobSpec[Any]) -> None:
    with large_imports():
        from eegad.training.preflight import check_job

    check_job(spec)


def _pretrain_encoders(
    spec: JobSpec[Any], stage: JobSpec[Any], invocation: Invocation, ranks: Ranks
) -> None:
    """Run the first stage in the cache, where other jobs find it, and give `spec` its encoders."""
    with encoder_folder(stage, invocation) as stage.folder:
        log.info("Pretraining, in %s", stage.folder)
        update_record(spec.folder, encoder=str(stage.folder))
        alone = Invocation([], invocation.sweep, invocation.experiment, invocation.token)
        _run_stage(stage, alone, ranks, spec.folder / "pretraining")
    encoders = [stage.fold_folder(p) / "model.ckpt" for p in range(len(stage.folds))]
    spec.sources = encoders * (len(spec.folds) // len(encoders))
    spec.reuse.merge(stage.reuse)
    write_config(spec.folder, spec.settings.given() | {"pretrained": str(stage.folder)})


def _train_folds(spec: JobSpec[Any], ranks: Ranks, tracker: Tracker | None) -> None:
    with large_imports():
        from eegad.training.fold_pool import run_apart
        from eegad.training.sharing import share_devices

    positions, sharing = spec.unfinished_folds(), share_devices(spec)
    if len(positions) < len(spec.folds):
        log.info("Skipping %d finished folds.", len(spec.folds) - len(positions))
    if sharing.hardware.world_size > 1:
        ranks.run_folds(spec, positions, sharing.hardware, tracker)
    else:
        run_apart(spec, positions, sharing, tracker)


def _write_report(folder: Path) -> None:
    from eegad.reporting.run.page import write_run_report

    write_run_report(folder)


def _load_user_code(settings: JobSettings, invocation: Invocation) -> None:
    allow_working_folder()
    if not invocation.numbered:  # the jobs of a sweep stay with the code that it began with
        reload_edited(*settings.imports, *settings.targets())
    import_modules(settings.imports)


def _warn_of_edits(spec: JobSpec[Any]) -> None:
    if edited := edited_while_running(spec.code()):
        log.warning(
            "%s changed after this process had loaded it. This job runs the code as it was "
            "loaded. Start the command or the notebook's kernel again to use the edit.",
            name_files(edited),
        )


def _is_alone_or_first() -> bool:
    launch = external_launch()
    return launch.rank == 0 if launch else not int(os.environ.get("NODE_RANK", 0))


def _sweep_lock(folder: Path, invocation: Invocation) -> AbstractContextManager[None]:
    """Held while results are looked for or moved among the folders of a sweep's jobs."""
    return locked(folder.parent / ".moving.lock") if invocation.numbered else nullcontext()


# Failures


@contextmanager
def _recording_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        vars(error)["recorded_in"] = folder
        with suppress(OSError, EegadError):  # the job's own error is the one to show
            update_record(folder, **_status(error))
        raise


@contextmanager
def _recording_early_failure(
    schema: type[JobSettings], config: Config | JobSettings, folder: Path, invocation: Invocation
) -> Iterator[None]:
    """Record a failure from before the job took its folder, unless an earlier job's is there."""
    try:
        yield
    except FolderInUse:
        raise
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        if (
            external_launch() is None
            and _is_alone_or_first()
            and vars(error).get("recorded_in") != folder
        ):
            values = dict(config) if isinstance(config, Mapping) else config.given()
            with suppress(OSError, EegadError), _sweep_lock(folder, invocation), exclusive(folder):
                if "identity" not in read_record(folder):
                    started: RunRecord = {"kind": schema.kind, "overrides": invocation.overrides}
                    update_record(folder, **started | _status(error))
                    write_config(folder, values)
                if isinstance(error, Exception):
                    track_failure(schema.kind, values, folder, invocation)
        raise


def _status(error: BaseException) -> RunRecord:
    if not isinstance(error, Exception):  # Ctrl-C, or a signal
        return {"status": "interrupted", "error": None}
    where = vars(error).get("folds_failed", "")
    return {"status": "failed", "error": f"{where}{explain(error) or repr(error)}"}


# Starting from Hydra


def dry_run_command(listing: "Listing") -> None:
    """Check the jobs of a command line, and say what they will take."""
    with large_imports():
        from eegad.training.dry_run import PlannedJob, dry_run

    def load(job: "ListedJob") -> tuple[JobSettings, Path, Invocation]:
        return check_config(plain(job.enter())), *_current_job()

    planned = [PlannedJob(job.overrides, partial(load, job)) for job in listing.jobs]
    dry_run(planned, listing.at_once, listing.on_cluster)


def _current_job() -> tuple[Path, Invocation]:
    hydra = HydraConfig.get()
    folder, sweeping = Path(hydra.runtime.output_dir), hydra.mode == RunMode.MULTIRUN
    return folder, Invocation(
        list(hydra.overrides.task),
        Path(hydra.sweep.dir).resolve().name if sweeping else None,
        hydra.runtime.choices.get("experiment"),
        os.environ.get("EEGAD_INVOCATION") or new_token(),
        sweeping and folder.name.isdigit(),
        dict(hydra.runtime.choices),
    )


@contextmanager
def hydra_job() -> Iterator[tuple[Path, Invocation]]:
    """The folder of the Hydra job that is running, and how it was started."""
    folder, invocation = _current_job()
    try:
        yield folder, invocation
    except Exception as error:
        if invocation.sweep:  # Hydra goes on, and raises the first failure at the end
            log.error("Job %s failed: %s", folder.name, explain(error) or repr(error))
        raise


def from_hydra(
    job: Callable[[dict[str, Any], Path, Invocation], Metrics], config: DictConfig
) -> float | None:
    """Run `train`, `pretrain` or `evaluate` inside a Hydra app of your own. Returns the validation
    score, which a sweeper may optimise."""
    with hydra_job() as (folder, invocation):
        metrics = job(plain(config), folder, invocation)
    return metrics.get(OmegaConf.select(config, "select.monitor"))
