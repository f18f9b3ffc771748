"""From one recording to its result: read and preprocess it, score it, and qualify the score."""

import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import numpy as np
from mne.io import BaseRaw

from eegad.commandline.messages import explain
from eegad.datasets.formats import read_recording
from eegad.datasets.records import Done
from eegad.datasets.sidecars import with_sidecars
from eegad.datasets.text_files import is_text
from eegad.errors import EegadError
from eegad.evaluation.conformal import percentile
from eegad.features.markers import MARKERS
from eegad.features.reference import Profile, profile
from eegad.prediction import NOTICE
from eegad.prediction.base import Predictor, Score, Selection
from eegad.prediction.doubts import blinks_per_minute, doubts, interference, open_eyes
from eegad.prediction.predictor import load_predictor
from eegad.prediction.reading import Reading, with_flags
from eegad.preprocessing.clipping import SERIOUS, clipping_warning
from eegad.preprocessing.geometry import DOUBTFUL
from eegad.preprocessing.pipeline import Cleaned, preprocess
from eegad.preprocessing.signatures import signatures

FORMAT = 1
_FLAT_UV = 0.05
_INTERPOLATED = re.compile(r"\d+ of \d+ channels are interpolated\.")


class Result(TypedDict):
    """What `eegad predict --json` prints for one file.

    A refused file has a `reason`, and no decision. `markers` are the bundled model's. `risk`,
    `threshold` and `percentile` come with a lab's threshold, and `report` with `--out`.
    """

    file: str | None
    status: str
    predicted: str | None
    probabilities: dict[str, float] | None
    interval: dict[str, list[float]] | None
    reason: NotRequired[str]
    reasons: list[str]
    warnings: list[str]
    markers: NotRequired[dict[str, float]]
    risk: NotRequired[float]
    threshold: NotRequired[float]
    percentile: NotRequired[float]
    model: str
    false_alarms_elsewhere: dict[str, Any] | None
    notice: str
    format: int
    report: NotRequired[str]


@dataclass(frozen=True)
class Prepared:
    """What is worked out from a recording before any model sees it. Each part is computed once."""

    raw: BaseRaw
    settings: dict[str, Any]
    done: Done
    warnings: tuple[str, ...] = ()

    @cached_property
    def cleaned(self) -> Cleaned:
        return preprocess(self.raw, self.settings, self.done)

    @cached_property
    def signatures(self) -> tuple[str, ...]:
        return signatures(self.raw)

    @cached_property
    def blinks_per_minute(self) -> float:
        return blinks_per_minute(self.raw, self.cleaned, self.settings)


@dataclass(frozen=True)
class Evidence:
    """`cleaned` is the whole preprocessed recording. `profile` and `score` are of `selection`."""

    cleaned: Cleaned
    selection: Selection
    profile: Profile
    score: Score
    signatures: tuple[str, ...]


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

    def result(self) -> Result:
        """The plain values that `predict_recording` returns."""
        predictor = self.predictor
        result: dict[str, Any] = {"file": self.file, "status": self.status}
        if self.evidence is None:
            result |= {"predicted": None, "probabilities": None, "interval": None}
            result |= {"reason": self.reasons[0], "reasons": self.reasons, "warnings": []}
        else:
            classes, scored = predictor.classes, self.evidence.score
            result |= {
                "predicted": predictor.decide(scored.probabilities),
                "probabilities": dict(zip(classes, scored.probabilities.tolist(), strict=True)),
                "interval": dict(zip(classes, scored.interval.tolist(), strict=True)),
                "reasons": self.reasons,
                "warnings": self.reasons + self.warnings,
            }
            if scored.markers is not None:
                values = zip(MARKERS, scored.markers[:, 0].tolist(), strict=True)
                result["markers"] = {marker.key: value for marker, value in values}
            if threshold := predictor.threshold:
                risk = threshold.risk(scored.probabilities, classes)
                result |= {"risk": risk, "threshold": threshold.value}
                result["percentile"] = percentile(threshold.risks, risk)
        elsewhere = predictor.elsewhere.model_dump() if predictor.elsewhere else None
        result |= {"model": predictor.name, "false_alarms_elsewhere": elsewhere}
        return cast(Result, result | {"notice": NOTICE, "format": FORMAT})


def predict_recording(
    path_or_raw: Path | str | BaseRaw,
    model: Path | str | None = None,
    *,
    cleaned: bool = False,
    montage: Path | str | None = None,
    **options: Any,
) -> Result:
    """Score a file or an MNE Raw, which is left unchanged. For research use only.

    `model` is a checkpoint, a run's folder or a folder from `eegad calibrate`; None is the bundled
    model. `cleaned` skips ICA. `montage` is an MNE montage or a file of positions, for a cap whose
    names are not 10-20 sites. `options` are the command's other ones: `unit`, `nose`,
    `recorded_reference`, `marks`, `any_state`, `allow_truncated`, and for a text file that does
    not state them, `sfreq` and `channels`.

    Returns what `eegad predict --json` prints for one file: `status` (`ok`, `uncertain` or
    `refused`), `predicted`, `probabilities` and their 95% `interval` by class, the `reasons` for a
    status other than `ok`, and `warnings`. A recording that cannot be scored is `refused`; a model
    that cannot be loaded raises `EegadError`.
    """
    return assess(path_or_raw, load_predictor(model), cleaned, montage, **options).result()


def assess(
    source: Path | str | BaseRaw,
    predictor: Predictor,
    cleaned: bool = False,
    montage: Path | str | None = None,
    **options: Any,
) -> Assessment:
    """Score a recording. Whatever is wrong with it becomes a refusal, and is not raised.

    `options` are the other fields of `Reading`.
    """
    name, reading = _name(source), Reading(cleaned, montage, **options)
    reading.check()
    try:
        return judge(name, _prepare(source, predictor, reading), predictor)
    except Exception as error:  # one odd file must not lose a batch
        if (message := explain(error)) is None and os.environ.get("EEGAD_DEBUG"):
            raise
        message = message or f"It could not be scored ({error!r}). EEGAD_DEBUG=1 shows where."
        return Assessment(name, predictor, [with_flags(message)])


def clean_recording(
    source: Path | str | BaseRaw,
    predictor: Predictor,
    cleaned: bool = False,
    montage: Path | str | None = None,
    **options: Any,
) -> Cleaned:
    """The recording, preprocessed as the model needs it. A bad one raises `EegadError`."""
    recording = _prepare(source, predictor, Reading(cleaned, montage, **options))
    predictor.select(recording.raw, recording.cleaned)
    return recording.cleaned


def judge(name: str | None, recording: Prepared, predictor: Predictor) -> Assessment:
    """Score a prepared recording. One that cannot be scored raises `EegadError`."""
    selection = predictor.select(recording.raw, recording.cleaned)
    scored, described = predictor.score(selection.cleaned), _profile(selection.cleaned)
    if 10**described.amplitude < _FLAT_UV:
        raise EegadError(
            "It is flat from 2 to 30 Hz, or all its channels hold one signal. Export it again."
        )
    reasons = doubts(predictor, selection.cleaned, described, scored)
    warnings = predictor.warnings(recording.signatures) + _notes(recording, predictor, scored)
    # Open eyes and interference can make a control look like a patient, but hardly the reverse.
    healthy = predictor.decide(scored.probabilities) == predictor.healthy
    if predictor.eyes_closed:
        (warnings if healthy else reasons).extend(open_eyes(recording.blinks_per_minute))
    settled = selection.lines_removed and all(line.has_harmonics for line in selection.lines)
    (warnings if healthy and settled else reasons).extend(interference(selection))
    if recording.cleaned.quality.get("positions") == "doubtful":
        reasons.append(with_flags(DOUBTFUL))
    if recording.cleaned.quality["clipped_share"] >= SERIOUS:
        reasons.extend(filter(None, [clipping_warning(recording.cleaned.quality)]))
    others = [warning for warning in warnings if warning not in reasons]
    evidence = Evidence(recording.cleaned, selection, described, scored, recording.signatures)
    return Assessment(name, predictor, reasons, evidence, others)


def _prepare(source: Path | str | BaseRaw, predictor: Predictor, reading: Reading) -> Prepared:
    text = not isinstance(source, BaseRaw) and is_text(Path(source))
    options, unused = reading.text.given(), f"It is no text file, so {reading.text.names()}"
    warnings = (f"{unused} had no effect.",) if options and not text else ()
    if not isinstance(source, BaseRaw):
        path = Path(source).expanduser()
        source = read_recording(path, reading.allow_truncated, **(options if text else {}))
        source = with_sidecars(source, path)
    settings = predictor.settings(source) | ({"state": "closed"} if predictor.eyes_closed else {})
    return Prepared(source, reading.applied_to(settings), Done(ica=reading.cleaned), warnings)


def _notes(recording: Prepared, predictor: Predictor, scored: Score) -> list[str]:
    cleaned, threshold = recording.cleaned, predictor.threshold
    unread = {*cleaned.quality["interpolated"]} - {*predictor.channels}
    notes = [with_flags(n) for n in cleaned.warnings if not (unread and _INTERPOLATED.fullmatch(n))]
    notes += map(with_flags, recording.warnings)
    if names := [name for name in cleaned.quality["interpolated"] if name not in unread]:
        notes.append(f"Missing or unusable, and so interpolated: {', '.join(names)}.")
    if scored.joined and len(cleaned.segments) + len(cleaned.boundaries) > 1:
        notes.append("Its unbroken stretches are shorter than a window, so they were joined.")
    if threshold and recording.settings.get("ica") and threshold.cleaned != recording.done.ica:
        notes.append(
            f"The controls were scored {'with' if threshold.cleaned else 'without'} --cleaned and "
            "this recording was not, so the threshold's guarantee may not hold."
        )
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
