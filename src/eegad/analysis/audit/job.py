"""Running every check on a cohort."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from eegad.analysis.audit.demography import describe_people
from eegad.analysis.audit.duplicates import check_duplicates
from eegad.analysis.audit.evaluation import check_permutation, check_window_split
from eegad.analysis.audit.outliers import check_outliers
from eegad.analysis.audit.people import People
from eegad.analysis.audit.permuted import check_channels
from eegad.analysis.audit.profiles import SOURCE_FREQS, Profile, profile, source_spectrum
from eegad.analysis.audit.result import Audit, some
from eegad.analysis.audit.settings import AuditSettings
from eegad.analysis.audit.shortcuts import check_shortcuts
from eegad.data.cohort import Cohort
from eegad.data.cohort_loader import CohortListing, list_cohort, prepare_cohort
from eegad.data.windows import subject_starts
from eegad.errors import EegadError
from eegad.plugins import import_modules
from eegad.provenance.reuse import Reuse

_WINDOW_SECONDS = (4.0, 2.0, 1.0)
_UNLABELLED = "unlabelled"


def audit(cfg: Mapping[str, Any]) -> Audit:
    """Audit the cohort of `conf/audit.yaml`. Without labels, only the signals are checked."""
    settings = AuditSettings.parse(cfg)
    permutations, alpha, seed = settings.permutations, settings.alpha, settings.seed
    import_modules(settings.imports)
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(settings.data.plain(), settings.paths.cache, labelled=False, reuse=reuse)
    cohort = prepare_cohort(listed)
    seconds = _window_seconds(cohort)
    profiles = _profiles(listed, cohort, round(seconds * cohort.sfreq))
    people = People.of(profiles)
    checks = [
        check_duplicates(profiles),
        check_outliers(profiles, alpha),
        check_channels(profiles, cohort.channels),
        *check_shortcuts(people, permutations, alpha, seed),
        check_permutation(people, permutations, alpha, seed),
        check_window_split(people, seconds, seed),
    ]
    persons = dict.fromkeys((s.label or _UNLABELLED, s.person) for s in cohort.subjects)
    return Audit(
        list(cohort.datasets),
        len(cohort.subjects),
        dict(Counter(label for label, _ in persons)),
        cohort.simulated,
        seed,
        checks,
        cohort.notes + reuse.notes + _left_out(cohort, profiles, people, seconds),
        SOURCE_FREQS.tolist(),
        _class_spectra(profiles),
        describe_people(cohort, people, settings.split, seed),
    )


def _window_seconds(cohort: Cohort) -> float:
    """The longest window of which nearly every subject has two."""
    for seconds in _WINDOW_SECONDS:
        size = round(seconds * cohort.sfreq)
        if np.mean([len(subject_starts(s, size, size)) > 1 for s in cohort.subjects]) >= 0.95:
            break
    return seconds


def _profiles(listed: CohortListing, cohort: Cohort, n_times: int) -> list[Profile]:
    subjects = [s for s in cohort.subjects if len(subject_starts(s, n_times, n_times))]
    if not subjects or cohort.sfreq < 32:
        raise EegadError(
            "The audit needs a second of unbroken signal per subject, and "
            "data.preprocessing.sfreq of 32 Hz or more."
        )
    profiles = []
    for subject in tqdm(subjects, "Measuring", unit="subject", leave=False, disable=None):
        settings = listed.settings(subject.dataset) | {"channels": cohort.channels}
        source = source_spectrum(listed.entries[subject.id].recordings, settings)
        profiles.append(profile(subject, cohort.sfreq, n_times, source))
    return profiles


def _left_out(
    cohort: Cohort, profiles: Sequence[Profile], people: People, seconds: float
) -> list[str]:
    measured = {profile.subject.id for profile in profiles}
    probed = {profile.subject.id for group in people.members for profile in group}
    notes = []
    if short := [s.id for s in cohort.subjects if s.id not in measured]:
        notes.append(f"Not checked, for lack of {seconds:g} s of unbroken signal: {some(short)}.")
    if probed and (rest := sorted(measured - probed)):
        notes.append(
            f"Left out of the checks that use labels, for having none, two, or that of a very "
            f"small class: {some(rest)}."
        )
    return notes


def _class_spectra(profiles: Sequence[Profile]) -> dict[str, list[float | None]]:
    by_class: dict[str, list[np.ndarray]] = {}
    for item in profiles:
        by_class.setdefault(item.subject.label or _UNLABELLED, []).append(item.source)
    # A frequency that most of a class lacks would show the few who have it as if they were all.
    return {
        label: [
            round(float(np.nanmedian(column)), 3) if np.isfinite(column).mean() > 0.5 else None
            for column in np.transpose(spectra)
        ]
        for label, spectra in by_class.items()
    }
