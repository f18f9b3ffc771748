"""Finding the electrode that a recording was made against.

Against itself an electrode is zero, so a reference that is flat or absent is known exactly. It has
to be told from a dead electrode, which is interpolated.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eegad.datasets import electrodes
from eegad.errors import EegadError
from eegad.preprocessing.channels import MIN_SOURCES, splines
from eegad.preprocessing.layout import Layout, site_positions
from eegad.preprocessing.sample import Sample

_USUAL = ("Cz", "Fz", "Pz")  # the references that are looked for among absent electrodes
_LEAST_COMMON = 0.25  # the channels' mean against a typical channel; an average reference has 0.05
_LOUD = 2.0
_CZ_FAVOUR = 1.5  # where several electrodes fit, Cz is by far the commonest reference
# The most that the interpolated electrode may have of the channels' mean, and of their amplitude.
_LIMITS = {"vertex": (0.7, np.inf), "flat": (0.6, 0.7), "absent": (0.5, 0.65)}


def find_reference(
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
        return _chosen(layout, good, chosen)
    sources = np.flatnonzero(good & layout.scalp())
    if stated and (found := _with_electrode(layout, stated)) and _is_silent(found[1], flat):
        covariance = _covariance(sample(), sources)
        return (layout, None) if covariance is not None and _is_averaged(covariance) else found
    candidates = [(layout, int(index)) for index in np.flatnonzero(flat & layout.scalp())]
    if not (stated and electrodes.canonical(stated)):
        absent = (_with_electrode(layout, site) for site in _USUAL if layout.index(site) is None)
        candidates += [found for found in absent if found]
    if not candidates or len(sources) < 2 * MIN_SOURCES:
        return layout, None
    covariance = _covariance(sample(), sources)
    if covariance is None or _common(covariance) < _LEAST_COMMON:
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
        if common < _LIMITS[kind][0] and amplitude < _LIMITS[kind][1]:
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


def _common(covariance: np.ndarray) -> float:
    """The SD of the channels' mean relative to a typical channel's."""
    return float(np.sqrt(max(covariance.mean(), 0) / (np.median(np.diag(covariance)) + 1e-30)))


def _is_averaged(covariance: np.ndarray) -> bool:
    """Whether the channels cancel out, which against one electrode they do not. Channels that are
    unrelated cancel out in part by chance."""
    related = np.abs(covariance).mean() > 0.2 * np.diag(covariance).mean()
    return _common(covariance) < (_LEAST_COMMON if related else 0.5 / np.sqrt(len(covariance)))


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


def _chosen(layout: Layout, good: np.ndarray, name: str) -> tuple[Layout, int | None]:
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
