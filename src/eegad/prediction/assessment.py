"""Everything that is worked out for one recording."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.formats import read_recording
from eegad.datasets.records import Done
from eegad.entry import explain
from eegad.errors import EegadError
from eegad.features.reference import Profile, profile
from eegad.prediction import NOTICE
from eegad.prediction.blinks import blinks_per_minute
from eegad.prediction.doubts import doubts, open_eyes
from eegad.prediction.predictor import Predictor
from eegad.prediction.scoring import Score, score
from eegad.preprocessing.pipeline import Cleaned, preprocess
from eegad.preprocessing.signatures import signatures

FORMAT = 1
_FLAT_UV = 0.05


@dataclass(frozen=True)
class Evidence:
    cleaned: Cleaned
    profile: Profile
    score: Score


@dataclass(frozen=True)
class Assessment:
    """A refused recording has no `evidence`, and one of `reasons`."""

    file: str | None
    predictor: Predictor
    reasons: list[str]
    evidence: Evidence | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def status(self) -> str:
        return "refused" if self.evidence is None else "uncertain" if self.reasons else "ok"

    def result(self) -> dict[str, Any]:
        """The plain values that `predict_recording` returns."""
        result: dict[str, Any] = {"file": self.file, "status": self.status}
        if self.evidence is None:
            result |= {"predicted": None, "probabilities": None, "interval": None}
            result |= {"reason": self.reasons[0], "reasons": self.reasons, "warnings": []}
        else:
            classes, scored = self.predictor.first.classes, self.evidence.score
            result |= {
                "predicted": classes[scored.probabilities.argmax()],
                "probabilities": dict(zip(classes, scored.probabilities.tolist(), strict=True)),
                "interval": dict(zip(classes, scored.interval.tolist(), strict=True)),
                "reasons": self.reasons,
                "warnings": self.reasons + self.warnings,
            }
        return result | {"model": self.predictor.name, "notice": NOTICE, "format": FORMAT}


def assess(
    source: Path | str | BaseRaw,
    predictor: Predictor,
    cleaned: bool = False,
    montage: Path | str | None = None,
) -> Assessment:
    """Score a recording. Whatever is wrong with it becomes a refusal, and is not raised."""
    name = _name(source)
    settings = predictor.first.preprocessing | ({"montage": str(montage)} if montage else {})
    try:
        raw = source if isinstance(source, BaseRaw) else read_recording(Path(source).expanduser())
        return _assess(name, raw, predictor, settings, Done(ica=cleaned))
    except Exception as error:  # one odd file must not lose a batch
        if explain(error) is None and os.environ.get("EEGAD_DEBUG"):
            raise
        return Assessment(name, predictor, [_refusal(error)])


def _assess(
    name: str | None, raw: BaseRaw, predictor: Predictor, settings: dict[str, Any], done: Done
) -> Assessment:
    cleaned = preprocess(raw, settings, done)
    if cleaned.channels != predictor.first.channels:
        raise EegadError(f"The model needs the channels {', '.join(predictor.first.channels)}.")
    scored = score(predictor, cleaned)
    described = _profile(cleaned)
    if 10**described.amplitude < _FLAT_UV:
        raise EegadError(
            "It is flat from 2 to 30 Hz, or all its channels hold one signal. Export it again."
        )
    reasons = doubts(predictor.first, cleaned, described, scored)
    warnings = predictor.warnings(signatures(raw)) + _notes(cleaned, scored)
    if predictor.eyes_closed:
        # Open eyes can make a control look like a patient, but hardly the reverse.
        control = predictor.first.classes[scored.probabilities.argmax()] == "HC"
        (warnings if control else reasons).extend(
            open_eyes(blinks_per_minute(raw, cleaned, settings))
        )
    others = [warning for warning in warnings if warning not in reasons]
    return Assessment(name, predictor, reasons, Evidence(cleaned, described, scored), others)


def _notes(cleaned: Cleaned, scored: Score) -> list[str]:
    notes = list(cleaned.warnings)
    if interpolated := cleaned.quality["interpolated"]:
        notes.append(f"Missing or unusable, and so interpolated: {', '.join(interpolated)}.")
    if scored.joined and len(cleaned.segments) + len(cleaned.boundaries) > 1:
        notes.append("Its unbroken stretches are shorter than a window, so they were joined.")
    return notes


def _profile(cleaned: Cleaned) -> Profile:
    with np.errstate(divide="ignore", invalid="ignore"):
        return profile(cleaned.signal, cleaned.segments, cleaned.sfreq)


def _name(source: Path | str | BaseRaw) -> str | None:
    if isinstance(source, BaseRaw):
        return next((str(file) for file in source.filenames if file), None)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"Give a path or an MNE Raw, not {type(source).__name__}.")
    return os.fspath(source)


def _refusal(error: Exception) -> str:
    """Preprocessing names the options of training, of which only the montage is open here."""
    message = explain(error)
    if message is None:
        return f"It could not be scored ({error!r}). EEGAD_DEBUG=1 shows where."
    message = re.sub(r"data\.preprocessing\.montage=?", "--montage ", message)
    message = message.replace("--montage .", "--montage.")
    message = re.sub(r", or keep its own channels with \S+", ".", message)
    if "data.preprocessing" in message:
        message += " Options under data.preprocessing are set when a model is trained."
    return message
