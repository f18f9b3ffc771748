"""Narrowing a cohort to the people that a job can use, and splitting it."""

from collections.abc import Iterable
from dataclasses import replace

from eegad.data.cohort import Cohort, Subject
from eegad.data.cohort_loader import CohortListing
from eegad.data.splits import Fold, make_folds
from eegad.data.windows import stretches, subject_starts, window_shape
from eegad.errors import EegadError
from eegad.settings.data import DataSettings
from eegad.settings.split import SplitSettings


def split_cohort(split: SplitSettings, cohort: Cohort | CohortListing, seed: int) -> list[Fold]:
    published = {name: data.get("fixed") for name, data in cohort.datasets.items()}
    return make_folds(split, cohort.roster, cohort.classes, seed, published)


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
