"""A split-conformal threshold: a limit on false alarms that holds for any number of controls.

If a new control is exchangeable with n earlier ones, its score is equally likely to take each of
the n + 1 ranks. So it exceeds the k-th lowest of theirs with probability at most 1 − k / (n + 1).
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from eegad.errors import EegadError

LEAST_RATE = 1e-6


def controls_needed(rate: float) -> int:
    """The fewest controls for which a threshold with this false-alarm rate exists."""
    return math.ceil(1 / _exact(rate)) - 1


def require_controls(count: int, rate: float, kind: str, notes: Sequence[str] = ()) -> None:
    """Refuse too few controls. `kind` says which were counted, and `notes` why others were not."""
    if count < (needed := controls_needed(rate)):
        least = math.ceil(1000 / (count + 1)) / 1000
        other = f", or allow --false-alarms {least:g} or more" if count else ""
        raise EegadError(
            f"A false-alarm rate of {rate:g} needs at least {needed} controls, and {count} "
            f"{'is' if count == 1 else 'are'} {kind}. Add {needed - count} more{other}."
            + "".join(f"\n- {note}" for note in notes)
        )


def threshold_rank(n_controls: int, rate: float) -> int:
    """k = ⌈(n + 1)(1 − rate)⌉, counted from 1. It is over n if there are too few controls."""
    return math.ceil((n_controls + 1) * (1 - _exact(rate)))


def conformal_threshold(scores: Sequence[float], rate: float) -> float:
    """An alarm is a score strictly above the result, which is infinite for too few controls."""
    rank = threshold_rank(len(scores), rate)
    return sorted(scores)[rank - 1] if rank <= len(scores) else math.inf


def rate_bound(n_controls: int, rate: float, confidence: float = 0.9) -> float:
    """What the false-alarm rate of one set of controls stays under, with this confidence.

    The guarantee is a mean over sets of controls. For one set the rate is Beta(n + 1 − k, k).
    """
    from scipy.special import betaincinv

    rank = threshold_rank(n_controls, rate)
    return float(betaincinv(n_controls + 1 - rank, rank, confidence))


def percentile(scores: Sequence[float], score: float) -> float:
    """The percentage of `scores` below `score`. Equal ones count half."""
    return 100 * sum((own < score) + (own == score) / 2 for own in scores) / len(scores)


def _exact(rate: float) -> Fraction:
    """The fraction that was meant: in floating point, 10 · (1 − 0.7) is over 3."""
    return Fraction(rate).limit_denominator(10**12)
