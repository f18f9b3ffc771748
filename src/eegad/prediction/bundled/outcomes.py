"""Scoring each lab's recordings with a model that was not fitted on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from eegad.datasets.records import Done
from eegad.errors import EegadError
from eegad.files import digest
from eegad.prediction.assessment import judge
from eegad.prediction.base import Predictor
from eegad.prediction.bundled.fitting import Example, fit
from eegad.prediction.bundled.labs import HOME, LabRecording
from eegad.prediction.marker_predictor import marker_predictor
from eegad.prediction.prepared import Prepared


@dataclass(frozen=True)
class Outcome:
    """What `eegad predict` said. `predicted` is None for a recording that it refused."""

    recording: LabRecording
    predicted: str | None = None
    confident: bool = False
    probability: float = float("nan")  # of AD
    seconds: float = 0.0


def outcome_of(recording: LabRecording, prepared: Prepared, predictor: Predictor) -> Outcome:
    try:
        assessment = judge(recording.name, prepared, predictor)
    except EegadError:
        return Outcome(recording)
    result = assessment.result()
    seconds = assessment.evidence.score.seconds if assessment.evidence else 0.0
    confident = result["status"] == "ok"
    return Outcome(
        recording, result["predicted"], confident, result["probabilities"]["AD"], seconds
    )


def held_out_predictors(
    recordings: Sequence[LabRecording], examples: Sequence[Example]
) -> dict[LabRecording, Predictor]:
    """For each recording, the bundled recipe fitted without its lab. The only patients that may be
    trained on are the home lab's, so there one person at a time is left out."""
    without_lab = {
        lab: marker_predictor(fit([e for e in examples if e.recording.lab != lab]))
        for lab in {recording.lab for recording in recordings} - {HOME}
    }
    return {
        recording: without_lab.get(recording.lab)
        or marker_predictor(fit([e for e in examples if e.recording != recording]))
        for recording in recordings
    }


def outside_outcomes(
    prepared: Mapping[LabRecording, Prepared], predictors: Mapping[str, Predictor]
) -> Iterator[tuple[str, Outcome]]:
    """Score the outside labs with models of the home lab. Models that preprocess alike share it."""
    for recording, own in prepared.items():
        by_settings: dict[str, Prepared] = {}
        for name, predictor in predictors.items() if recording.lab != HOME else ():
            settings = predictor.settings(own.raw)
            shared = by_settings.setdefault(digest(settings), Prepared(own.raw, settings, Done()))
            if predictor.trained_on(own.signatures):
                raise EegadError(f"{name} was fitted on {recording.path}, so that is no test.")
            yield name, outcome_of(recording, shared, predictor)
