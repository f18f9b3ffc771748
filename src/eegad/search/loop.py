"""Running a search: propose trials, keep the devices busy with them, and record each as it ends."""

import re
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean

import optuna
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial

from eegad.config.blocks import TrainerSettings
from eegad.errors import EegadError
from eegad.evaluation.nested import Criterion
from eegad.processes.pool import Pool
from eegad.provenance.hashes import digest
from eegad.reporting.run import Run
from eegad.reporting.terminal import say
from eegad.search.record import Method, SearchRecord, Trial
from eegad.search.space import Dimension, Space
from eegad.search.workers import LOG, Job, run_trial, trial_pool
from eegad.storage.locks import Busy, locked

_FAILURES_AT_START = 5
RANDOM_TRIALS = 10  # before TPE starts to use the scores
_TPE_ATTEMPTS = 5
_ATTEMPTS = 2000
# TPE ignores a failed trial and would try its like again. A pruned one counts among the worst.
_OPTUNA_STATES = {
    "finished": TrialState.COMPLETE,
    "failed": TrialState.PRUNED,
    "running": TrialState.RUNNING,
}


def search(
    space: Space, method: Method, n_trials: int, jobs: int | None = None, out: Path | None = None
) -> Path:
    """Run trials until there are `n_trials`, `jobs` at a time, and return the search's folder."""
    trainer = space.check().trainer
    folder = (out or space.folder or _default_folder(space, method)).expanduser()
    with ExitStack() as held:
        try:
            held.enter_context(locked(folder / ".search.lock", timeout=2))
        except Busy:
            raise EegadError(
                f"Another search is running in {folder}. Wait for it, or use --out."
            ) from None
        record = SearchRecord.open(folder, space.typed, method)
        gpus = _visible_gpus(trainer)
        own_gpu = gpus > 0 and trainer.devices in ("auto", "free", 1)
        if jobs and jobs > 1 and gpus and not own_gpu:
            raise EegadError(
                f"With trainer.devices={trainer.plain()['devices']} all trials would use the "
                "same GPUs. Leave trainer.devices out to give each its own, or leave --jobs out."
            )
        jobs = jobs or (gpus * trainer.jobs_per_gpu if own_gpu else 1)
        n_trials = int(min(max(n_trials, len(record.trials)), space.size))
        say(f"Searching {n_trials} trials by {method.by}, {jobs} at a time, in {folder}", "bold")
        workers = held.enter_context(trial_pool(jobs, gpus > 0))
        placement = ["trainer.devices=free"] if own_gpu else []
        _Search(space, folder, record, workers, placement).run(n_trials)
    return folder


class _Search:
    """A search while it runs. Its record is written whenever a trial is proposed or ends."""

    def __init__(
        self,
        space: Space,
        folder: Path,
        record: SearchRecord,
        workers: Pool[int, str | None],
        placement: list[str],
    ) -> None:
        self.space, self.folder, self.record = space, folder, record
        self.workers, self.placement = workers, placement
        # Recorded trials go first. Their jobs skip what is finished, unless the code has changed.
        self.waiting = deque(record.trials)
        self.ended: list[Trial] = []

    def run(self, n_trials: int) -> None:
        while True:
            while not self.workers.full and (trial := self._next(n_trials)):
                self._start(trial)
            if not self.workers.busy:
                break
            done = self.workers.next_done()
            trial = self.record.trials[done.key]
            error = str(done.error) if done.error else done.result()
            self._end(self._scored(trial) if error is None else _failed(trial, error))
            if len(self.ended) >= _FAILURES_AT_START and not self.record.finished:
                break
        if not self.record.finished:
            raise EegadError(
                f"The first {len(self.ended)} trials all failed, so the search has stopped. Fix "
                "the cause above, or narrow the space, and run the command again."
            )

    def _next(self, n_trials: int) -> Trial | None:
        if self.waiting:
            return self.waiting.popleft()
        trials, method = self.record.trials, self.record.method
        if len(trials) >= n_trials or not (
            values := propose(self.space.dimensions, method, trials)
        ):
            return None
        adaptive = self.record.adaptive or _uses_scores(method, trials)
        trial = Trial(number=len(trials), values=values)
        self.record = self.record.changed(adaptive=adaptive).saved_with(trial, self.folder)
        return trial

    def _start(self, trial: Trial) -> None:
        folder = self.folder / trial.name
        jobs = [
            Job(overrides, self.placement, folder / name)
            for name, overrides in self.space.runs(trial.values).items()
        ]
        folder.mkdir(parents=True, exist_ok=True)
        work = partial(run_trial, jobs, folder / LOG, self.folder.resolve().name, self.workers.size)
        self.workers.submit(trial.number, work)

    def _scored(self, trial: Trial) -> Trial:
        """Only validation scores are read."""
        key, names = self.record.method.by, self.space.runs(trial.values)
        runs = [Run.load(self.folder / trial.name / name) for name in names]
        folds = [scores for run in runs for scores in run.validation.values()]
        if values := [scores[key] for scores in folds if key in scores]:
            return trial.changed(status="finished", score=fmean(values), error=None)
        if known := sorted({name for scores in folds for name in scores}):
            Criterion(key).require_among(known)
        return _failed(trial, "It has no validation score: its model fits on those people too.")

    def _end(self, trial: Trial) -> None:
        self.record = self.record.saved_with(trial, self.folder)
        self.ended.append(trial)
        values = " ".join(f"{key}={value}" for key, value in trial.values.items())
        if trial.status == "failed":
            log = self.folder / trial.name / LOG
            say(f"{trial.name}  failed  {values}\n  {trial.error}\n  See {log}", "yellow")
            return
        by = Criterion(self.record.method.by)
        best = max(self.record.finished, key=lambda other: by.merit({by.key: other.score}))
        mark = "  (best so far)" * (best is trial)
        say(f"{trial.name}  {by.key} {trial.score:.3f}  {values}{mark}")


def _failed(trial: Trial, error: str) -> Trial:
    return trial.changed(status="failed", score=None, error=error)


def propose(
    dimensions: Sequence[Dimension], method: Method, trials: Sequence[Trial]
) -> dict[str, str] | None:
    """Values that no trial has had, or None if there seem to be none left.

    The study is rebuilt from the record each time and the sampler is seeded by the trial's number,
    so a search that was killed goes on as it would have.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space = {dimension.key: dimension.distribution for dimension in dimensions}
    adaptive = _uses_scores(method, trials)
    history = [
        create_trial(
            state=_OPTUNA_STATES[trial.status],
            value=trial.score if trial.status == "finished" else None,
            params={d.key: d.value(trial.values[d.key]) for d in dimensions},
            distributions=space,
        )
        for trial in (trials if adaptive else ())
    ]
    lowest = Criterion(method.by).lowest_wins
    direction = StudyDirection.MINIMIZE if lowest else StudyDirection.MAXIMIZE
    for attempt in range(_ATTEMPTS):
        seed = int(digest([method.sampler_seed, len(trials), attempt])[:8], 16)
        # In a space of few values, TPE keeps returning to its favourite.
        learn = adaptive and attempt < _TPE_ATTEMPTS
        study = optuna.create_study(direction=direction, sampler=_sampler(learn, seed))
        study.add_trials(history if learn else [])
        drawn = study.ask(space).params
        values = {d.key: d.text(drawn[d.key]) for d in dimensions}
        if all(values != trial.values for trial in trials):
            return values
    return None


def _uses_scores(method: Method, trials: Sequence[Trial]) -> bool:
    """Whether the proposal after these trials depends on their scores."""
    ended = sum(trial.status != "running" for trial in trials)
    return method.sampler == "tpe" and ended >= RANDOM_TRIALS


def _sampler(learn: bool, seed: int) -> BaseSampler:
    if not learn:
        return RandomSampler(seed)
    return TPESampler(n_startup_trials=RANDOM_TRIALS, seed=seed, constant_liar=True)


def _visible_gpus(trainer: TrainerSettings) -> int:
    if trainer.accelerator in ("cpu", "mps"):
        return 0
    import torch

    return torch.cuda.device_count()


def _default_folder(space: Space, method: Method) -> Path:
    """The same command finds its folder again, whatever its --trials, --jobs and hardware."""
    fixed = dict(override.partition("=")[::2] for override in space.fixed)
    words = ["search", *(fixed[key] for key in ("experiment", "model", "data") if key in fixed)]
    name = re.sub(r"\W+", "-", "-".join(words))[:60]
    return Path("multirun", f"{name}-{digest([space.typed, method.plain()])[:6]}")
