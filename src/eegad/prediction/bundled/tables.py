"""The model card's tables, from the outcomes of held-out recordings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from sklearn.metrics import f1_score, roc_auc_score

from eegad.prediction.bundled.labs import APAVA, HOME, OUTSIDE
from eegad.prediction.bundled.outcomes import Outcome
from eegad.prediction.stored import FalseAlarms

Row = dict[str, str]
_MINUTE = 59.5  # seconds
_BINS = (0.0, 0.25, 1 / 3, 0.5, 0.75, 1.0)
_ABOUT = "Their eyes were closed, and most of them were young."


def false_alarms(outcomes: Iterable[Outcome]) -> FalseAlarms:
    controls = [o for o in _closed(outcomes, *OUTSIDE) if o.recording.label == "HC"]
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
        figures[f"{title}: controls called HC"] = _right(_closed(outcomes, lab), "HC")
    alarms, apava = false_alarms(outcomes), _closed(outcomes, APAVA)
    eyes_open = [o for o in outcomes if o.recording.eyes_open and o.predicted]
    return figures | {
        "All three: controls who are a confident AD": f"{alarms.confident} of {alarms.people}",
        "APAVA: patients called AD": _right(apava, "AD"),
        "APAVA: AUROC": f"{_auroc(apava):.2f}",
        "Eyes open: called AD": _count([o.predicted == "AD" for o in eyes_open]),
        "Eyes open: a confident AD": _count([_confident_ad(o) for o in eyes_open]),
        "Clean and a minute long: decided confidently": _decided(_closed(outcomes, *OUTSIDE)),
        "Refused": str(sum(o.predicted is None for o in outcomes)),
        "ADFTD excerpt: F1": f"{home_f1:.3f}",
    }


def home_f1(outcomes: Iterable[Outcome]) -> float:
    home = _closed(outcomes, HOME)
    truth, predicted = [o.recording.label for o in home], [o.predicted for o in home]
    return float(f1_score(truth, predicted, average="macro"))


def home_figures(title: str, outcomes: Iterable[Outcome]) -> Row:
    home = _closed(outcomes, HOME)
    wrong = [o for o in home if o.confident and o.predicted != o.recording.label]
    return {
        "Recordings": title,
        "Controls called HC": _right(home, "HC"),
        "Patients called AD": _right(home, "AD"),
        "AUROC": f"{_auroc(home):.2f}",
        "Confident": _count([outcome.confident for outcome in home]),
        "Controls a confident AD": str(sum(o.predicted == "AD" for o in wrong)),
        "Patients a confident HC": str(sum(o.predicted == "HC" for o in wrong)),
    }


def calibration_rows(outcomes: Iterable[Outcome]) -> Iterator[Row]:
    """The share of patients is weighted as if the classes were equally common."""
    scored = _closed(outcomes, HOME, *OUTSIDE)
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


def _closed(outcomes: Iterable[Outcome], *labs: str) -> list[Outcome]:
    scored = (outcome for outcome in outcomes if outcome.predicted)
    return [o for o in scored if o.recording.lab in labs and not o.recording.eyes_open]


def _confident_ad(outcome: Outcome) -> bool:
    return outcome.confident and outcome.predicted == "AD"


def _right(outcomes: Iterable[Outcome], label: str) -> str:
    return _count([o.predicted == label for o in outcomes if o.recording.label == label])


def _decided(outcomes: Iterable[Outcome]) -> str:
    clean = (o for o in outcomes if o.seconds >= _MINUTE and not o.recording.interference)
    return _count([outcome.confident for outcome in clean])


def _count(hits: Sequence[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}"


def _auroc(outcomes: Sequence[Outcome]) -> float:
    patient = [outcome.recording.label == "AD" for outcome in outcomes]
    return float(roc_auc_score(patient, [outcome.probability for outcome in outcomes]))
