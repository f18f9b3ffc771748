"""From the channels of a file to the signal at each electrode.

Bipolar derivations are solved back to their electrodes. Otherwise the electrode that the recording
was made against is looked for. Against itself an electrode is zero, so a reference that is flat or
absent is known exactly; it has to be told from a dead electrode, which is interpolated.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from mne.io import BaseRaw
from scipy.sparse.csgraph import connected_components

from eegad.datasets import electrodes
from eegad.datasets.io.raws import facts_of
from eegad.errors import EegadError
from eegad.preprocessing.geometry import DOUBTFUL, Sample, check_geometry
from eegad.preprocessing.layout import MIN_SOURCES, Layout, site_positions, splines
from eegad.preprocessing.names import STANDARD, identity
from eegad.preprocessing.settings import Preprocessing

SOLVED = "bipolar"

_STANDARD_SITES = set(map(identity, STANDARD))


# Finding the reference.
_USUAL_REFERENCES = ("Cz", "Fz", "Pz")  # looked for among the absent electrodes
_LEAST_COMMON = 0.25  # the channels' mean against a typical channel; an average reference has 0.05
_LOUD = 2.0  # a channel with this many times the median SD is not interpolated from
_CZ_FAVOUR = 1.5  # where several electrodes fit, Cz is by far the commonest reference
# The most that the interpolated electrode may have of the channels' mean, and of their amplitude.
_REFERENCE_LIMITS = {"vertex": (0.7, np.inf), "flat": (0.6, 0.7), "absent": (0.5, 0.65)}


@dataclass(frozen=True)
class Wiring:
    """`matrix @ the file's EEG channels` gives the electrodes of `layout`, of which `good` can be
    used. `reference` names an electrode that was recovered as the reference, or is `SOLVED`."""

    layout: Layout
    good: np.ndarray
    matrix: np.ndarray
    reference: str | None = None
    warnings: list[str] = field(default_factory=list)


def find_wiring(
    raw: BaseRaw,
    layout: Layout,
    good: np.ndarray,
    flat: np.ndarray,
    settings: Preprocessing,
    sample: Callable[[], Sample | None],
) -> Wiring:
    """`flat` marks the channels that hold no signal at all. `sample` is called only if needed."""
    by_site = settings.channels != "native" and all(map(electrodes.canonical, settings.channels))
    if layout.bipolar and by_site:
        names, matrix = _solve_bipolar(layout.names, good)
        solved = Layout(layout.picks, names, site_positions(names), named=True)
        return Wiring(solved, np.ones(len(names), bool), matrix, SOLVED)
    if layout.bipolar:
        return Wiring(
            layout, good, np.eye(len(good)), None, ["Its channels are bipolar derivations."]
        )
    warnings = []
    if layout.origin != "names" and not check_geometry(
        layout, good, sample(), settings.nose != "auto"
    ):
        warnings.append(DOUBTFUL)
    labels = electrodes.respelt([raw.ch_names[pick] for pick in layout.picks])
    against = sorted(electrodes.references(labels)) if layout.origin == "names" else []
    if len(against) > 1:
        warnings.append(
            f"Its channels have different references ({', '.join(against)}) and no channel links "
            "them, so their difference stays in the signal."
        )
    stated = against[0] if len(against) == 1 else facts_of(raw).reference
    extended, index = _find_reference(
        layout, good, flat, stated, settings.recorded_reference, sample
    )
    matrix, usable = np.eye(len(extended.names), len(good)), np.resize(good, len(extended.names))
    if index is None:
        if (
            (vertex := layout.index("Cz")) is not None
            and flat[vertex]
            and settings.recorded_reference
        ):
            warnings.append(
                "Cz is flat, but the other channels do not look recorded against it, so it was "
                "interpolated. If they were, set data.preprocessing.recorded_reference=Cz."
            )
        return Wiring(layout, good, matrix, None, warnings)
    matrix[index], usable[index] = 0, True
    return Wiring(extended, usable, matrix, extended.names[index], warnings)


def _solve_bipolar(labels: Sequence[str], good: np.ndarray) -> tuple[list[str], np.ndarray]:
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
    needed = {groups[column] for key, column in columns.items() if key in _STANDARD_SITES} or set(
        groups
    )
    names = np.array(list(spelt.values()))
    if len(needed) != 1:
        dead = [labels[index] for index in stated if index not in pairs]
        raise _disconnected([names[groups == group].tolist() for group in sorted(needed)], dead)
    kept = groups == needed.pop()
    used = np.abs(incidence[:, kept]).any(1)
    matrix = np.zeros((kept.sum(), len(labels)))
    matrix[:, used] = np.linalg.pinv(incidence[np.ix_(used, kept)])
    on_scalp = ~np.isin(names[kept], electrodes.EARS)
    return names[kept].tolist(), matrix - matrix[on_scalp].mean(0)


def _disconnected(chains: list[list[str]], dead: list[str]) -> EegadError:
    groups = "; ".join(" ".join(chain) for chain in chains[:4]) + "; ..." * (len(chains) > 4)
    without = f" without the unusable {', '.join(dead)}" if dead else ""
    return EegadError(
        f"Its channels are bipolar derivations whose chains do not connect{without} ({groups}), so "
        "they do not give the signal at each site. Export it against one common reference, or with "
        "a transverse chain such as T3-C3, C3-Cz, Cz-C4, C4-T4."
    )


def _find_reference(
    layout: Layout,
    good: np.ndarray,
    flat: np.ndarray,
    stated: str | None,
    chosen: str | None,
    sample: Callable[[], Sample | None],
) -> tuple[Layout, int | None]:
    """The layout, with the reference added at its end if it was absent, and the reference's index.

    `stated` is what the file says, and is believed unless the signals have since been given another
    reference. `chosen` is `data.preprocessing.recorded_reference`.
    """
    if chosen is None:
        return layout, None
    if chosen != "auto":
        return _chosen_reference(layout, good, chosen)
    sources = np.flatnonzero(good & layout.scalp())
    if stated and (found := _with_electrode(layout, stated)) and _is_silent(found[1], flat):
        covariance = _covariance(sample(), sources)
        return (layout, None) if covariance is not None and _is_averaged(covariance) else found
    candidates = [(layout, int(index)) for index in np.flatnonzero(flat & layout.scalp())]
    if not (stated and electrodes.canonical(stated)):
        absent = (
            _with_electrode(layout, site)
            for site in _USUAL_REFERENCES
            if layout.index(site) is None
        )
        candidates += [found for found in absent if found]
    if not candidates or len(sources) < 2 * MIN_SOURCES:
        return layout, None
    covariance = _covariance(sample(), sources)
    if covariance is None or _common_share(covariance) < _LEAST_COMMON:
        return layout, None
    variances = np.diag(covariance)
    calm = variances < _LOUD**2 * np.median(variances)  # a noisy channel would drown the others
    sources, covariance = sources[calm], covariance[np.ix_(calm, calm)]
    fitting = {}
    for extended, index in candidates:
        places = extended.directions()
        vertex = places[index, 2] > 0.9 and index == np.nanargmax(places[:, 2])
        kind = "absent" if index == len(flat) else "vertex" if vertex else "flat"
        weights = splines(places[sources], places[[index]])[0]
        common, amplitude = _remainder(weights, covariance)
        if common < _REFERENCE_LIMITS[kind][0] and amplitude < _REFERENCE_LIMITS[kind][1]:
            fitting[kind != "vertex", amplitude / (_CZ_FAVOUR if vertex else 1)] = extended, index
    return fitting[min(fitting)] if fitting else (layout, None)


def _remainder(weights: np.ndarray, covariance: np.ndarray) -> tuple[float, float]:
    """The signal that `weights` interpolate: its slope on the mean of all channels, and its SD
    relative to a typical channel's. Both are near 0 at the reference, and near 1 elsewhere."""
    with_mean = covariance.mean(1)
    amplitude = np.sqrt(weights @ covariance @ weights / np.median(np.diag(covariance)))
    return float(weights @ with_mean / with_mean.mean()), float(amplitude)


def _covariance(sample: Sample | None, sources: np.ndarray) -> np.ndarray | None:
    if sample is None or len(sources) < MIN_SOURCES:
        return None
    return sample.covariance()[np.ix_(sources, sources)]


def _common_share(covariance: np.ndarray) -> float:
    """The SD of the channels' mean relative to a typical channel's."""
    return float(np.sqrt(max(covariance.mean(), 0) / (np.median(np.diag(covariance)) + 1e-30)))


def _is_averaged(covariance: np.ndarray) -> bool:
    """Whether the channels cancel out, which against one electrode they do not. Channels that are
    unrelated cancel out in part by chance."""
    related = np.abs(covariance).mean() > 0.2 * np.diag(covariance).mean()
    return _common_share(covariance) < (
        _LEAST_COMMON if related else 0.5 / np.sqrt(len(covariance))
    )


def _is_silent(index: int, flat: np.ndarray) -> bool:
    return index == len(flat) or bool(flat[index])


def _with_electrode(layout: Layout, name: str) -> tuple[Layout, int] | None:
    """None for a name that has no place on the scalp in this layout."""
    site = electrodes.canonical(name) or name
    if (index := layout.index(site)) is not None:
        return (layout, index) if layout.scalp()[index] else None
    place = (
        site_positions([site])[0] if layout.named else layout.table.get(electrodes.identity(site))
    )
    if place is None or site in electrodes.EARS or np.isnan(place).any():
        return None
    positions = np.vstack([layout.positions, place])
    return replace(layout, names=[*layout.names, site], positions=positions), len(layout.names)


def _chosen_reference(layout: Layout, good: np.ndarray, name: str) -> tuple[Layout, int | None]:
    if electrodes.canonical(name) in electrodes.EARS and layout.named:
        return layout, None
    option = f"data.preprocessing.recorded_reference={name}"
    if (found := _with_electrode(layout, name)) is None:
        raise EegadError(f"{option} is no electrode with a known position. Name a 10-20 site.")
    if found[1] < len(good) and good[found[1]]:
        raise EegadError(
            f"Its channel {name} has a signal, so it is not the reference. Check {option}."
        )
    return found
