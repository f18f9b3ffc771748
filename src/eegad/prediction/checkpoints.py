"""A checkpoint, or the checkpoints of a cross-validation run, with their calibration."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration, as_logits
from eegad.features.interference import find_lines
from eegad.features.markers import marker_picks
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.screener import Screener
from eegad.prediction import scoring
from eegad.prediction.base import Predictor, Score, Selection
from eegad.prediction.doubts import interpolated
from eegad.prediction.stored import FalseAlarms
from eegad.preprocessing.pipeline import Cleaned
from eegad.reporting.run import Run

_SHARED = ("name", "classes", "channels", "sfreq", "preprocessing", "window", "overlap")
_MANY_INTERPOLATED = 0.25
_CLOSED_EYES = {"adftd", "brainlat", "apava", "reeg_srm"}  # for checkpoints that record no state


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
        return scoring.score(self, cleaned)

    def doubts(self, cleaned: Cleaned, score: Score, predicted: str) -> Iterator[str]:
        return interpolated(cleaned, _MANY_INTERPOLATED)


def load_checkpoints(
    source: Path, files: Sequence[Path], calibration: Calibration | None = None
) -> CheckpointPredictor:
    """Load the checkpoints of `source`, and fit their calibration unless it is given."""
    members = [load_checkpoint(file) for file in files]
    first = members[0]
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
            probabilities, labels = held_out(first)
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
    known = "closed" if datasets and datasets <= _CLOSED_EYES else None
    return checkpoint.preprocessing.get("state", known) == "closed"


def held_out(checkpoint: Checkpoint) -> tuple[np.ndarray, np.ndarray]:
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
