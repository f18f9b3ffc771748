"""DTCA-Net's rankings: how often a channel or connection is among a subject's strongest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np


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


def rank_channels(dpte: np.ndarray, channels: Sequence[str], top: int) -> dict[str, Ranking]:
    """The `sources`, `targets` and `connections` of `(subjects, bands, source, target)`."""
    singles, others = [(name,) for name in channels], len(channels) - 1
    pairs = dpte[..., ~np.eye(len(channels), dtype=bool)]
    return {
        "sources": _rank(singles, dpte.sum(-1) / others, top),
        "targets": _rank(singles, dpte.sum(-2) / others, top),
        "connections": _rank(list(permutations(channels, 2)), pairs, top),
    }


def chosen_channels(connections: Ranking, top: int) -> list[str]:
    """The channels of the `top` connections, in order of first appearance."""
    return list(dict.fromkeys(name for pair in connections.items[:top] for name in pair))


def _rank(items: Sequence[tuple[str, ...]], values: np.ndarray, top: int) -> Ranking:
    places = np.argsort(-values, kind="stable").argsort()
    hits, strength = np.moveaxis(places < top, -1, 0), values.mean((0, 1))
    order = np.lexsort([-strength, -hits.sum((1, 2))])
    return Ranking([items[index] for index in order], hits[order], strength[order])
