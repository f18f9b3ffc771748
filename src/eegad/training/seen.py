"""Whom a checkpoint has seen, so that nobody is tested by a model that trained on them."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from eegad.data.cohort import Member, Subject
from eegad.errors import EegadError


def remember(members: Iterable[Member]) -> list[dict[str, Any]]:
    return [
        {"id": m.id, "person": m.person, "signatures": list(getattr(m, "signatures", ()))}
        for m in members
    ]


def already_seen(seen: Iterable[Mapping[str, Any]], subjects: Iterable[Subject]) -> list[str]:
    """The ids of subjects that match by name, by person or by a recording's content."""
    marks = {mark for one in seen for mark in (one["id"], one["person"], *one["signatures"])}
    return [s.id for s in subjects if marks & {s.id, s.person, *s.signatures}]


def admit_seen(ids: list[str], source: Path, allowed: bool, fix: str) -> list[str]:
    """Refuse to test on seen subjects, or return the note that the report must carry."""
    if not ids:
        return []
    who = ", ".join(ids[:5]) + (", ..." if len(ids) > 5 else "")
    if not allowed:
        raise EegadError(
            f"{source} has already seen {len(ids)} of the test subjects ({who}), which would "
            f"inflate the score. {fix}, or accept it with allow_seen=true."
        )
    return [
        f"Warning: {len(ids)} test subjects were already seen in training or pretraining ({who}). "
        "The scores may be inflated, and do not describe new people."
    ]
