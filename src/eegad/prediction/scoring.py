"""From a preprocessed recording to a checkpoint's calibrated probabilities and their interval."""

from typing import TYPE_CHECKING

import numpy as np

from eegad.data.windows import cut, window_shape, window_starts
from eegad.errors import EegadError
from eegad.evaluation.calibration import as_logits
from eegad.features.spectral import RelativePower
from eegad.prediction.base import Predictor, Score, usable_seconds
from eegad.preprocessing.pipeline import Cleaned

if TYPE_CHECKING:
    from eegad.models.checkpoint import Checkpoint

_MOST_WINDOWS = 2000
_CHUNK_SAMPLES = 2**18
_DRAWS = 4000
_SETTLING_SECONDS = 4.0  # shorter windows than this are not independent of their neighbours
_PRIOR_SCATTER = 0.5  # the SD of windows' logits, until a recording has enough to show its own


def recording_windows(checkpoint: "Checkpoint", cleaned: Cleaned) -> np.ndarray:
    """The `(windows, channels, time)` in µV that a checkpoint scores."""
    usable_seconds(cleaned)
    samples, starts, n_times, joined = _place_windows(checkpoint, cleaned)
    return cut(cleaned.signal[:, samples] if joined else cleaned.signal, starts, n_times)


def score(predictor: Predictor, cleaned: Cleaned) -> Score:
    """Score a recording with the checkpoints in `predictor.members`."""
    seconds = usable_seconds(cleaned)
    samples, starts, n_times, joined = _place_windows(predictor.members[0], cleaned)
    signal = cleaned.signal[:, samples] if joined else cleaned.signal
    chunks = np.array_split(starts, min(len(starts), -(-len(starts) * n_times // _CHUNK_SAMPLES)))
    by_member = np.stack(
        [
            np.concatenate([member.model.predict_windows(cut(signal, c, n_times)) for c in chunks])
            for member in predictor.members
        ]
    )
    centres = starts + n_times // 2
    if predictor.members[0].model.window_rates:
        by_member, centres = _with_lower_rates(
            predictor, cleaned, signal, joined, by_member, centres
        )
    if not np.isfinite(by_member).all():
        raise EegadError("The model gives no number for it. Check its signal, and the model.")
    probabilities = predictor.calibration.apply(as_logits(by_member.mean((0, 1))))
    independent = seconds / max(predictor.window, _SETTLING_SECONDS)
    low, high = _interval(predictor, by_member, min(independent, len(starts)))
    return Score(
        probabilities,
        np.c_[np.minimum(low, probabilities), np.maximum(high, probabilities)],
        by_member.mean(0),
        samples[centres] / cleaned.sfreq,
        seconds,
        joined,
    )


def _with_lower_rates(
    predictor: Predictor,
    cleaned: Cleaned,
    signal: np.ndarray,
    joined: bool,
    by_member: np.ndarray,
    centres: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Add the windows that the model also votes on at its lower rates, all in order of time."""
    from eegad.models.multirate import predict_lower_rates

    first = predictor.members[0]
    segments = [(0, signal.shape[1])] if joined else cleaned.segments
    cuts = () if joined or first.cross_boundaries else cleaned.boundaries
    lower = [
        predict_lower_rates(member.model, signal, segments, cuts, first.overlap, _MOST_WINDOWS)
        for member in predictor.members
    ]
    by_member = np.concatenate([by_member, np.stack([scores for scores, _ in lower])], 1)
    centres = np.concatenate([centres, lower[0][1]])
    order = np.argsort(centres, kind="stable")
    return by_member[:, order], centres[order]


def _place_windows(
    checkpoint: "Checkpoint", cleaned: Cleaned
) -> tuple[np.ndarray, np.ndarray, int, bool]:
    """The samples to cut from, the windows' starts among them and length, and whether the samples
    were joined.

    Windows lie as in training if that covers half of the usable signal. Otherwise the usable
    stretches are joined end to end, and repeated if they do not fill one window.
    """
    n_times, step = window_shape(checkpoint.window, checkpoint.overlap, checkpoint.sfreq)
    boundaries = () if checkpoint.cross_boundaries else cleaned.boundaries
    starts = window_starts(cleaned.segments, n_times, step, boundaries)
    usable = np.concatenate([np.arange(start, stop) for start, stop in cleaned.segments])
    covered = np.minimum(np.diff(starts, prepend=-n_times), n_times).sum()
    samples, joined = np.arange(cleaned.signal.shape[1]), bool(covered < len(usable) / 2)
    if joined:
        if isinstance(checkpoint.model.features(), RelativePower):  # it takes any length
            n_times = min(n_times, len(usable))
        samples = np.resize(usable, max(len(usable), n_times))
        starts = window_starts([(0, len(samples))], n_times, step)
    return samples, starts[:: -(-len(starts) // _MOST_WINDOWS)], n_times, joined


def _interval(predictor: Predictor, by_member: np.ndarray, independent: float) -> np.ndarray:
    """The central 95% of draws over the ensemble's members, the scatter of the windows and the
    calibration. `by_member` is `(members, windows, classes)`."""
    rng, count = np.random.default_rng(0), max(independent, 1.0)
    logits = as_logits(by_member.mean(1))[rng.integers(len(by_member), size=_DRAWS)]
    scatter = as_logits(by_member.mean(0)).var(0).mean()
    variance = (count * scatter + _PRIOR_SCATTER**2) / count**2
    noise = rng.normal(0, np.sqrt(variance), logits.shape)
    noise = (noise - noise.mean(1, keepdims=True)) / np.sqrt(1 - 1 / logits.shape[1])
    return np.quantile(predictor.calibration.sample(logits + noise, rng), [0.025, 0.975], axis=0)
