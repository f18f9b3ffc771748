"""A recording's channels, mapped to the wanted ones by name, position or interpolation."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment

from eegad.errors import EegadError
from eegad.preprocessing import caps, names
from eegad.preprocessing.layout import Layout
from eegad.preprocessing.montages import label_key, site_directions, site_positions

_MAX_SHIFT = np.radians(15)  # about 2.5 cm: a site with no electrode this near is interpolated
MIN_SOURCES = 6


@dataclass(frozen=True)
class Alignment:
    """`matrix @ layout's channels` gives `channels`. `matched` maps a site to a cap's electrode."""

    channels: list[str]
    matrix: np.ndarray
    positions: np.ndarray
    interpolated: list[str]
    matched: dict[str, str]

    @property
    def used(self) -> np.ndarray:
        """The indices of the layout's channels that contribute."""
        return np.flatnonzero(self.matrix.any(0))


def own_channels(layout: Layout) -> list[str]:
    """What `channels=native` stands for."""
    return [name for name in layout.names if not (layout.named and name in names.EARS)]


def align(layout: Layout, wanted: list[str], good: np.ndarray) -> Alignment:
    """Map to `wanted` from the layout's channels where `good` is true."""
    here = layout.directions()
    by_position = not layout.named and np.isfinite(site_positions(wanted)).all()
    if by_position:
        _require_positions(layout)
        there, positions = site_directions(wanted, layout.is_ideal()), site_positions(wanted)
        for row, key in enumerate(map(names.identity, wanted)):
            if key in layout.table:
                there[row] = layout.directions(layout.table[key][None])[0]
        source = _nearest(here, there)
        for row, site in enumerate(wanted):  # a neighbour does not stand in for the maker's choice
            if names.identity(site) in layout.table and layout.index(site) is None:
                source.pop(row, None)
    else:
        index = {names.identity(name): i for i, name in enumerate(layout.names)}
        source = {
            row: index[key] for row, key in enumerate(map(names.identity, wanted)) if key in index
        }
        there, positions = site_directions(wanted), site_positions(wanted)
        if not layout.named:
            there[:], positions[:] = np.nan, np.nan
        for row, column in source.items():
            there[row], positions[row] = here[column], layout.positions[column]
    source = {row: column for row, column in source.items() if good[column]}
    matrix = np.zeros((len(wanted), len(layout.names)))
    matrix[list(source), list(source.values())] = 1
    missing = [row for row in range(len(wanted)) if row not in source]
    if missing:
        usable = np.flatnonzero(good & layout.scalp())
        _require_interpolable(layout, [wanted[row] for row in missing], there[missing], len(usable))
        matrix[np.ix_(np.array(missing), usable)] = splines(here[usable], there[missing])
    matched = {wanted[row]: layout.names[i] for row, i in source.items()} if by_position else {}
    return Alignment(wanted, matrix, positions, [wanted[row] for row in missing], matched)


def _nearest(here: np.ndarray, there: np.ndarray) -> dict[int, int]:
    """The electrode for each site. None serves two."""
    angles = np.minimum(np.arccos(np.clip(there @ here.T, -1, 1)), _MAX_SHIFT)
    rows, columns = linear_sum_assignment(angles)
    return {int(r): int(c) for r, c in zip(rows, columns, strict=True) if angles[r, c] < _MAX_SHIFT}


def splines(known: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """`(unknown, known)` spherical-spline weights: MNE's interpolation of unit impulses."""
    points = np.vstack([known, unknown])
    labels = [str(number) for number in range(len(points))]
    raw = mne.io.RawArray(np.eye(len(points), len(known)), mne.create_info(labels, 1.0, "eeg"))
    places = dict(zip(labels, 0.095 * points, strict=True))
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw.info["bads"] = labels[len(known) :]
    return raw.interpolate_bads(origin=(0.0, 0.0, 0.0)).get_data()[len(known) :]


def _require_positions(layout: Layout) -> None:
    if np.isnan(layout.directions()).any():
        size, keys = len(layout.names), [label_key(name) for name in layout.names]
        example = "positions.sfp"
        if size in (16, 32, 64) and set(keys) == set(caps.BIOSEMI[:size]):
            example = f"biosemi{size}"
        elif net := caps.net_of_size(keys):
            example = net.montage
        raise EegadError(
            f"Its {size} channels ({', '.join(layout.names[:4])}, ...) are not named after 10-20 "
            "sites, and it gives no positions. Name the cap or a file of positions, as in "
            f"data.preprocessing.montage={example}, or keep its own channels with "
            "data.preprocessing.channels=native."
        )


def _require_interpolable(
    layout: Layout, missing: list[str], there: np.ndarray, sources: int
) -> None:
    if lost := [name for name, place in zip(missing, there, strict=True) if np.isnan(place).any()]:
        raise EegadError(
            f"It has no usable channel {', '.join(lost[:8])}, and no position is known to "
            f"interpolate at. Its channels are {', '.join(layout.names[:20])}. "
            "Check data.preprocessing.channels and data.preprocessing.montage."
        )
    if sources < MIN_SOURCES:
        raise EegadError(
            f"It has {sources} usable EEG channels, too few to interpolate "
            f"{', '.join(missing[:19])} from ({MIN_SOURCES} are needed). Name the channels "
            "it has in data.preprocessing.channels, or leave it out."
        )
