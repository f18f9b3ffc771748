"""Bipolar derivations, solved back to the signal at each electrode."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from eegad.datasets import electrodes
from eegad.errors import EegadError
from eegad.preprocessing.names import EARS, STANDARD, identity

_STANDARD = set(map(identity, STANDARD))


def needs_solving(labels: Sequence[str]) -> bool:
    """Whether these are chains, or sites against either ear with a channel that links the ears."""
    if electrodes.is_bipolar(labels):
        return True
    pairs, sites = electrodes.derivations(labels), electrodes.sites(labels)
    ears = references(labels)
    linked = any(set(pair) == ears for pair in pairs.values())
    return len(ears) == 2 and linked and set(sites) <= set(pairs)


def references(labels: Sequence[str]) -> set[str]:
    """The electrodes that the labels of scalp sites name as their reference."""
    pairs = electrodes.derivations(labels)
    return {pairs[index][1] for index in electrodes.sites(labels) if index in pairs}


def solve(labels: Sequence[str], good: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The electrodes, and the `(electrodes, labels)` matrix that gives each against the average of
    those on the scalp. Where chains form a loop, it is the least-squares solution."""
    stated = electrodes.derivations(labels)
    pairs = {index: pair for index, pair in stated.items() if good[index]}
    spelt = {identity(name): name for pair in pairs.values() for name in pair}
    columns = {key: column for column, key in enumerate(spelt)}
    incidence = np.zeros((len(labels), len(columns)))
    for row, (plus, minus) in pairs.items():
        incidence[row, [columns[identity(plus)], columns[identity(minus)]]] = 1, -1
    groups = connected_components(np.abs(incidence.T @ incidence), directed=False)[1]
    needed = {groups[column] for key, column in columns.items() if key in _STANDARD} or set(groups)
    names = np.array(list(spelt.values()))
    if len(needed) != 1:
        dead = [labels[index] for index in stated if index not in pairs]
        raise _disconnected([names[groups == group].tolist() for group in sorted(needed)], dead)
    kept = groups == needed.pop()
    used = np.abs(incidence[:, kept]).any(1)
    matrix = np.zeros((kept.sum(), len(labels)))
    matrix[:, used] = np.linalg.pinv(incidence[np.ix_(used, kept)])
    on_scalp = ~np.isin(names[kept], EARS)
    return names[kept].tolist(), matrix - matrix[on_scalp].mean(0)


def _disconnected(chains: list[list[str]], dead: list[str]) -> EegadError:
    groups = "; ".join(" ".join(chain) for chain in chains[:4]) + "; ..." * (len(chains) > 4)
    without = f" without the unusable {', '.join(dead)}" if dead else ""
    return EegadError(
        f"Its channels are bipolar derivations whose chains do not connect{without} ({groups}), so "
        "they do not give the signal at each site. Export it against one common reference, or with "
        "a transverse chain such as T3-C3, C3-Cz, Cz-C4, C4-T4."
    )
