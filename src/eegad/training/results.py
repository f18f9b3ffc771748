"""From the folds' window probabilities to metrics.json, subjects.csv and split.json."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from eegad.data.people import people_rows, traits
from eegad.data.sites import site_names
from eegad.evaluation.scores import score_repeats
from eegad.evaluation.voting import SubjectResults, Vote, vote_subjects
from eegad.provenance import releases
from eegad.provenance.code import MIXED, Code, name_files
from eegad.reporting.run import FoldRecord, RunRecord
from eegad.storage.files import read_json, write_csv, write_json
from eegad.training.run_folder import read_record, update_record
from eegad.training.spec import JobSpec


def write_split(spec: JobSpec[Any]) -> None:
    write_json(spec.folder / "split.json", spec.split_names())
    write_csv(spec.folder / "people.csv", people_rows(spec.cohort.subjects))


def write_results(spec: JobSpec[Any]) -> None:
    folds: list[FoldRecord] = [
        read_json(spec.fold_folder(p) / "fold.json") for p in range(len(spec.folds))
    ]
    folds = (
        [_about_positive(fold, spec) for fold in folds] if spec.settings.kind == "train" else folds
    )
    names = dict.fromkeys(name for fold in folds for name in fold["scores"])
    metrics = {
        name: float(np.mean([fold["scores"][name] for fold in folds if name in fold["scores"]]))
        for name in names
    }
    if spec.folds[0].test:
        tested = [_fold_results(spec, p, fold["threshold"]) for p, fold in enumerate(folds)]
        metrics = _test_metrics(spec, tested) | _own_metrics(spec) | metrics
        _write_subjects(spec, tested)
    write_json(spec.folder / "metrics.json", metrics)
    classes = spec.cohort.classes
    update_record(
        spec.folder,
        positive=classes[spec.positive] if len(classes) > 1 else None,
        parameters=folds[0]["parameters"],
        device=" and ".join(dict.fromkeys(fold["device"] for fold in folds)),
        train_seconds=round(sum(fold["seconds"] for fold in folds), 2),
        folds=folds,
        sites=_held_out_sites(spec),
    )
    update_record(spec.folder, **_combined_code(spec, folds))


def _about_positive(fold: FoldRecord, spec: JobSpec[Any]) -> FoldRecord:
    """A fold may have been validated while another class was the positive one. With two classes
    its sensitivity and specificity change places; with more they are not known."""
    classes = spec.cohort.classes
    if fold.get("positive", releases.positive_class(classes)) == classes[spec.positive]:
        return fold
    swapped = {"sensitivity": "specificity", "specificity": "sensitivity"}
    scores = {}
    for key, value in fold["scores"].items():
        start, _, name = key.rpartition("subject_")
        if name not in swapped:
            scores[key] = value
        elif len(classes) == 2:
            scores[f"{start}subject_{swapped[name]}"] = value
    return fold | {"scores": scores, "positive": classes[spec.positive]}


def _fold_windows(spec: JobSpec[Any], position: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each test window's probabilities, class and subject."""
    cohort = spec.cohort
    with np.load(spec.fold_folder(position) / "windows.npz", allow_pickle=False) as stored:
        probabilities, row, ids = stored["probabilities"], stored["subject"], stored["ids"]
    index = {subject.id: i for i, subject in enumerate(cohort.subjects)}
    subjects = np.array([index[i] for i in ids])
    labels = np.array([cohort.classes.index(str(cohort.subjects[i].label)) for i in subjects])
    return probabilities, labels[row], subjects[row]


def _fold_results(spec: JobSpec[Any], position: int, threshold: float | None) -> SubjectResults:
    vote = Vote(spec.settings.vote.rule, threshold, spec.settings.vote.keep)
    return vote_subjects(*_fold_windows(spec, position), vote)


def _own_metrics(spec: JobSpec[Any]) -> dict[str, float]:
    """The `metrics` block's scores, pooled within each repeat as the others are."""
    if not getattr(spec.settings, "metrics", None):
        return {}
    from eegad.training.components import score_own_metrics

    repeats = [
        [_fold_windows(spec, p) for p, fold in enumerate(spec.folds) if fold.repeat == repeat]
        for repeat in sorted({fold.repeat for fold in spec.folds})
    ]
    return score_own_metrics(spec, repeats, spec.positive)


def _test_metrics(spec: JobSpec[Any], tested: list[SubjectResults]) -> dict[str, float]:
    """Subjects are pooled within each repeat: all datasets together, then each by itself."""
    subjects = spec.cohort.subjects
    repeats = [
        _pooled([r for r, fold in zip(tested, spec.folds, strict=True) if fold.repeat == repeat])
        for repeat in sorted({fold.repeat for fold in spec.folds})
    ]
    dataset = np.array([subject.dataset for subject in subjects])
    groups = {"test": repeats}
    if len(set(dataset)) > 1:
        for name in dict.fromkeys(dataset[repeats[0].subject]):
            groups[f"test/{name}"] = [_pooled([r], dataset[r.subject] == name) for r in repeats]
    if site_of := _held_out_sites(spec):
        groups |= {
            f"test/{site_of[f.test[0]]}": [r] for f, r in zip(spec.folds, tested, strict=True)
        }
    person_of = np.unique([subject.person for subject in subjects], return_inverse=True)[1]
    positive = spec.positive
    return {
        f"{prefix}/{name}": value
        for prefix, group in groups.items()
        for name, value in score_repeats(group, positive, person_of).items()
    }


def _held_out_sites(spec: JobSpec[Any]) -> dict[str, str]:
    """Each subject's site under split=site; empty under any other split."""
    split = getattr(spec.settings, "split", None)
    if getattr(split, "name", None) != "site":
        return {}
    members = [member for member in spec.cohort.roster if member.label in spec.cohort.classes]
    return site_names(members, getattr(split, "by", None))


def _pooled(parts: list[SubjectResults], keep: Any = slice(None)) -> SubjectResults:
    columns = ([getattr(part, f.name) for part in parts] for f in fields(SubjectResults))
    return SubjectResults(*(np.concatenate(column)[keep] for column in columns))


def _write_subjects(spec: JobSpec[Any], tested: list[SubjectResults]) -> None:
    classes, rows = spec.cohort.classes, []
    for fold, results in zip(spec.folds, tested, strict=True):
        for row, index in enumerate(results.subject):
            subject = spec.cohort.subjects[index]
            rows.append(
                {
                    "dataset": subject.dataset,
                    "subject": subject.name,
                    "repeat": fold.repeat,
                    "fold": fold.index,
                    "label": subject.label,
                    "predicted": classes[results.predicted[row]],
                    "n_windows": int(results.counts[row].sum()),
                }
                | {
                    f"p_{c}": float(p)
                    for c, p in zip(classes, results.probabilities[row], strict=True)
                }
                | {f"votes_{c}": int(n) for c, n in zip(classes, results.counts[row], strict=True)}
                | traits(subject)
            )
    write_csv(spec.folder / "subjects.csv", rows)


def _combined_code(spec: JobSpec[Any], folds: Sequence[FoldRecord]) -> RunRecord:
    """The entries of run.json that say which code made the run. Folds of several versions are
    never mixed silently."""
    record, scoring = read_record(spec.folder), spec.scoring_only()
    versions: dict[str, set[str]] = {}
    codes = list(filter(None, map(Code.stored, folds)))
    for name in {name for code in codes for name in code.files} - scoring:
        versions[name] = set(filter(None, (code.version(name) for code in codes)))
    files = dict(record["code"]["files"])
    files |= {m: min(found) if len(found) == 1 else MIXED for m, found in versions.items()}
    mixed = [module for module, version in files.items() if version == MIXED]
    notes = [*record["notes"], *(note for fold in folds for note in fold.get("notes", ()))]
    if mixed:
        notes.append(f"This run mixes versions of the code: {name_files(mixed)} changed during it.")
    return {
        "code": Code(files).plain(),
        "mixed_code": bool(mixed) or any("code" not in fold for fold in folds),
        "notes": list(dict.fromkeys(notes)),
    }
