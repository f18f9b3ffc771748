"""Whom pretraining may see."""

from dataclasses import replace
from typing import Any

from eegad.data.cohort import Cohort
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.training.job.training import split_cohort
from eegad.training.spec import JobSpec


def downstream_datasets(cfg: dict[str, Any], cohort: Cohort) -> list[str]:
    """The datasets that the split applies to: by default, those with two or more of the classes."""
    named = cfg["downstream"]["datasets"]
    if named and (unknown := set(named) - set(cohort.datasets)):
        raise EegadError(
            f"downstream.datasets names {', '.join(sorted(unknown))}, which is not in this run. "
            f"Choose from: {', '.join(cohort.datasets)}."
        )
    labels = {
        name: {s.label for s in cohort.subjects if s.dataset == name} for name in cohort.datasets
    }
    return named or [name for name, own in labels.items() if len(own & set(cohort.classes)) > 1]


def pretraining_folds(cfg: dict[str, Any], cohort: Cohort) -> list[Fold]:
    """Everyone trains except the split's validation and test people. Nobody is tested."""
    downstream, whole = downstream_datasets(cfg, cohort), cfg["split"]["name"] == "none"
    roster = [member for member in cohort.roster if member.dataset in downstream]
    if not roster and not whole:
        raise EegadError(
            f"split={cfg['split']['name']} needs a dataset with two or more classes. "
            "Use split=none, or name the dataset in downstream.datasets."
        )
    present = [name for name in cohort.classes if any(m.label == name for m in roster)]
    try:
        splits = split_cohort(cfg, replace(cohort, roster=roster, classes=present))
    except EegadError:
        if not whole:
            raise
        splits = [Fold(0, 0, (), (), ())]  # too few labelled people for a probe
    person = {member.id: member.person for member in cohort.roster}
    folds = []
    for split in splits:
        held = {person[member] for member in split.val + split.test}
        train = tuple(s.id for s in cohort.subjects if s.person not in held)
        folds.append(replace(split, train=train, test=()))
    return folds


def pretraining_ids(spec: JobSpec, fold: Fold) -> list[str]:
    ids = fold.train + fold.val if spec.cfg["split"]["name"] == "none" else fold.train
    if spec.cfg["downstream"]["pretrain"]:
        return list(ids)
    downstream = downstream_datasets(spec.cfg, spec.cohort)
    barred = {s.person for s in spec.cohort.subjects if s.dataset in downstream}
    return [subject.id for subject in spec.subjects(ids) if subject.person not in barred]
