"""The controls that change a prepared cohort: matching, permuted labels and shorter signals.

None of them reads a signal. Each adds a note, and extends the cohort's fingerprint after a `+`, so
that a report still sees which runs began with the same data.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

from eegad.config.blocks import DataSettings
from eegad.data.cohort import Cohort, Member, Subject
from eegad.data.matching import CALIPER, MEAN_GAP, Candidate, largest_match
from eegad.data.sites import site_names
from eegad.data.windows import SECONDS_USED, first_samples, window_shape
from eegad.errors import EegadError
from eegad.provenance.hashes import digest

M = TypeVar("M", bound=Member)
_FEWEST_MATCHED = 2  # people of each class
_ADD_COLUMN = "Add a column `{}` to the manifest or participants table"


class Person(NamedTuple):
    person: str
    label: str | None
    age: float | None
    sex: str | None
    site: str | None


def controlled(cohort: Cohort, data: DataSettings) -> Cohort:
    """The cohort under `data.match`, `data.permute` and `data.max_seconds`. People are matched by
    their true labels, so a permuted run has the people of the run that it tests."""
    if data.match:
        cohort = matched(cohort, data.match)
    if data.permute is not None:
        cohort = permuted(cohort, data.permute)
    return shortened(cohort, data)


def refuse_controls(data: DataSettings, command: str, *options: str) -> None:
    """Refuse those of the `options` that are set, for a command that cannot honour them."""
    if given := [f"data.{name}" for name in options if getattr(data, name) not in (None, ())]:
        raise EegadError(
            f"`eegad {command}` cannot use {' or '.join(given)}. Remove it here, and give it to "
            "`eegad train`"
            + ", which pretrains with pretraining.objective=..." * (command == "pretrain")
            + "."
        )


def _changed(cohort: Cohort, mark: object, notes: Iterable[str], **values: Any) -> Cohort:
    fingerprint = f"{cohort.fingerprint}+{digest(mark)}"
    return replace(cohort, fingerprint=fingerprint, notes=[*cohort.notes, *notes], **values)


# data.match


def matched(cohort: Cohort, on: Sequence[str]) -> Cohort:
    """The largest subset whose classes are matched `on` any of age, sex and site."""
    option = f"data.match=[{','.join(on)}]"
    if len(cohort.classes) < 2:
        raise EegadError(f"{option} needs two or more classes. Label the subjects, or remove it.")
    people = [person for person in _people(cohort) if person.label in cohort.classes]
    for trait in on:
        if all(getattr(person, trait) is None for person in people) and (
            trait != "site" or len(cohort.datasets) < 2
        ):
            raise EegadError(
                f"{option} needs each person's {trait}, and the data gives none. "
                f"{_ADD_COLUMN.format(trait)}, or take {trait} out of data.match."
            )
    candidates = _candidates(cohort, people, on)
    kept = largest_match(candidates, cohort.classes)
    size, unknown = len(kept) // len(cohort.classes), len(people) - len(candidates)
    lacking = f" {unknown} people lack a value to match on." * bool(unknown)
    if size < _FEWEST_MATCHED:
        raise EegadError(
            f"{option} leaves {size} people in each class, which is too few: the classes hardly "
            f"overlap ({_described(people, cohort.classes, on)}).{lacking} Match on less, or add "
            "people who are alike."
        )
    gone = [subject for subject in cohort.subjects if subject.person not in kept]
    ages = f" Partners are within {CALIPER} years, and the means within {MEAN_GAP}." * ("age" in on)
    left = _described([person for person in people if person.person in kept], cohort.classes, on)
    note = f"The classes are matched on {' and '.join(on)}: {left}.{ages}{lacking} "
    note += (
        f"{len(gone)} subjects are left out by matching: {', '.join(s.id for s in gone)}."
        if gone
        else "Nobody is left out."
    )
    subjects, ids = [s for s in cohort.subjects if s.person in kept], {s.id for s in gone}
    roster = [member for member in cohort.roster if member.id not in ids]
    mark = ["match", sorted(on), sorted(kept)]
    return _changed(cohort, mark, [note], subjects=subjects, roster=roster)


def _people(cohort: Cohort) -> list[Person]:
    """Each person once, with the mean age of their subjects."""
    subjects, people = defaultdict(list), []
    for subject in cohort.subjects:
        subjects[subject.person].append(subject)
    for person, own in subjects.items():
        ages, sexes, sites = (
            [s.info[key] for s in own if s.info.get(key) is not None]
            for key in ("age", "sex", "site")
        )
        age = fmean(ages) if ages else None
        sex, site = min(sexes, default=None), min(sites, default=None)
        people.append(Person(person, own[0].label, age, sex, site))
    return people


def _candidates(cohort: Cohort, people: Sequence[Person], on: Sequence[str]) -> list[Candidate]:
    """Those who have every trait that is matched on."""
    places, found = _places(cohort.subjects), []
    for person in people:
        traits: dict[str, Any] = {
            "age": None if person.age is None else round(person.age),
            "sex": person.sex,
            "site": repr(places[person.person]),
        }
        if all(traits[name] is not None for name in on):
            found.append(Candidate(person.person, str(person.label), **{n: traits[n] for n in on}))
    return found


def _described(people: Sequence[Person], classes: Sequence[str], on: Sequence[str]) -> str:
    parts = []
    for label in classes:
        own = [person for person in people if person.label == label]
        words = f"{len(own)} {label}"
        if "age" in on and (ages := [p.age for p in own if p.age is not None]):
            words += f", mean age {fmean(ages):.1f}"
        if "sex" in on:
            words += f", {sum(p.sex == 'F' for p in own)} female"
        parts.append(words)
    return "; ".join(parts)


def _places(members: Sequence[Member]) -> dict[str, tuple[str, ...]]:
    """Each person's datasets and sites."""
    site_of, places = site_names(members), defaultdict(set)
    for member in members:
        places[member.person].add(site_of[member.id])
    return {person: tuple(sorted(own)) for person, own in places.items()}


# data.permute


def permuted(cohort: Cohort, seed: int) -> Cohort:
    """The task's labels shuffled over its people, within each dataset and site."""
    members = [subject for subject in cohort.subjects if subject.label in cohort.classes]
    label = shuffled_labels(members, seed)
    note = (
        f"Warning: the labels are permuted (data.permute={seed}), over people within each dataset "
        "and site. The scores show what chance gives, and the model is of no use on patients."
    )
    subjects = relabelled(cohort.subjects, {m.id: label[m.person] for m in members})
    roster = relabelled(cohort.roster, {m.id: label[m.person] for m in members})
    return _changed(cohort, ["permute", seed, label], [note], subjects=subjects, roster=roster)


def shuffled_labels(members: Sequence[Member], seed: int) -> dict[str, str]:
    """A label for each person. Labels move only among people who were recorded at the same places,
    so whatever a site says about the label is also there under permutation."""
    true = {member.person: str(member.label) for member in members}
    blocks = defaultdict(list)
    for person, places in sorted(_places(members).items()):
        blocks[places].append(person)
    if all(len({true[person] for person in people}) < 2 for people in blocks.values()):
        raise EegadError(
            "data.permute shuffles labels within each dataset and site, and each of those has only "
            "one class. The site alone gives the label, so no test could tell the two apart. Add a "
            "site that has two classes."
        )
    shuffled: dict[str, str] = {}
    for places, people in blocks.items():
        labels = [true[person] for person in people]
        random.Random(f"permute/{seed}/{places}").shuffle(labels)
        shuffled |= zip(people, labels, strict=True)
    return shuffled


def relabelled(members: Iterable[M], labels: Mapping[str, str | None]) -> list[M]:
    """The members, with the `labels` that are given by id."""
    return [replace(member, label=labels.get(member.id, member.label)) for member in members]


# data.max_seconds


def shortened(cohort: Cohort, data: DataSettings) -> Cohort:
    """Each subject with only their first `data.max_seconds` of usable signal. A stretch that is
    shorter than a window is not usable, so everyone who had a window still has one."""
    if data.max_seconds is None:
        return cohort
    n_times = window_shape(data.window, data.overlap, cohort.sfreq)[0]
    limit, subjects, short = round(data.max_seconds * cohort.sfreq), [], 0
    for subject in cohort.subjects:
        cuts = () if data.cross_boundaries else subject.boundaries
        segments = first_samples(subject.segments, cuts, limit, n_times)
        used = sum(stop - start for start, stop in segments)
        quality = subject.quality | {SECONDS_USED: used / cohort.sfreq}
        subjects.append(replace(subject, segments=segments, quality=quality))
        short += used < limit
    note = f"Only each subject's first usable {data.max_seconds:g} s are used (data.max_seconds)."
    note += f" {short} of {len(subjects)} subjects have less." * bool(short)
    return _changed(cohort, ["max_seconds", limit], [note], subjects=subjects)


# A model of people's traits


def with_traits(cohort: Cohort, traits: Sequence[str]) -> Cohort:
    """The cohort for a model that reads these traits, which then count in the fingerprint. Anyone
    who lacks a value stays, so that the people are those of a model of the EEG."""
    notes = []
    for trait in traits:
        lacking = [subject for subject in cohort.subjects if subject.info.get(trait) is None]
        if len(lacking) == len(cohort.subjects) and (trait == "age" or len(traits) == 1):
            other = ", or set model.inputs=[sex]" * (len(traits) > 1)
            raise EegadError(
                f"model=demographics needs people's {trait}, and the data gives none. "
                f"{_ADD_COLUMN.format(trait)}{other}."
            )
        notes += [_lacking_note(trait, lacking, len(cohort.subjects))] if lacking else []
    values = [[subject.info.get(trait) for trait in traits] for subject in cohort.subjects]
    return _changed(cohort, ["traits", values], notes)


def _lacking_note(trait: str, lacking: Sequence[Subject], total: int) -> str:
    if len(lacking) == total:
        return f"The data gives nobody's {trait}, so the demographics model does without it."
    return (
        f"Warning: {len(lacking)} of {total} subjects have no {trait}, and get the training "
        "people's mean. That weakens the demographics model, and flatters a gain over it."
    )
