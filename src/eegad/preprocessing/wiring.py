"""From the channels of a file to the signal at each electrode."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from mne.io import BaseRaw

from eegad.datasets import electrodes
from eegad.datasets.io.facts import facts_of
from eegad.preprocessing import bipolar
from eegad.preprocessing.geometry import DOUBTFUL, check_geometry
from eegad.preprocessing.layout import Layout, site_positions
from eegad.preprocessing.reference import find_reference
from eegad.preprocessing.sample import Sample
from eegad.preprocessing.settings import Preprocessing

SOLVED = "bipolar"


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
        names, matrix = bipolar.solve(layout.names, good)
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
    against = sorted(bipolar.references(labels)) if layout.origin == "names" else []
    if len(against) > 1:
        warnings.append(
            f"Its channels have different references ({', '.join(against)}) and no channel links "
            "them, so their difference stays in the signal."
        )
    stated = against[0] if len(against) == 1 else facts_of(raw).reference
    extended, index = find_reference(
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
