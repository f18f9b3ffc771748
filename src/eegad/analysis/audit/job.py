"""Running every check on a cohort."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from tqdm import tqdm

from eegad.analysis.audit.label_checks import (
    SHORTCUTS,
    check_permutation,
    check_shortcuts,
    check_window_split,
)
from eegad.analysis.audit.probe import People, held_out_scores
from eegad.analysis.audit.profiles import SOURCE_FREQS, Profile, profile, source_spectrum
from eegad.analysis.audit.result import Audit, Demography, some
from eegad.analysis.audit.signal_checks import (
    check_channels,
    check_duplicates,
    check_outliers,
    check_repeats,
)
from eegad.config.blocks import SplitSettings
from eegad.config.jobs import CommandSettings
from eegad.config.plugins import import_modules
from eegad.config.schema import Whole, expecting
from eegad.data.cohort import Cohort
from eegad.data.cohort_loader import CohortListing, list_cohort, prepare_cohort
from eegad.data.controls import controlled, refuse_controls
from eegad.data.people import people_rows
from eegad.data.splits import SIDES, make_folds
from eegad.data.windows import subject_starts
from eegad.errors import EegadError
from eegad.evaluation.balance import Person, differences, each_once
from eegad.evaluation.scores import positive_class
from eegad.evaluation.subgroups import Subgroup, subgroup_scores
from eegad.evaluation.voting import SubjectResults
from eegad.provenance.reuse import Reuse

_MAX_PERMUTATIONS = 100_000
_RELEASED_SHORTCUTS = 6  # the permutations that were enough for these are still accepted
_WINDOW_SECONDS = (4.0, 2.0, 1.0)
_UNLABELLED = "unlabelled"


class AuditSettings(CommandSettings):
    """The options of `eegad audit`."""

    permutations: Annotated[Whole, expecting("a whole number")] = 999
    alpha: Annotated[
        float, Field(strict=True, ge=0.001, lt=1), expecting("a probability from 0.001 to under 1")
    ] = 0.05
    split: SplitSettings | None = None

    @model_validator(mode="after")
    def _check_permutations(self) -> Self:
        fewest = math.ceil(_RELEASED_SHORTCUTS / self.alpha)
        if not fewest <= self.permutations <= _MAX_PERMUTATIONS:
            raise EegadError(
                f"permutations={self.permutations} must be a whole number from {fewest} to "
                f"{_MAX_PERMUTATIONS} at alpha={self.alpha}."
            )
        return self


def audit(cfg: Mapping[str, Any]) -> Audit:
    """Audit the cohort of `conf/audit.yaml`. Without labels, only the signals are checked."""
    settings = AuditSettings.parse(cfg)
    refuse_controls(settings.data, "audit", "permute", "max_seconds")
    alpha, seed = settings.alpha, settings.seed
    # With fewer, no p could be low enough.
    permutations = max(settings.permutations, math.ceil(len(SHORTCUTS) / alpha))
    raised = [f"permutations was raised to {permutations}, the fewest that can reach {alpha=}."]
    import_modules(settings.imports)
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(settings.data.plain(), settings.paths.cache, labelled=False, reuse=reuse)
    listed.notes += settings.option_notes
    cohort = controlled(prepare_cohort(listed), settings.data)
    seconds = _window_seconds(cohort)
    profiles = _profiles(listed, cohort, round(seconds * cohort.sfreq))
    people = People.of(profiles)
    checks = [
        check_duplicates(profiles),
        check_repeats(cohort),
        check_outliers(profiles, alpha),
        check_channels(profiles, cohort.channels),
        *check_shortcuts(people, permutations, alpha, seed),
        check_permutation(people, permutations, alpha, seed),
        check_window_split(people, seconds, seed),
    ]
    notes = cohort.notes + reuse.notes + _notes_on_left_out(cohort, profiles, people, seconds)
    persons = dict.fromkeys((s.label or _UNLABELLED, s.person) for s in cohort.subjects)
    return Audit(
        list(cohort.datasets),
        len(cohort.subjects),
        dict(Counter(label for label, _ in persons)),
        cohort.simulated,
        seed,
        checks,
        notes + raised * (permutations > settings.permutations),
        SOURCE_FREQS.tolist(),
        _class_spectra(profiles),
        _describe_people(cohort, people, settings.split, seed, settings.data.positive),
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


def _notes_on_left_out(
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


def _describe_people(
    cohort: Cohort, probed: People, split: SplitSettings | None, seed: int, wanted: str | None
) -> Demography:
    """Who is in the cohort, and whether the probe of the spectra serves all of them alike."""
    subjects = [Person.of(row) for row in people_rows(cohort.subjects)]
    people = each_once(subjects)
    between = differences([[p for p in people if p.label == name] for name in cohort.classes])
    positive = cohort.classes[positive_class(cohort.classes, wanted)] if cohort.classes else None
    groups = _subgroups(probed, people, seed, positive)
    found = Demography(subjects, cohort.classes, between, groups, positive=positive)
    if split is None:
        return found
    try:
        published = {name: cfg.get("fixed") for name, cfg in cohort.datasets.items()}
        folds = make_folds(split, cohort.roster, cohort.classes, seed, published)
    except EegadError as error:  # the other checks need no split
        return replace(found, about_split=f"There is no table by split. {error}")
    sides = [{s: list(getattr(fold, s)) for s in SIDES} for fold in folds if not fold.repeat]
    about = f"As eegad train would split them with split={split.name} seed={seed}."
    return replace(found, split=sides, about_split=about)


def _subgroups(
    probed: People, people: list[Person], seed: int, positive: str | None
) -> list[Subgroup]:
    if not probed.members:
        return []
    by_person = {person.person: person for person in people}
    members = [by_person[group[0].subject.person] for group in probed.members]
    labels, classes = probed.labels(), sorted({str(member.label) for member in members})
    repeats = []
    for scores in held_out_scores(probed.spectra(), labels, seed):
        decided = scores.argmax(1)
        votes = np.eye(len(classes))[decided]
        repeats.append(SubjectResults(np.arange(len(labels)), labels, decided, scores, votes))
    found = subgroup_scores(
        repeats, members, positive_class(classes, positive if positive in classes else None)
    )
    # The probe decides about people, and not about windows.
    return [
        replace(g, scores={k: v for k, v in g.scores.items() if "sample" not in k}) for g in found
    ]
