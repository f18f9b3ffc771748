"""Measuring the bundled model on recordings that it was not fitted on, for its model card."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mne.io import BaseRaw
from scipy.signal import butter, sosfilt
from sklearn.metrics import f1_score, roc_auc_score

from eegad.datasets.formats import from_array
from eegad.datasets.records import Done
from eegad.errors import EegadError
from eegad.features.markers import MARKERS
from eegad.prediction.assessment import Prepared, judge
from eegad.prediction.base import Predictor
from eegad.prediction.bundled.fitting import APAVA, HOME, OUTSIDE, Example, LabRecording, fit
from eegad.prediction.doubts import NO_SLOWING
from eegad.prediction.marker_predictor import marker_predictor
from eegad.prediction.stored import FalseAlarms, MarkerModel
from eegad.provenance.hashes import digest

Row = dict[str, str]
Change = Callable[[BaseRaw], BaseRaw]
_MINUTE = 59.5  # seconds
_BINS = (0.0, 0.25, 1 / 3, 0.5, 0.75, 1.0)
_ABOUT = "Their eyes were closed, and most of those whose age is known were young."
_HEADSET = ("F7", "F3", "F4", "F8", "T3", "T4", "T5", "T6", "O1", "O2")
_NO_TEMPORAL = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
_LINE_HZ, _LINE_UV = 5.3, 20.0
_MUSCLE_UV = 8.0
_DRIFT_UV = 30.0  # after one second


@dataclass(frozen=True)
class Outcome:
    """What `eegad predict` said. `predicted` is None for a recording that it refused."""

    recording: LabRecording
    predicted: str | None = None
    confident: bool = False
    probability: float = float("nan")  # of AD
    seconds: float = 0.0
    inconclusive: bool = False


def outcome_of(recording: LabRecording, prepared: Prepared, predictor: Predictor) -> Outcome:
    try:
        assessment = judge(recording.name, prepared, predictor)
    except EegadError:
        return Outcome(recording)
    if (evidence := assessment.evidence) is None:
        return Outcome(recording)
    probabilities, seconds = evidence.score.probabilities, evidence.score.seconds
    of_ad = float(probabilities[predictor.classes.index("AD")])
    confident = assessment.status == "ok"
    predicted, inconclusive = predictor.decide(probabilities), NO_SLOWING in assessment.reasons
    return Outcome(recording, predicted, confident, of_ad, seconds, inconclusive)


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


# The model card's tables.


def false_alarms(outcomes: Iterable[Outcome]) -> FalseAlarms:
    controls = [o for o in _eyes_closed(outcomes, *OUTSIDE) if o.recording.label == "HC"]
    alarms = [outcome for outcome in controls if outcome.predicted == "AD"]
    return FalseAlarms(
        called=len(alarms),
        confident=sum(outcome.confident for outcome in alarms),
        people=len(controls),
        labs=len({outcome.recording.lab for outcome in controls}),
        about=_ABOUT,
    )


def lab_figures(outcomes: Sequence[Outcome], home_f1: float) -> Row:
    """One model's column in the table by lab. Refused recordings are counted, and left out."""
    figures = {}
    for lab, title in OUTSIDE.items():
        figures[f"{title}: controls called HC"] = _called_rightly(_eyes_closed(outcomes, lab), "HC")
    alarms, apava = false_alarms(outcomes), _eyes_closed(outcomes, APAVA)
    eyes_open = [o for o in outcomes if o.recording.eyes_open and o.predicted]
    return figures | {
        "Every lab: controls who are a confident AD": f"{alarms.confident} of {alarms.people}",
        "APAVA: patients called AD": _called_rightly(apava, "AD"),
        "APAVA: AUROC": f"{_auroc(apava):.2f}",
        "Eyes open: called AD": _count([o.predicted == "AD" for o in eyes_open]),
        "Eyes open: a confident AD": _count([_confident_ad(o) for o in eyes_open]),
        "Clean and a minute long: decided confidently": _decided_confidently(
            _eyes_closed(outcomes, *OUTSIDE)
        ),
        "Refused": str(sum(o.predicted is None for o in outcomes)),
        "ADFTD excerpt: F1": f"{home_f1:.3f}",
    }


def reading_rows(outcomes: Sequence[Outcome]) -> Iterator[Row]:
    """What people read of the bundled model's results, for each kind of person at each lab."""
    titles = {HOME: "ADFTD excerpt"} | OUTSIDE
    groups: dict[str, list[Outcome]] = {}
    for outcome in (o for o in outcomes if o.predicted):
        own = outcome.recording
        kind = "patients" if own.label == "AD" else "controls" + ", eyes open" * own.eyes_open
        groups.setdefault(f"{titles[own.lab]}, {kind}", []).append(outcome)
    for title, group in groups.items():
        yield {
            "People": f"{title} ({len(group)})",
            "Called HC": str(sum(o.predicted == "HC" for o in group)),
            "Called AD": str(sum(o.predicted == "AD" for o in group)),
            "Of those, inconclusive": str(sum(o.inconclusive for o in group)),
            "A confident AD": str(sum(map(_confident_ad, group))),
        }


def home_f1(outcomes: Iterable[Outcome]) -> float:
    home = _eyes_closed(outcomes, HOME)
    truth, predicted = [o.recording.label for o in home], [o.predicted for o in home]
    return float(f1_score(truth, predicted, average="macro"))


def home_figures(title: str, outcomes: Iterable[Outcome]) -> Row:
    home = _eyes_closed(outcomes, HOME)
    wrong = [o for o in home if o.confident and o.predicted != o.recording.label]
    return {
        "Recordings": title,
        "Controls called HC": _called_rightly(home, "HC"),
        "Patients called AD": _called_rightly(home, "AD"),
        "AUROC": f"{_auroc(home):.2f}",
        "Confident": _count([outcome.confident for outcome in home]),
        "Controls a confident AD": str(sum(o.predicted == "AD" for o in wrong)),
        "Patients a confident HC": str(sum(o.predicted == "HC" for o in wrong)),
    }


def marker_rows(model: MarkerModel) -> list[Row]:
    slope = model.calibration.restore().slope
    return [
        {"Marker": f"{marker.title} ({marker.unit})", "Weight": f"{slope * weight:.2f}"}
        | {
            f"{group.title} ({group.people})": "{1:.1f} ({0:.1f} to {2:.1f})".format(
                *group.ranges[index]
            )
            for group in model.groups
        }
        for index, (marker, weight) in enumerate(zip(MARKERS, model.weights, strict=True))
    ]


def calibration_rows(outcomes: Iterable[Outcome]) -> Iterator[Row]:
    """The share of patients is weighted as if the classes were equally common."""
    scored = _eyes_closed(outcomes, HOME, *OUTSIDE)
    patient = np.array([o.recording.label == "AD" for o in scored])
    weight = np.where(patient, 1 / patient.sum(), 1 / (~patient).sum())
    place = np.digitize([o.probability for o in scored], _BINS[1:-1])
    for index in np.unique(place):
        inside = place == index
        yield {
            "Probability of AD": f"{_BINS[index]:.2f}–{_BINS[index + 1]:.2f}",
            "Controls": str((inside & ~patient).sum()),
            "Patients": str((inside & patient).sum()),
            "Share of patients": f"{np.average(patient[inside], weights=weight[inside]):.2f}",
        }


def _eyes_closed(outcomes: Iterable[Outcome], *labs: str) -> list[Outcome]:
    scored = (outcome for outcome in outcomes if outcome.predicted)
    return [o for o in scored if o.recording.lab in labs and not o.recording.eyes_open]


def _confident_ad(outcome: Outcome) -> bool:
    return outcome.confident and outcome.predicted == "AD"


def _called_rightly(outcomes: Iterable[Outcome], label: str) -> str:
    return _count([o.predicted == label for o in outcomes if o.recording.label == label])


def _decided_confidently(outcomes: Iterable[Outcome]) -> str:
    clean = (o for o in outcomes if o.seconds >= _MINUTE and not o.recording.interference)
    return _count([outcome.confident for outcome in clean])


def _count(hits: Sequence[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}"


def _auroc(outcomes: Sequence[Outcome]) -> float:
    patient = [outcome.recording.label == "AD" for outcome in outcomes]
    return float(roc_auc_score(patient, [outcome.probability for outcome in outcomes]))


# The same recordings as other equipment, or another state, would have given them.


def stress_rows(
    prepared: Mapping[LabRecording, Prepared], predictors: Mapping[LabRecording, Predictor]
) -> list[Row]:
    rows = []
    for title, change in CHANGES.items():
        outcomes = []
        for recording in (r for r in prepared if r.lab == HOME):
            raw, predictor = change(prepared[recording].raw), predictors[recording]
            changed = replace(prepared[recording], raw=raw, settings=predictor.settings(raw))
            outcomes.append(outcome_of(recording, changed, predictor))
        rows.append(home_figures(title, outcomes))
    return rows


def _with_signal(raw: BaseRaw, change: Callable[[np.ndarray, float], np.ndarray]) -> BaseRaw:
    sfreq = raw.info["sfreq"]
    return from_array(change(raw.get_data() * 1e6, sfreq), raw.ch_names, sfreq)


def _only_sites(sites: tuple[str, ...]) -> Change:
    return lambda raw: raw.copy().pick(list(sites))


def _filtered(hz: float, kind: str, order: int) -> Change:
    def change(signal: np.ndarray, sfreq: float) -> np.ndarray:
        return sosfilt(butter(order, hz, kind, fs=sfreq, output="sos"), signal)

    return lambda raw: _with_signal(raw, change)


def add_line(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A line with two harmonics, of a different strength in each channel."""
    phase = 2 * np.pi * _LINE_HZ * np.arange(signal.shape[1]) / sfreq
    wave = sum(np.sin(order * phase) / order**2 for order in (1, 2, 3))
    return signal + np.random.default_rng(0).normal(0, _LINE_UV, (len(signal), 1)) * wave


def add_drift(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A random walk in each channel, as from electrodes in poor contact."""
    steps = np.random.default_rng(0).normal(0, _DRIFT_UV / np.sqrt(sfreq), signal.shape)
    return signal + sosfilt(butter(1, 0.2, "high", fs=sfreq, output="sos"), steps.cumsum(1))


def weaken_alpha(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A third of the amplitude at 10 Hz, and all of it below 7 and above 13 Hz."""
    offset = np.clip((np.fft.rfftfreq(signal.shape[1], 1 / sfreq) - 10) / 3, -1, 1)
    gain = 3 ** -(np.cos(offset * np.pi / 2))
    return np.fft.irfft(np.fft.rfft(signal) * gain, signal.shape[1])


def _add_muscle(raw: BaseRaw) -> BaseRaw:
    def change(signal: np.ndarray, sfreq: float) -> np.ndarray:
        noise = np.random.default_rng(0).normal(0, _MUSCLE_UV, signal.shape)
        temporal = np.isin(raw.ch_names, ["T3", "T4"])[:, None]
        return signal + temporal * sosfilt(butter(2, 20, "high", fs=sfreq, output="sos"), noise)

    return _with_signal(raw, change)


CHANGES: dict[str, Change] = {
    "First 8 s only": lambda raw: raw.copy().crop(0, 8),
    "The ten 10-20 sites of a 14-channel headset": _only_sites(_HEADSET),
    "No temporal electrodes": _only_sites(_NO_TEMPORAL),
    "Only T3, T4, O1 and O2": _only_sites(("T3", "T4", "O1", "O2")),
    "High-pass at 2 Hz": _filtered(2, "high", 2),
    "Low-pass at 30 Hz": _filtered(30, "low", 4),
    "Interference at 5.3 Hz": lambda raw: _with_signal(raw, add_line),
    "Electrode drift": lambda raw: _with_signal(raw, add_drift),
    "Muscle noise at T3 and T4": _add_muscle,
    "Alpha cut to a third of its amplitude": lambda raw: _with_signal(raw, weaken_alpha),
}
