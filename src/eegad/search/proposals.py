"""Asking Optuna for the next trial.

The study is rebuilt from the record each time and the sampler is seeded by the trial's number, so
a search that was killed goes on as it would have.
"""

from collections.abc import Sequence

import optuna
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial

from eegad.evaluation.nested import Criterion
from eegad.files import digest
from eegad.search.dimensions import Dimension
from eegad.search.record import Method, Trial

RANDOM_TRIALS = 10  # before TPE starts to use the scores
_TPE_ATTEMPTS = 5
_ATTEMPTS = 2000
# TPE ignores a failed trial and would try its like again. A pruned one counts among the worst.
_STATES = {
    "finished": TrialState.COMPLETE,
    "failed": TrialState.PRUNED,
    "running": TrialState.RUNNING,
}


def uses_scores(method: Method, trials: Sequence[Trial]) -> bool:
    """Whether the proposal after these trials depends on their scores."""
    ended = sum(trial.status != "running" for trial in trials)
    return method.sampler == "tpe" and ended >= RANDOM_TRIALS


def propose(
    dimensions: Sequence[Dimension], method: Method, trials: Sequence[Trial]
) -> dict[str, str] | None:
    """Values that no trial has had, or None if there seem to be none left."""
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space = {dimension.key: dimension.distribution for dimension in dimensions}
    adaptive = uses_scores(method, trials)
    history = [
        create_trial(
            state=_STATES[trial.status],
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


def _sampler(learn: bool, seed: int) -> BaseSampler:
    if not learn:
        return RandomSampler(seed)
    return TPESampler(n_startup_trials=RANDOM_TRIALS, seed=seed, constant_liar=True)
