"""Who is one person, by their sources and their signals, and which classes a task has."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegad.data.cohort import Member, Subject
from eegad.datasets.labels import OTHER, canonical_label
from eegad.errors import EegadError

_FIRST = ("HC", "AD", "DEM", "FTD", "MCI")  # controls are class 0, as in the papers


def traits(subject: Subject) -> dict[str, Any]:
    """The columns that subjects.csv and people.csv have about a person; None where unknown."""
    return {key: subject.info.get(key) for key in ("age", "sex", "mmse", "site")}


def people_rows(subjects: Iterable[Subject]) -> list[dict[str, Any]]:
    """The content of people.csv."""
    return [
        {"dataset": s.dataset, "subject": s.name, "person": s.person, "label": s.label} | traits(s)
        for s in subjects
    ]


def join_by_content(
    roster: Sequence[Member], signatures: Mapping[str, Iterable[str]]
) -> tuple[list[Member], list[str]]:
    """Make members who share a signature one person, named after the first in the roster.

    `signatures` are by member id. Also returns a note on what was joined, if anything was.
    """
    order = {person: i for i, person in enumerate(dict.fromkeys(m.person for m in roster))}
    parent = {person: person for person in order}

    def root(person: str) -> str:
        while parent[person] != person:
            person = parent[person]
        return person

    owner: dict[str, str] = {}
    for member in roster:
        for signature in signatures.get(member.id, ()):
            pair = root(owner.setdefault(signature, member.person)), root(member.person)
            first, second = sorted(pair, key=order.__getitem__)
            parent[second] = first
    joined = [replace(member, person=root(member.person)) for member in roster]
    grown = {root(person) for person in parent if parent[person] != person}
    groups = [
        " = ".join(m.id for m in group) for p, group in _by_person(joined).items() if p in grown
    ]
    note = f"Subjects with identical signals count as one person: {'; '.join(groups)}."
    return joined, [note] if groups else []


def label_conflicts(members: Iterable[Member]) -> dict[str, str]:
    """A message for each person whose members have different labels."""
    return {
        person: (
            f"{' and '.join(f'{m.id} ({m.label})' for m in group)} are one person, by their "
            "source or their identical signals, and have different labels. Correct the labels or "
            "remove the copy."
        )
        for person, group in _by_person(m for m in members if m.label is not None).items()
        if len({member.label for member in group}) > 1
    }


def _by_person(members: Iterable[Member]) -> dict[str, list[Member]]:
    groups: dict[str, list[Member]] = {}
    for member in members:
        groups.setdefault(member.person, []).append(member)
    return groups


def choose_classes(wanted: Any, roster: Sequence[Member], labelled: bool) -> list[str]:
    """`data.classes` in the labels' own spelling, or else every label found but OTHER."""
    counts = Counter(member.label for member in roster if member.label is not None)
    found = sorted(counts, key=lambda c: (_FIRST.index(c) if c in _FIRST else len(_FIRST), c))
    have = ", ".join(f"{label} ({counts[label]})" for label in found) or "no labels"
    classes = [label for label in found if not (labelled and label == OTHER)]
    if wanted:
        spelling = {canonical_label(label): label for label in found}
        names = [str(name) for name in (wanted if isinstance(wanted, list | tuple) else [wanted])]
        classes = [
            name if name in counts else spelling.get(canonical_label(name), name) for name in names
        ]
        if unknown := [name for name in classes if name not in counts]:
            raise EegadError(
                f"data.classes names {', '.join(unknown)}, and no usable subject has that label. "
                f"The data has {have}: choose from those."
            )
        if len(set(classes)) < len(classes):
            raise EegadError(f"data.classes=[{','.join(names)}] names a class twice. Remove one.")
    if labelled and len(classes) < 2:
        fix = (
            "Name two or more in data.classes"
            if len(found) > 1
            else "Add subjects of another class"
        )
        raise EegadError(f"A task needs at least two classes. The data has {have}. {fix}.")
    return classes
