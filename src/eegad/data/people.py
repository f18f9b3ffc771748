"""Who is one person: by what the sources say, and by the signals themselves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegad.data.cohort import Member, Subject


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
