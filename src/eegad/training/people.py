"""Which people a job can use, how they are split, and whom pretraining may see."""

from collections.abc import Iterable
from dataclasses import replace

from eegad.config.blocks import DataSettings, SplitSettings
from eegad.config.jobs import Downstream, PretrainSettings
from eegad.data.cohort import Cohort, Member, Subject
from eegad.data.cohort_loader import CohortListing
from eegad.data.seen import already_seen, remember
from eegad.data.splits import Fold, make_folds
from eegad.data.windows import stretches, subject_starts, window_shape
from eegad.errors import EegadError
from eegad.training.spec import JobSpec


def split_cohort(split: SplitSettings, cohort: Cohort | CohortListing, seed: int) -> list[Fold]:
    published = {name: data.get("fixed") for name, data in cohort.datasets.items()}
    return make_folds(split, cohort.roster, cohort.classes, seed, published)


def split_remaining(
    split: SplitSettings, cohort: Cohort, data: DataSettings, seed: int
) -> list[Fold]:
    """As `split_cohort`, once people have been left out, whom the split's lists may name."""
    if split.name in ("fixed", "published", "mccv"):
        known = {name for member in cohort.roster for name in (member.id, member.name)}
        for side in ("val", "test"):
            if names := getattr(split, side):
                if not (left := tuple(name for name in names if name in known)):
                    raise EegadError(f"Everyone in split.{side} is left out. Name other people.")
                split = split.changed(**{side: left})
    try:
        return split_cohort(split, cohort, seed)
    except EegadError as error:
        if data.match:
            raise EegadError(f"After data.match, too few people are left. {error}") from None
        raise


def without(cohort: Cohort, ids: Iterable[str]) -> Cohort:
    gone = set(ids)
    return replace(
        cohort,
        subjects=[subject for subject in cohort.subjects if subject.id not in gone],
        roster=[member for member in cohort.roster if member.id not in gone],
    )


def require_windows(cohort: Cohort, data: DataSettings) -> Cohort:
    """Refuse subjects who have no window or, under `data.skip_bad`, leave them out with a note."""
    shape = window_shape(data.window, data.overlap, cohort.sfreq)
    crossing = data.cross_boundaries
    empty = [s for s in cohort.subjects if not len(subject_starts(s, *shape, crossing))]
    if not empty:
        return cohort
    names = ", ".join(subject.id for subject in empty)
    if data.skip_bad and len(empty) < len(cohort.subjects):
        note = f"Skipped, having no stretch as long as the {data.window:g} s window: {names}."
        return replace(without(cohort, (s.id for s in empty)), notes=[*cohort.notes, note])
    fitting = min(_longest(subject, crossing) for subject in empty) / cohort.sfreq
    fixes = [f"Lower data.window to {fitting:.4g} or less"]
    if not crossing and all(_longest(subject, True) >= shape[0] for subject in empty):
        fixes.append("set data.cross_boundaries=true")
    if len(empty) < len(cohort.subjects):
        fixes.append("leave them out with data.skip_bad=true")
    listed = ", ".join(s.id for s in empty[:5]) + (", ..." if len(empty) > 5 else "")
    raise EegadError(
        f"data.window={data.window:g} s is longer than every unbroken stretch in the recordings "
        f"of {len(empty)} of {len(cohort.subjects)} subjects ({listed}). {', or '.join(fixes)}."
    )


def _longest(subject: Subject, crossing: bool) -> int:
    cuts = () if crossing else subject.boundaries
    return max((b - a for a, b in stretches(subject.segments, cuts)), default=0)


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
