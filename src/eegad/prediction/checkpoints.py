"""Scoring a recording with a checkpoint, or with those of a cross-validation run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from eegad.data.windows import cut, window_shape, window_starts
from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration, as_logits
from eegad.features.interference import find_lines
from eegad.features.markers import marker_picks
from eegad.features.spectral import RelativePower
from eegad.models.baselines.demographics import NEEDS_NO_EEG, Demographics
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.screener import Screener
from eegad.prediction.base import Predictor, Score, Selection, usable_seconds
from eegad.prediction.doubts import interpolated
from eegad.prediction.stored import FalseAlarms
from eegad.preprocessing.pipeline import Cleaned
from eegad.provenance.releases import unrecorded_state
from eegad.reporting.run import Run

_SHARED = ("name", "classes", "channels", "sfreq", "preprocessing", "window", "overlap")
_MANY_INTERPOLATED = 0.25
_MOST_WINDOWS = 2000
_CHUNK_SAMPLES = 2**18
_DRAWS = 4000
_SETTLING_SECONDS = 4.0  # shorter windows than this are not independent of their neighbours
_PRIOR_SCATTER = 0.5  # the SD of windows' logits, until a recording has enough to show its own


@dataclass(frozen=True)
class _Placement:
    """Windows of `n_times` samples, which begin at `starts` in `signal`. That is the recording at
    `samples`: all of it, or its usable stretches if they were `joined`."""

    signal: np.ndarray
    samples: np.ndarray
    starts: np.ndarray
    n_times: int
    joined: bool

    def cut(self, starts: np.ndarray) -> np.ndarray:
        return cut(self.signal, starts, self.n_times)


@dataclass(frozen=True, kw_only=True)
class CheckpointPredictor(Predictor):
    """`members` share their classes, preprocessing and windows."""

    @property
    def first(self) -> Checkpoint:
        return self.members[0]

    def select(self, raw: BaseRaw, cleaned: Cleaned) -> Selection:
        """Interference is named and left in, since the model was trained with it left in."""
        if cleaned.channels != self.channels:
            raise EegadError(f"The model needs the channels {', '.join(self.channels)}.")
        back = cleaned.signal[marker_picks(cleaned.channels)]
        lines = find_lines([back[:, a:b] for a, b in cleaned.segments], cleaned.sfreq)
        return Selection(cleaned, lines, lines_removed=False)

    def score(self, cleaned: Cleaned) -> Score:
        """The calibrated mean over windows and members."""
        seconds, placed = usable_seconds(cleaned), _place_windows(self.first, cleaned)
        starts, n_times = placed.starts, placed.n_times
        n_chunks = min(len(starts), -(-len(starts) * n_times // _CHUNK_SAMPLES))
        chunks = np.array_split(starts, n_chunks)
        by_member = np.stack(
            [
                np.concatenate([member.model.predict_windows(placed.cut(c)) for c in chunks])
                for member in self.members
            ]
        )
        centres = starts + n_times // 2
        if self.first.model.window_rates:
            by_member, centres = self._with_lower_rates(cleaned, placed, by_member, centres)
        if not np.isfinite(by_member).all():
            raise EegadError("The model gives no number for it. Check its signal, and the model.")
        probabilities = self.calibration.apply(as_logits(by_member.mean((0, 1))))
        independent = seconds / max(self.window, _SETTLING_SECONDS)
        low, high = _interval(self.calibration, by_member, min(independent, len(starts)))
        return Score(
            probabilities,
            np.c_[np.minimum(low, probabilities), np.maximum(high, probabilities)],
            by_member.mean(0),
            placed.samples[centres] / cleaned.sfreq,
            seconds,
            placed.joined,
        )

    def doubts(self, cleaned: Cleaned, score: Score, predicted: str) -> Iterator[str]:
        return interpolated(cleaned, _MANY_INTERPOLATED)

    def _with_lower_rates(
        self, cleaned: Cleaned, placed: _Placement, by_member: np.ndarray, centres: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add the windows that the model also votes on at its lower rates, all in order of time."""
        from eegad.models.multirate import predict_lower_rates

        first, signal = self.first, placed.signal
        segments = [(0, signal.shape[1])] if placed.joined else cleaned.segments
        cuts = () if placed.joined or first.cross_boundaries else cleaned.boundaries
        lower = [
            predict_lower_rates(member.model, signal, segments, cuts, first.overlap, _MOST_WINDOWS)
            for member in self.members
        ]
        by_member = np.concatenate([by_member, np.stack([scores for scores, _ in lower])], 1)
        centres = np.concatenate([centres, lower[0][1]])
        order = np.argsort(centres, kind="stable")
        return by_member[:, order], centres[order]


def recording_windows(checkpoint: Checkpoint, cleaned: Cleaned) -> np.ndarray:
    """The `(windows, channels, time)` in µV that a checkpoint scores."""
    usable_seconds(cleaned)
    placed = _place_windows(checkpoint, cleaned)
    return placed.cut(placed.starts)


def _place_windows(checkpoint: Checkpoint, cleaned: Cleaned) -> _Placement:
    """Windows lie as in training if that covers half of the usable signal. Otherwise the usable
    stretches are joined end to end, and repeated if they do not fill one window."""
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
    signal = cleaned.signal[:, samples] if joined else cleaned.signal
    return _Placement(signal, samples, starts[:: -(-len(starts) // _MOST_WINDOWS)], n_times, joined)


def _interval(calibration: Calibration, by_member: np.ndarray, independent: float) -> np.ndarray:
    """The central 95% of draws over the ensemble's members, the scatter of the windows and the
    calibration. `by_member` is `(members, windows, classes)`."""
    rng, count = np.random.default_rng(0), max(independent, 1.0)
    logits = as_logits(by_member.mean(1))[rng.integers(len(by_member), size=_DRAWS)]
    scatter = as_logits(by_member.mean(0)).var(0).mean()
    variance = (count * scatter + _PRIOR_SCATTER**2) / count**2
    noise = rng.normal(0, np.sqrt(variance), logits.shape)
    noise = (noise - noise.mean(1, keepdims=True)) / np.sqrt(1 - 1 / logits.shape[1])
    return np.quantile(calibration.sample(logits + noise, rng), [0.025, 0.975], axis=0)


def load_checkpoints(
    source: Path, files: Sequence[Path], calibration: Calibration | None = None
) -> CheckpointPredictor:
    """Load the checkpoints of `source`, and fit their calibration unless it is given."""
    members = [load_checkpoint(file) for file in files]
    first = members[0]
    if isinstance(first.model, Demographics):
        raise EegadError(f"{source} cannot be used. {NEEDS_NO_EEG}")
    for key in _SHARED:
        if any(getattr(member, key) != getattr(first, key) for member in members):
            raise EegadError(
                f"The checkpoints in {source} differ in their {key}, so they are no ensemble. "
                "Give one of them."
            )
    run = None
    if calibration is None:
        if len(members) > 1:
            probabilities, labels = _out_of_fold(run := Run.load(source))
        else:
            probabilities, labels = _held_out(first)
            with suppress(EegadError):  # one checkpoint needs no run around it
                run = Run.load(source)
        calibration = Calibration.fit(as_logits(probabilities), labels)
    return CheckpointPredictor(
        name=first.name + (f" (ensemble of {len(members)})" if len(members) > 1 else ""),
        classes=first.classes,
        channels=first.channels,
        preprocessing=first.preprocessing,
        window=first.window,
        calibration=calibration,
        reference=first.reference or {},
        seen=[one for member in members for one in member.seen],
        files=tuple(files),
        members=members,
        simulated=first.simulated,
        eyes_closed=_eyes_closed(first),
        elsewhere=_false_alarms(run) if run else None,
    )


def _eyes_closed(checkpoint: Checkpoint) -> bool:
    datasets = {one["id"].partition("/")[0] for one in checkpoint.seen}
    return checkpoint.preprocessing.get("state", unrecorded_state(datasets)) == "closed"


def _held_out(checkpoint: Checkpoint) -> tuple[np.ndarray, np.ndarray]:
    """Mean window probabilities and labels of people scored without training on them."""
    model, validation = checkpoint.model, checkpoint.validation
    if validation is not None:
        return np.asarray(validation["probabilities"]), np.asarray(validation["labels"])
    if isinstance(model, Screener):
        return model.held_out_probabilities.numpy(), model.held_out_labels.numpy()
    return np.zeros((0, len(checkpoint.classes))), np.zeros(0, int)


def _out_of_fold(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """A row per person, however many repeats and recordings tested them."""
    if not run.decisions:
        raise EegadError(
            f"{run.folder} is not a finished run. Finish it, or give one fold's model.ckpt."
        )
    rows: dict[tuple[str, int], list[tuple[float, ...]]] = {}
    for tested in run.decisions:
        rows.setdefault((run.person(tested.id), tested.label), []).append(tested.probabilities)
    means = np.array([np.mean(own, axis=0) for own in rows.values()])
    return means, np.array([label for _, label in rows])


def _false_alarms(run: Run) -> FalseAlarms | None:
    """The controls that a split=site run called patients while their site was held out."""
    site_of = run.info.get("sites") or {}
    controls = [d for d in run.decisions if site_of and run.classes[d.label] == "HC"]
    if not controls:
        return None
    return FalseAlarms(
        called=len({run.person(d.id) for d in controls if d.predicted != d.label}),
        people=len({run.person(d.id) for d in controls}),
        labs=len({site_of[d.id] for d in controls}),
        about="These are the run's own votes, with each site held out in turn.",
    )
