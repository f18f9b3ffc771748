"""A run's scores, calibration and subgroups, as Markdown tables for a model card."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

from eegad.commandline.messages import plain_errors
from eegad.data.cohort import Subject
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.formats import is_recording
from eegad.errors import EegadError
from eegad.evaluation.scores import wilson_interval
from eegad.features.reference import profile
from eegad.prediction.assessment import predict_recording
from eegad.prediction.base import MIN_SECONDS, Predictor
from eegad.prediction.doubts import doubts
from eegad.prediction.predictor import load_predictor
from eegad.preprocessing.pipeline import Cleaned
from eegad.reporting.markdown import markdown_table
from eegad.reporting.run import SCORES, Run

Row = Mapping[str, str]
_BINS = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)


class Tested(NamedTuple):
    """Arrays with an entry per test subject and repeat. `risk` is the calibrated probability of
    the positive class, and `early_risk` the same from the first 8 s."""

    id: np.ndarray
    age: np.ndarray
    sex: np.ndarray
    patient: np.ndarray
    risk: np.ndarray
    early_risk: np.ndarray
    ok: np.ndarray


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m eegad.prediction.card", description=__doc__)
    parser.add_argument("runs", nargs="+", help="cross-validation runs, the two-class one first")
    parser.add_argument("--other", type=Path, help="a folder of another lab's healthy recordings")
    parser.add_argument("--model", help="what scores that folder (default: the bundled model)")
    arguments = parser.parse_args(argv)
    with plain_errors():
        runs = [Run.load(folder) for folder in arguments.runs]
        tested = retest(runs[0])
        print_markdown("Scores", [_scores(run) for run in runs])
        print_markdown("As `eegad predict` scores them", _statuses(tested))
        print_markdown("Calibration", list(_calibration(tested)))
        print_markdown("By sex and age", list(_groups(tested)))
        if arguments.other:
            print_markdown("Another lab", _other_lab(arguments.other, arguments.model))


def print_markdown(title: str, rows: Sequence[Row]) -> None:
    """A section of a model card. Its backticks are eegad's own, and mark code."""
    table = markdown_table(rows).replace("\\`", "`")
    print(f"\n### {title}\n\n{table}")


def retest(run: Run) -> Tested:
    """Score each fold's test subjects with that fold's checkpoint and its own calibration."""
    if len(run.classes) != 2 or not run.decisions:
        raise EegadError(f"{run.folder} must be a finished two-class run with test subjects.")
    cohort = load_cohort(run.config["data"], run.config["paths"]["cache"])
    subjects, rows = {subject.id: subject for subject in cohort.subjects}, []
    for fold in run.folds:
        predictor = load_predictor(run.folder / fold["folder"] / "model.ckpt")
        for decision in run.decisions:
            if (decision.repeat, decision.fold) == (fold["repeat"], fold["fold"]):
                rows.append(_retest(predictor, subjects[decision.id], run.positive))
    return Tested(*map(np.array, zip(*rows, strict=True)))


def _retest(predictor: Predictor, subject: Subject, positive: int) -> tuple[Any, ...]:
    model, signal, segments = predictor.members[0], subject.signal(), subject.segments
    quality = {"interpolated": [], "source_sfreq": model.sfreq}
    cleaned = Cleaned(
        signal, model.channels, model.sfreq, segments, subject.boundaries, quality, []
    )
    scored, length = predictor.score(cleaned), round(MIN_SECONDS * model.sfreq)
    start = next((start for start, stop in segments if stop - start >= length), segments[0][0])
    early = predictor.score(replace(cleaned, segments=((start, start + length),), boundaries=()))
    return (
        subject.id,
        subject.info.get("age") or np.nan,
        subject.info.get("sex") or "",
        subject.label == model.classes[positive],
        scored.probabilities[positive],
        early.probabilities[positive],
        not doubts(predictor, cleaned, profile(signal, segments, model.sfreq), scored),
    )


def _scores(run: Run) -> Row:
    names = [name for name in SCORES if name.startswith("subject")]
    model = run.info["model"] + ("" if run.config["split"].get("validation") else ", no validation")
    return {"Model": model, "Classes": ", ".join(run.classes)} | {
        SCORES[name]: f"{run.metrics[key]:.3f} ({run.interval(key)})"
        for name in names
        if (key := f"test/{name}") in run.metrics
    }


def _statuses(tested: Tested) -> list[Row]:
    right, patient, ok = (tested.risk > 0.5) == tested.patient, tested.patient, tested.ok
    figures = {
        "Share with status `ok`": _mean(ok),
        "Accuracy where `ok`": _mean(right[ok]),
        "Accuracy where `uncertain`": _mean(right[~ok]),
        "Controls called patients with status `ok`": _mean((ok & ~right)[~patient]),
        "Patients called controls with status `ok`": _mean((ok & ~right)[patient]),
        "Brier score (0.25 is chance)": _mean((tested.risk - patient) ** 2),
        "AUROC from the first 8 s alone": f"{roc_auc_score(patient, tested.early_risk):.2f}",
    }
    return [{"Figure": name, "Value": value} for name, value in figures.items()]


def _calibration(tested: Tested) -> Iterator[Row]:
    place = np.digitize(tested.risk, _BINS[1:-1])
    for index in np.unique(place):
        inside = place == index
        yield {
            "Probability": f"{_BINS[index]:.2f}–{_BINS[index + 1]:.2f}",
            "Decisions": str(inside.sum()),
            "Mean probability": _mean(tested.risk[inside]),
            "Share who are patients": _mean(tested.patient[inside]),
        }


def _groups(tested: Tested) -> Iterator[Row]:
    groups = {"Women": tested.sex == "F", "Men": tested.sex == "M"}
    if np.isfinite(tested.age).any():
        age = np.nanmedian(tested.age)
        groups |= {f"Under {age:g}": tested.age < age, f"{age:g} or older": tested.age >= age}
    right = (tested.risk > 0.5) == tested.patient
    for name, inside in groups.items():
        row = {"Group": name}
        for label, side in (("Sensitivity", tested.patient), ("Specificity", ~tested.patient)):
            row[label] = _share(right[inside & side], len(set(tested.id[inside & side])))
        yield row


def _other_lab(folder: Path, model: str | None) -> list[Row]:
    files = sorted(filter(is_recording, folder.iterdir()))
    results = [predict_recording(file, model) for file in files]
    outcomes: dict[tuple[str, str], list[str]] = {}
    for result in results:
        top = f"{max(shares.values()):.2f}" if (shares := result["probabilities"]) else "–"
        outcomes.setdefault((result["predicted"] or "–", result["status"]), []).append(top)
    return [
        {"Predicted": predicted, "Status": status, "Recordings": str(len(tops))}
        | {"Probability of that class": ", ".join(sorted(tops))}
        for (predicted, status), tops in sorted(outcomes.items())
    ]


def _mean(values: np.ndarray) -> str:
    return f"{values.mean():.2f}" if len(values) else "–"


def _share(hits: np.ndarray, people: int) -> str:
    """Repeats test the same people again, so the interval counts people."""
    if not people:
        return "–"
    low, high = wilson_interval(float(hits.mean()), people)
    return f"{hits.mean():.2f} ({abs(low):.2f}–{high:.2f}), {people} people"


if __name__ == "__main__":
    main()
