"""Choosing channels on a few people, whom training then leaves out.

The rankings are DTCA-Net's: how often a channel or connection is among a subject's strongest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
from tqdm import tqdm

from eegad.config.jobs import CommandSettings
from eegad.config.plugins import import_modules
from eegad.config.schema import OneOrMore
from eegad.data.cohort import Member, Subject
from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.data.controls import refuse_controls
from eegad.data.feature_rows import cached_features
from eegad.errors import EegadError
from eegad.features.dtca import WINDOW_SECONDS, MeanDPTE, pte_starts, require_dyadic
from eegad.provenance.reuse import Reuse


class ChannelSettings(CommandSettings):
    per_class: OneOrMore = 5
    subjects: list[str | int] | str | int | None = None
    top: OneOrMore = 5


@dataclass(frozen=True)
class Ranking:
    """Items from best to worst: by hits, then by strength.

    An item is one channel or a (source, target) pair. `hits[item, subject, band]` says whether it
    was among the top there, and `strength` is its mean dPTE.
    """

    items: list[tuple[str, ...]]
    hits: np.ndarray
    strength: np.ndarray

    @property
    def totals(self) -> np.ndarray:
        return self.hits.sum((1, 2))


@dataclass(frozen=True)
class Selection:
    """The `rankings` of `rank_channels` on `subjects`, and the `channels` that they lead to."""

    subjects: list[Subject]
    classes: list[str]
    rankings: dict[str, Ranking]
    channels: list[str]
    top: int
    notes: list[str]


def select_channels(cfg: Mapping[str, Any]) -> Selection:
    """`cfg` comes from `compose("channels", overrides)`. Only the selection set is prepared."""
    settings = ChannelSettings.parse(cfg)
    refuse_controls(settings.data, "channels", "match", "permute", "max_seconds")
    import_modules(settings.imports)
    if isinstance(sfreq := settings.data.preprocessing.get("sfreq"), int | float):
        require_dyadic(sfreq)
    listed = list_cohort(
        settings.data.given(), settings.paths.cache, reuse=Reuse(keep=settings.resume == "any")
    )
    members = listed.members()
    if settings.subjects is None:
        chosen = _first_people(members, listed.classes, settings.per_class)
    else:
        chosen = _named(members, settings.subjects)
    any_classes = {**listed.data, "classes": None}  # a named set may lack a class
    cohort = prepare_cohort(replace(listed, roster=chosen, data=any_classes, labelled=False))
    if settings.top >= len(cohort.channels):
        raise EegadError(
            f"top={settings.top} would take every one of {len(cohort.channels)} channels. Lower it."
        )
    shown = tqdm(cohort.subjects, "dPTE", leave=False, delay=3, disable=None)
    dpte = np.stack([subject_dpte(subject, cohort.sfreq) for subject in shown])
    rankings = rank_channels(dpte, cohort.channels, settings.top)
    people = {member.person for member in chosen}
    left = {member.label for member in members if member.person not in people}
    notes = [
        *settings.option_notes,
        *cohort.notes,
        *(f"Nobody in {name} is left for training." for name in listed.classes if name not in left),
    ]
    channels = chosen_channels(rankings["connections"], settings.top)
    return Selection(cohort.subjects, listed.classes, rankings, channels, settings.top, notes)


def _first_people(members: Sequence[Member], classes: Sequence[str], count: int) -> list[Member]:
    first: dict[str, Member] = {}
    for member in members:
        first.setdefault(member.person, member)
    groups = [[member for member in first.values() if member.label == name] for name in classes]
    return [member for group in groups for member in group[:count]]


def _named(members: Sequence[Member], names: object) -> list[Member]:
    if not (isinstance(names, list) and names):
        raise EegadError(f"subjects={names} is not a list. Write it like [{members[0].name}].")
    chosen = []
    for name in map(str, names):
        found = [member for member in members if name in (member.id, member.name)]
        if len(found) != 1:
            problem = "is in several datasets" if found else "is not among the task's subjects"
            raise EegadError(
                f"subjects names {name}, who {problem}. Write it like {members[0].id}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def subject_dpte(subject: Subject, sfreq: float) -> np.ndarray:
    """The mean `(bands, source, target)` over every 10 s estimate of the subject's signal.

    Each continuous stretch is transformed whole, with one delay and bin width per band.
    """
    counts = {(a, b): len(pte_starts(b - a, sfreq)) for a, b in subject.segments}
    usable = {stretch: count for stretch, count in counts.items() if count}
    if not usable:
        raise EegadError(
            f"{subject.id} has no continuous {WINDOW_SECONDS:g} s, which dPTE needs. "
            "Name other people in subjects=[...]."
        )
    means = [cached_features(subject, MeanDPTE(sfreq), np.array([a]), b - a)[0] for a, b in usable]
    return np.average(means, 0, list(usable.values()))


def rank_channels(dpte: np.ndarray, channels: Sequence[str], top: int) -> dict[str, Ranking]:
    """The `sources`, `targets` and `connections` of `(subjects, bands, source, target)`."""
    singles, others = [(name,) for name in channels], len(channels) - 1
    pairs = dpte[..., ~np.eye(len(channels), dtype=bool)]
    return {
        "sources": _rank(singles, dpte.sum(-1) / others, top),
        "targets": _rank(singles, dpte.sum(-2) / others, top),
        "connections": _rank(list(permutations(channels, 2)), pairs, top),
    }


def _rank(items: Sequence[tuple[str, ...]], values: np.ndarray, top: int) -> Ranking:
    places = np.argsort(-values, kind="stable").argsort()
    hits, strength = np.moveaxis(places < top, -1, 0), values.mean((0, 1))
    order = np.lexsort([-strength, -hits.sum((1, 2))])
    return Ranking([items[index] for index in order], hits[order], strength[order])


def chosen_channels(connections: Ranking, top: int) -> list[str]:
    """The channels of the `top` connections, in order of first appearance."""
    return list(dict.fromkeys(name for pair in connections.items[:top] for name in pair))
