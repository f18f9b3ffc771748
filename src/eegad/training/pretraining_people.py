"""Whom pretraining may see."""

from collections.abc import Iterable
from dataclasses import replace

from eegad.data.cohort import Cohort, Member
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.settings.jobs import Downstream, PretrainSettings
from eegad.training.cohorts import split_cohort
from eegad.training.seen import already_seen, remember
from eegad.training.spec import JobSpec


def downstream_datasets(downstream: Downstream, cohort: Cohort) -> list[str]:
    """The datasets that the split applies to: by default, those with two or more of the classes."""
    named = list(downstream.datasets or ())
    if unknown := set(named) - set(cohort.datasets):
        raise EegadError(
            f"downstream.datasets names {', '.join(sorted(unknown))}, which is not in this run. "
            f"Choose from: {', '.join(cohort.datasets)}."
        )
    labels = {
        name: {s.label for s in cohort.subjects if s.dataset == name} for name in cohort.datasets
    }
    return named or [name for name, own in labels.items() if len(own & set(cohort.classes)) > 1]


def pretraining_folds(settings: PretrainSettings, cohort: Cohort) -> list[Fold]:
    """Everyone trains except the split's validation and test people. Nobody is tested."""
    downstream = downstream_datasets(settings.downstream, cohort)
    whole = settings.split.name == "none"
    roster = [member for member in cohort.roster if member.dataset in downstream]
    if not roster and not whole:
        raise EegadError(
            f"split={settings.split.name} needs a dataset with two or more classes. "
            "Use split=none, or name the dataset in downstream.datasets."
        )
    present = [name for name in cohort.classes if any(m.label == name for m in roster)]
    try:
        labelled = replace(cohort, roster=roster, classes=present)
        splits = split_cohort(settings.split, labelled, settings.seed)
    except EegadError:
        if not whole:
            raise
        splits = [Fold(0, 0, (), (), ())]  # too few labelled people for a probe
    member = {member.id: member for member in cohort.roster}
    return [
        replace(
            split, train=everyone_but(cohort, (member[i] for i in split.val + split.test)), test=()
        )
        for split in splits
    ]


def everyone_but(cohort: Cohort, held_out: Iterable[Member]) -> tuple[str, ...]:
    """The ids of the cohort's subjects who are not among these people, by name or by signal."""
    matched = set(already_seen(remember(held_out), cohort.subjects))
    people = {subject.person for subject in cohort.subjects if subject.id in matched}
    return tuple(subject.id for subject in cohort.subjects if subject.person not in people)


def pretraining_ids(spec: JobSpec[PretrainSettings], fold: Fold) -> list[str]:
    settings = spec.settings
    ids = fold.train + fold.val if settings.split.name == "none" else fold.train
    if settings.downstream.pretrain:
        return list(ids)
    downstream = downstream_datasets(settings.downstream, spec.cohort)
    barred = {s.person for s in spec.cohort.subjects if s.dataset in downstream}
    return [subject.id for subject in spec.subjects(ids) if subject.person not in barred]
