"""What scoring needs of a model, whether it is a checkpoint or the bundled one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from mne.io import BaseRaw

from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.features.interference import Line
from eegad.prediction.stored import FalseAlarms, LabThreshold
from eegad.preprocessing.pipeline import Cleaned

if TYPE_CHECKING:
    from eegad.models.checkpoint import Checkpoint

MIN_SECONDS = 8.0
_SLACK_SECONDS = 0.5  # an export of 8 s can be a little short
_FEW_PEOPLE = 20
_CLEAR_ODDS = 3.0


@dataclass(frozen=True)
class Score:
    """`probabilities` is by class and `interval` is `(classes, 2)`. `windows` is the uncalibrated
    `(windows, classes)`, centred on `times` in seconds. `seconds` is the usable length. `markers`
    are the bundled model's, as rows of a value and its 95% interval, and `shows_slowing` is whether
    it found theta clearly above the controls' range."""

    probabilities: np.ndarray
    interval: np.ndarray
    windows: np.ndarray
    times: np.ndarray
    seconds: float
    joined: bool
    markers: np.ndarray | None = None
    shows_slowing: bool = False


@dataclass(frozen=True)
class Selection:
    """The part of a preprocessed recording that a model reads, and the interference found in it."""

    cleaned: Cleaned
    lines: list[Line]
    lines_removed: bool


@dataclass(frozen=True, kw_only=True)
class Predictor(ABC):
    """A model that is ready to score recordings.

    `files` are where it was read from, and `members` its checkpoints, if it has any. `reference`
    describes its training signals, and `seen` its training people. `eyes_closed` is true where
    they are known to have been recorded that way. `elsewhere` is its measured false-alarm rate at
    other labs. With a `threshold`, that decides and not the highest probability.
    """

    name: str
    classes: list[str]
    channels: list[str]
    preprocessing: dict[str, Any]
    window: float
    calibration: Calibration
    reference: Mapping[str, Any]
    seen: Sequence[Mapping[str, Any]]
    files: tuple[Path, ...] = ()
    members: list["Checkpoint"] = field(default_factory=list)
    simulated: bool = False
    eyes_closed: bool = False
    elsewhere: FalseAlarms | None = None
    threshold: LabThreshold | None = None

    @abstractmethod
    def select(self, raw: BaseRaw, cleaned: Cleaned) -> Selection:
        """Take what the model reads, or refuse a recording that lacks it."""

    @abstractmethod
    def score(self, cleaned: Cleaned) -> Score:
        """Score the signal of a `Selection`."""

    def settings(self, raw: BaseRaw) -> dict[str, Any]:
        """How to preprocess this recording."""
        return self.preprocessing

    def doubts(self, cleaned: Cleaned, score: Score, predicted: str) -> Iterator[str]:
        """Reasons for `uncertain` that depend on the kind of model."""
        yield from ()

    def clear_odds(self, predicted: str) -> float:
        """How many times as probable as the next class this one must be for a confident result."""
        return _CLEAR_ODDS

    @property
    def healthy(self) -> str:
        return self.threshold.healthy if self.threshold else "HC"

    def decide(self, probabilities: np.ndarray) -> str:
        if self.threshold:
            return self.threshold.decide(probabilities, self.classes)
        return self.classes[probabilities.argmax()]

    def trained_on(self, signatures: Sequence[str]) -> str | None:
        """The training subject whose recording has any of these signatures."""
        marks = set(signatures)
        same = (one for one in self.seen if marks & {*one.get("signatures", ())})
        return next((one["id"] for one in same), None)

    def warnings(self, signatures: Sequence[str]) -> list[str]:
        """What the user should know about the model, for a recording with these signatures."""
        warnings, people = [], self.calibration.n_people
        if self.simulated:
            warnings.append(
                "The model was trained on simulated data, so its output says nothing about people."
            )
        if same := self.trained_on(signatures):
            warnings.append(
                f"The model has seen this recording in training, as {same}, so this is no test."
            )
        if any("unknown" in one for member in self.members for one in member.seen):
            warnings.append("It is unknown which people the model's imported weights have seen.")
        controls = self.threshold.controls if self.threshold else []
        if any({*control.signatures} & {*signatures} for control in controls):
            warnings.append("It is one of the controls that set the threshold, so this is no test.")
        if not people:
            warnings.append("The probabilities are not calibrated: no people were held out.")
        elif people < _FEW_PEOPLE:
            warnings.append(f"The calibration is rough: it rests on {people} held-out people.")
        return warnings


def usable_seconds(cleaned: Cleaned) -> float:
    """The length of the usable signal. Too little of it is refused."""
    seconds = sum(stop - start for start, stop in cleaned.segments) / cleaned.sfreq
    if seconds < MIN_SECONDS - _SLACK_SECONDS:
        raise EegadError(
            f"It is too short: it has {seconds:.1f} s of usable signal, and {MIN_SECONDS:g} s are "
            "needed. Give a longer recording, best a minute or more."
        )
    return seconds


def false_alarms_elsewhere(predictor: Predictor) -> str:
    """What the terminal and the page say about how the model did at other labs."""
    if (measured := predictor.elsewhere) is None:
        return (
            "This model's false-alarm rate at other labs has not been measured. Measure it with "
            "split=site, or set it with eegad calibrate."
        )
    labs = "1 lab" if measured.labs == 1 else f"{measured.labs} labs"
    sure = measured.confident
    confidently = "" if sure is None else f", {sure or 'none'} of them confidently"
    model = "the previous version of this model" if measured.previous_version else "the model"
    flagged = f"{model} flagged {measured.called} of {measured.people} people without dementia"
    sentences = (
        f"False alarms at other labs{', without this threshold' * bool(predictor.threshold)}: "
        f"{measured.called / measured.people:.0%}.",
        f"At {labs}, {flagged} who played no part in its design{confidently}."
        if measured.fresh
        else f"At {labs} that it was not fitted on, {flagged}{confidently}.",
        measured.about,
        "This version has had no such test." * measured.previous_version,
        measured.source and f"Source: {measured.source}.",
    )
    return " ".join(filter(None, sentences))


def rounded(probability: float) -> str:
    """Two decimals that never claim certainty."""
    return (
        ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"
    )
