"""`dry_run=true`: check each job of a command, and say what is done and what the rest will take.

Only the cache is written to. The checks need the preprocessed signals, which the real run reuses.
"""

import heapq
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import psutil
import torch

from eegad.commandline.messages import explain
from eegad.config.jobs import FitSettings, JobSettings
from eegad.config.plugins import allow_working_folder, import_modules
from eegad.errors import EegadError
from eegad.processes.pool import using_threads
from eegad.provenance.hashes import digest
from eegad.reporting.terminal import byte_size, duration, print_table, say, say_wrapped
from eegad.storage.files import read_csv
from eegad.training.devices.hardware import any_slot
from eegad.training.identity import Identity
from eegad.training.loggers import check_logger
from eegad.training.plan import plan_job
from eegad.training.preflight import check_job
from eegad.training.reuse import find_earlier_work, find_encoder, is_reusable, keeps_folds
from eegad.training.sharing import Sharing, share_devices
from eegad.training.size import PROCESS_BYTES, Size
from eegad.training.spec import Invocation, JobSpec
from eegad.training.timing import Pace, measure_pace

log = logging.getLogger(__name__)

_REPORT_SECONDS, _REPORT_BYTES = 1.5, 400_000  # a job's intervals, tables and page
_WINDOW_BYTES = 12  # of a test window's probabilities
_CONTEXT_BYTES = 2**29  # CUDA's own, in each process
_TIMED_SHARE = 0.5  # of the device's memory, at most, for the batch that is timed


@dataclass(frozen=True)
class PlannedJob:
    """`load` returns the job's settings, its folder and how it is started, or raises."""

    overrides: Sequence[str]
    load: Callable[[], tuple[JobSettings, Path, Invocation]]


@dataclass
class Estimate:
    """`seconds` is the job's time by itself, and `work` that on one device.

    memory: what a fold needs on its device, which has `capacity` for it.
    """

    problem: str | None = None
    folder: Path = Path()
    folds: int = 0
    finished: int = 0
    is_done: bool = False
    seconds: float = 0
    work: float = 0
    disk: float = 0
    memory: float = 0
    capacity: float = 0
    device: str = ""
    places: int = 1
    notes: list[str] = field(default_factory=list)


def dry_run(jobs: Sequence[PlannedJob], at_once: int = 1, on_cluster: bool = False) -> None:
    """Print the plan. `at_once` of the jobs run at a time. Raises if any job would be refused."""
    start_up = min(time.time() - psutil.Process().create_time(), 10)
    cores, estimator, estimates = torch.get_num_threads(), _Estimator(at_once), []
    allow_working_folder()
    for number, job in enumerate(jobs):
        log.info("Checking job %d of %d", number + 1, len(jobs))
        try:
            with using_threads(max(1, cores // at_once)):
                estimates.append(estimator.of(*job.load()))
        except Exception as error:
            if os.environ.get("EEGAD_DEBUG"):
                raise
            estimates.append(Estimate(explain(error) or repr(error)))
    _print_jobs(jobs, estimates)
    for line in _totals(estimates, at_once, cores, start_up, on_cluster):
        say_wrapped(line)
    if refused := sum(bool(estimate.problem) for estimate in estimates):
        raise EegadError(f"{refused} of {len(jobs)} jobs would fail. The reasons are above.")


class _Estimator:
    """Jobs that differ only in their seeds or folds are timed once, and a shared encoder counts
    for the first job that needs it."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._paces: dict[str, Pace] = {}
        self._encoders: set[str] = set()

    def of(self, settings: JobSettings, folder: Path, invocation: Invocation) -> Estimate:
        if isinstance(settings, FitSettings) and settings.debugging:
            raise EegadError("A debug run is itself a quick trial. Remove it or dry_run=true.")
        import_modules(settings.imports)
        check_logger(settings.logger)
        spec = plan_job(settings, folder, invocation)
        invocation = replace(invocation, numbered=invocation.numbered and folder.parent.is_dir())
        estimate = self._stage(spec, invocation)
        if (stage := spec.encoder_stage) and estimate.finished < estimate.folds:
            self._add_pretraining(estimate, stage, Invocation(token=invocation.token))
        return estimate

    def _add_pretraining(self, job: Estimate, stage: JobSpec[Any], invocation: Invocation) -> None:
        if (identity := Identity.of(stage).digest) in self._encoders:
            return
        self._encoders.add(identity)
        stage.folder = find_encoder(stage, invocation)
        if not (first := self._stage(stage, invocation)).is_done:
            job.seconds, job.work = job.seconds + first.seconds, job.work + first.work
            job.disk, job.memory = job.disk + first.disk, max(job.memory, first.memory)
            job.notes.append(f"It first pretrains its encoder, for {duration(first.seconds)}.")

    def _stage(self, spec: JobSpec[Any], invocation: Invocation) -> Estimate:
        count, earlier = len(spec.folds), find_earlier_work(spec, invocation)
        if is_reusable(spec, earlier):
            return Estimate(None, spec.folder, count, count, is_done=True)
        check_job(spec)
        kept = earlier is not None and keeps_folds(spec, earlier)
        stored = replace(spec, folder=earlier.folder) if earlier and kept else None
        left = stored.unfinished_folds() if stored else list(range(count))
        estimate = Estimate(None, spec.folder, count, count - len(left), disk=_REPORT_BYTES)
        estimate.seconds = estimate.work = _REPORT_SECONDS
        if not left:
            return estimate
        sharing, size = share_devices(spec), Size.of(spec)
        _add_memory(estimate, spec, sharing, size, self._at_once)
        pace, processes = self._pace(spec, sharing, size, estimate), sharing.hardware.world_size
        times = [
            pace.fold_seconds(spec, spec.folds[p], _epochs_done(stored, p), processes) for p in left
        ]
        at_once = sharing.at_once if sharing.pays(len(left), min(times)) else 1
        estimate.seconds += _makespan(times, at_once)
        estimate.work += sum(times) * processes
        tested = sum(pace.windows[name] for p in left for name in spec.folds[p].test)
        estimate.disk += len(left) * pace.folder_bytes + tested * _WINDOW_BYTES
        estimate.disk += min(at_once, len(left)) * pace.resume_bytes
        return estimate

    def _pace(self, spec: JobSpec[Any], sharing: Sharing, size: Size, job: Estimate) -> Pace:
        hardware, threads = sharing.hardware, sharing.threads
        alike = {**Identity.of(spec).settings, "seed": None, "split": None}
        trainer = spec.settings.trainer.plain() | {"max_epochs": None}
        key = digest([alike | {"trainer": trainer}, spec.cohort.fingerprint, threads])
        if key not in self._paces:
            processes = hardware.world_size
            if hardware.accelerator == "cpu" and not threads:
                threads = max(1, torch.get_num_threads() // processes)
            fits = min(1, _TIMED_SHARE * job.capacity / job.memory)
            batch = min(size.batch, max(4, int(size.batch / processes * fits)))
            with any_slot(sharing.slots) if sharing.slots else nullcontext() as slot:
                devices = (slot.device,) if slot else hardware.devices[:1]
                one = replace(hardware, devices=devices, num_nodes=1)
                self._paces[key] = measure_pace(spec, one, threads, replace(size, batch=batch))
        return self._paces[key]


def _add_memory(
    estimate: Estimate, spec: JobSpec[Any], sharing: Sharing, size: Size, jobs: int
) -> None:
    hardware = sharing.hardware
    step = size.step_bytes(hardware.precision, hardware.world_size)
    if hardware.accelerator == "cuda":
        total = torch.cuda.get_device_properties(hardware.devices[0]).total_memory
        estimate.memory = _CONTEXT_BYTES + step
        estimate.capacity = total / spec.settings.trainer.jobs_per_gpu
    else:
        estimate.memory = (PROCESS_BYTES + step) * max(sharing.at_once, len(hardware.devices))
        estimate.capacity = psutil.virtual_memory().total / jobs
    estimate.device, estimate.places = str(hardware), len(sharing.slots)
    if estimate.memory > estimate.capacity:
        estimate.notes.append(
            "It is unlikely to fit in memory. Add trainer.recompute=true, use more GPUs with "
            "trainer=ddp, or lower data.batch_size."
        )


def _epochs_done(stored: JobSpec[Any] | None, position: int) -> int:
    if stored is None or not (stored.fold_folder(position) / "last.ckpt").exists():
        return 0
    history = stored.fold_folder(position) / "history.csv"
    return len(read_csv(history)) if history.exists() else 0


def _makespan(times: Sequence[float], places: int) -> float:
    """When the last ends, if each in turn takes the place that is free first."""
    ends = [0.0] * places
    for seconds in times:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def _print_jobs(jobs: Sequence[PlannedJob], estimates: Sequence[Estimate]) -> None:
    shared = set.intersection(*(set(job.overrides) for job in jobs))
    rows = [
        {"Job": str(number)}
        | _cells(estimate)
        | {"Settings": " ".join(o for o in job.overrides if o not in shared)}
        for number, (job, estimate) in enumerate(zip(jobs, estimates, strict=True))
    ]
    say()
    print_table([{k: v for k, v in row.items() if any(r[k] for r in rows)} for row in rows])
    say()
    remarks: dict[str, list[str]] = {}
    for number, estimate in enumerate(estimates):
        for remark in filter(None, [estimate.problem, *estimate.notes]):
            remarks.setdefault(remark, []).append(str(number))
    for remark, numbers in remarks.items():
        say_wrapped(f"Job{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {remark}", "yellow")


def _cells(job: Estimate) -> dict[str, str]:
    state = "finished" if job.is_done else "begun" if job.finished else "to do"
    cells = dict.fromkeys(("State", "Folds", "Finished", "Time", "Memory", "Disk"), "")
    if job.problem:
        return cells | {"State": "would fail"}
    cells |= {"State": state, "Folds": str(job.folds), "Finished": str(job.finished)}
    if not job.is_done:
        cells |= {"Time": duration(job.seconds), "Disk": byte_size(job.disk)}
    if job.memory:
        cells["Memory"] = f"{byte_size(job.memory)} of {byte_size(job.capacity)}"
    return cells


def _totals(
    estimates: Sequence[Estimate], at_once: int, cores: int, start_up: float, on_cluster: bool
) -> Iterator[str]:
    sound = [estimate for estimate in estimates if not estimate.problem]
    left = [estimate for estimate in sound if not estimate.is_done]
    folds = sum(job.folds - job.finished for job in left)
    yield (
        f"Jobs: {len(estimates)}, of which {len(sound) - len(left)} finished. "
        f"Folds left: {folds} of {sum(job.folds for job in sound)}."
    )
    if left:
        seconds = sum(job.seconds for job in left)
        if at_once > 1:
            places = min(at_once, max(job.places for job in left) or cores)
            work = [job.work for job in left]
            on_gpus = any(job.places for job in left)  # there a job takes the GPUs that come free
            seconds = _makespan(work, places)
            if on_gpus:
                seconds = max(sum(work) / places, *(job.seconds for job in left))
        devices = "; ".join(dict.fromkeys(job.device for job in left if job.device)) or "cpu"
        yield (
            f"Time: about {duration(start_up + seconds)} on this machine ({devices}). Early "
            "stopping can make it shorter."
            + " The cluster runs the jobs side by side, on its own devices."
            * on_cluster
        )
        folder = next(p for p in (left[0].folder, *left[0].folder.parents) if p.exists())
        needed, free = sum(job.disk for job in left), shutil.disk_usage(folder).free
        short = " That is not enough." * (needed > free)
        yield f"Disk: about {byte_size(needed)}, with {byte_size(free)} free in {folder}.{short}"
    yield "This was a dry run. No result was written, and the preprocessed data is in the cache."
