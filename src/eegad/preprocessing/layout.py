"""Which of a recording's channels are EEG, where they lie, and how they give the wanted ones.

`find_layout` answers the first two. `align` then finds each wanted channel by its name, by its
position or by interpolation.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.optimize import linear_sum_assignment

from eegad.datasets import electrodes
from eegad.datasets.io.raws import turned
from eegad.errors import EegadError
from eegad.preprocessing.montages import (
    BIOSEMI,
    biosemi_of,
    label_key,
    montage_positions,
    net_named,
    net_of_size,
    net_shaped_like,
    number_in,
    site_directions,
    site_positions,
    sphere_centre,
    unit_vectors,
)
from eegad.preprocessing.survey import read_block

Origin = Literal["names", "cap", "montage file", "recording"]
_PEEK_SECONDS = 10

_MAX_SHIFT = np.radians(15)  # about 2.5 cm: a site with no electrode this near is interpolated
_NEAR_SITE = np.radians(10)  # how far a typical electrode may lie from the site that it names
_BESIDE_EYES = re.compile(r"[SIL]O\d", re.IGNORECASE)
MIN_SOURCES = 6  # electrodes to interpolate from


@dataclass(frozen=True)
class Layout:
    """A recording's EEG channels: `picks` index the Raw, and `names` are 10-5 sites if `named`,
    else the cap's own. `positions` are `(channels, 3)` in head coordinates, NaN where unknown, and
    `origin` says where they come from. `table` has the position of each site for which the cap's
    maker names an electrode. `labels` has the file's label for each of `names` that was found by
    its position."""

    picks: list[int]
    names: list[str]
    positions: np.ndarray
    named: bool
    bipolar: bool = False
    origin: Origin = "names"
    table: Mapping[str, np.ndarray] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    def directions(self, points: np.ndarray | None = None) -> np.ndarray:
        """Unit vectors to the electrodes, or to `points`, from the centre of the head."""
        if self.named and points is None:
            return site_directions(self.names)
        known = self.positions[np.isfinite(self.positions).all(1)]
        centre = sphere_centre(known) if len(known) >= 4 else np.nan
        return unit_vectors((self.positions if points is None else points) - centre)

    def is_ideal(self) -> bool:
        """Whether the positions are a cap's design on a sphere, and not measured on a head."""
        radii = np.linalg.norm(self.positions - sphere_centre(self.positions), axis=1)
        return bool(radii.std() < 0.01 * radii.mean())

    def scalp(self) -> np.ndarray:
        """Which channels have a known place on the scalp. The ears have none."""
        ears = np.array([self.named and name in electrodes.EARS for name in self.names])
        return ~ears & np.isfinite(self.directions()).all(1)

    def index(self, site: str) -> int | None:
        """The channel at a site, by its name or by the maker's table."""
        key = electrodes.identity(site)
        if key in self.table:
            found = (self.positions == self.table[key]).all(1)
        else:
            found = np.array([electrodes.identity(name) == key for name in self.names])
        return int(found.argmax()) if found.any() else None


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


def find_layout(raw: BaseRaw, montage: str, nose: str = "auto") -> Layout:
    """Sites named in the labels come first, then `montage`, then positions in the file."""
    spelt = electrodes.respelt(raw.ch_names)
    doubtful = any(electrodes.is_eeg(name, True) != electrodes.is_eeg(name) for name in spelt)
    picks = eeg_picks(raw, montage_positions(montage) if doubtful and montage != "auto" else ())
    labels = [spelt[pick] for pick in picks]
    if electrodes.needs_solving(labels):
        return Layout(picks, labels, np.full((len(picks), 3), np.nan), False, bipolar=True)
    if not electrodes.is_cap(labels) and (sites := list(electrodes.sites(labels).values())):
        odd = _sites_by_position(raw, picks, sites)
        sites, own = [*sites, *odd], {site: raw.ch_names[pick] for site, pick in odd.items()}
        return Layout([*picks, *odd.values()], sites, site_positions(sites), True, labels=own)
    layout = _cap_layout(raw, picks, labels, montage)
    if nose != "auto" and layout.origin in ("recording", "montage file"):
        return replace(layout, positions=turned(layout.positions, nose))
    return layout


def eeg_picks(raw: BaseRaw, on_montage: Collection[str] = ()) -> list[int]:
    """The EEG channels. Where some are named after sites, only those."""
    picks, spelt = _candidates(raw, on_montage), electrodes.respelt(raw.ch_names)
    if not picks:
        raise EegadError(
            f"It has no EEG channel among {', '.join(raw.ch_names[:8])}. Export the EEG channels."
        )
    labels = [spelt[pick] for pick in picks]
    if electrodes.is_cap(labels) or electrodes.needs_solving(labels):
        return picks
    first = [picks[index] for index in electrodes.sites(labels)]
    return [_live_copy(raw, pick, picks, spelt) for pick in first] or picks


def _candidates(raw: BaseRaw, on_montage: Collection[str] = ()) -> list[int]:
    """The channels that can be EEG. Readers type a channel `misc` when its unit is unknown."""
    kinds, spelt = raw.get_channel_types(), electrodes.respelt(raw.ch_names)
    kind, placed = "eeg" if "eeg" in kinds else "misc", np.isfinite(_own_positions(raw)).all(1)
    return [
        i
        for i, label in enumerate(spelt)
        if kinds[i] == kind and electrodes.is_eeg(label, placed[i] or label.upper() in on_montage)
    ]


def _own_positions(raw: BaseRaw) -> np.ndarray:
    """`(channels, 3)` as the file gives them, and NaN where it does not."""
    own = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    own[~own.any(1)] = np.nan
    return own


def _sites_by_position(raw: BaseRaw, picks: list[int], sites: list[str]) -> dict[str, int]:
    """The channel at each 10-20 site that no label names. The file's axes do not matter, since its
    positions are first turned so that the channels `picks` lie at their `sites`."""
    own, spelt = _own_positions(raw), electrodes.respelt(raw.ch_names)
    placed, named = np.isfinite(own).all(1), set(map(electrodes.identity, sites))
    absent = [site for site in electrodes.STANDARD if electrodes.identity(site) not in named]
    odd = [
        i
        for i in _candidates(raw)
        if placed[i]
        and not electrodes.canonical(electrodes.parts(spelt[i])[0])
        and not _BESIDE_EYES.fullmatch(spelt[i])
    ]
    if not (odd and absent):
        return {}
    template = site_directions(sites)
    known = placed[picks] & np.isfinite(template).all(1) & ~np.isin(sites, electrodes.EARS)
    if known.sum() < MIN_SOURCES:
        return {}
    anchors = np.array(picks)[known]
    here = unit_vectors(own - sphere_centre(own[[*anchors, *odd]]))
    left, _, right = np.linalg.svd(here[anchors].T @ template[known])
    here = here @ left @ right
    if not np.median((here[anchors] * template[known]).sum(1)) > np.cos(_NEAR_SITE):
        return {}
    nearest = _nearest_electrodes(here[odd], site_directions(absent))
    return {absent[row]: odd[column] for row, column in nearest.items()}


def _live_copy(raw: BaseRaw, first: int, picks: list[int], labels: list[str]) -> int:
    """Of the channels that are labelled with one site, the first that carries a signal."""

    def electrode(pick: int) -> tuple[str, str | None]:
        site, reference = electrodes.parts(labels[pick])
        return electrodes.identity(site), electrodes.canonical(reference)

    own = electrode(first)
    if len(copies := [pick for pick in picks if electrode(pick) == own]) == 1:
        return first
    start = raw.n_times // 2
    stop = min(raw.n_times, start + round(_PEEK_SECONDS * raw.info["sfreq"]))
    return copies[int((np.ptp(read_block(raw, copies, start, stop), axis=1) > 0).argmax())]


def _cap_layout(raw: BaseRaw, picks: list[int], labels: list[str], montage: str) -> Layout:
    keys = [label_key(label) for label in labels]
    if montage != "auto":
        net = net_named(montage, keys)
    elif biosemi := biosemi_of(keys):
        net, montage = None, biosemi
    else:
        own = _own_positions(raw)[picks]
        if (net := net_shaped_like(keys, own)) is None:
            return _placed_layout(picks, labels, own, "recording")
    known = montage_positions(net.montage if net else montage)
    if net:
        keys = [net.key(key) for key in keys]
    elif "1" in known:  # a numbered cap, whose electrode 7 may be labelled E7 or Ch07
        keys = [key if key in known else str(number_in(key)) for key in keys]
    if montage in ("biosemi16", "biosemi32", "biosemi64") and set(keys) & set(BIOSEMI[2:16]):
        wired = dict(zip(BIOSEMI, known, strict=False))
        _require_cap(labels, [key in wired for key in keys], list(wired), montage, 0.75)
        found = {p: wired[k] for p, k in zip(picks, keys, strict=True) if k in wired}
        sites = [str(electrodes.canonical(site)) for site in found.values()]
        return Layout(list(found), sites, site_positions(sites), True, origin="cap")
    _require_cap(labels, [key in known for key in keys], list(known), montage, 0.5)
    positions = np.array([known.get(key, np.full(3, np.nan)) for key in keys])
    builtin = net or montage in mne.channels.get_builtin_montages()
    layout = _placed_layout(picks, labels, positions, "cap" if builtin else "montage file")
    return (
        replace(layout, table={s: known[key] for s, key in net.table().items()}) if net else layout
    )


def _require_cap(
    labels: list[str], on_cap: list[bool], known: list[str], montage: str, share: float
) -> None:
    if np.mean(on_cap) < share:
        raise EegadError(
            f"Its channels ({', '.join(labels[:4])}, ..., {labels[-1]}) are not those of "
            f"data.preprocessing.montage={montage} ({', '.join(known[:4])}, ..., {known[-1]}). "
            "Name the cap that was used."
        )


def _placed_layout(
    picks: list[int], labels: list[str], positions: np.ndarray, origin: Origin
) -> Layout:
    """Where most channels have a position, the others are not on the cap. Positions in a plane are
    a drawing of the cap, and count as none."""
    kept = np.flatnonzero(np.isfinite(positions).all(1))
    if len(kept) >= len(picks) / 2:
        extents = np.linalg.svd(positions[kept] - positions[kept].mean(0), compute_uv=False)
        if len(kept) < 4 or extents[-1] > 0.01 * extents[0]:
            on_cap = [picks[i] for i in kept], [labels[i] for i in kept]
            return Layout(*on_cap, positions[kept], named=False, origin=origin)
    return Layout(picks, labels, np.full_like(positions, np.nan), named=False)


def own_channels(layout: Layout) -> list[str]:
    """What `channels=native` stands for."""
    return [name for name in layout.names if not (layout.named and name in electrodes.EARS)]


def align(layout: Layout, wanted: list[str], good: np.ndarray) -> Alignment:
    """Map to `wanted` from the layout's channels where `good` is true."""
    here = layout.directions()
    by_position = not layout.named and np.isfinite(site_positions(wanted)).all()
    if by_position:
        _require_positions(layout)
        there, positions = site_directions(wanted, layout.is_ideal()), site_positions(wanted)
        for row, key in enumerate(map(electrodes.identity, wanted)):
            if key in layout.table:
                there[row] = layout.directions(layout.table[key][None])[0]
        source = _nearest_electrodes(here, there)
        for row, site in enumerate(wanted):  # a neighbour does not stand in for the maker's choice
            if electrodes.identity(site) in layout.table and layout.index(site) is None:
                source.pop(row, None)
    else:
        index = {electrodes.identity(name): i for i, name in enumerate(layout.names)}
        source = {
            row: index[key]
            for row, key in enumerate(map(electrodes.identity, wanted))
            if key in index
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
    matched = {
        wanted[row]: layout.labels.get(layout.names[i], layout.names[i])
        for row, i in source.items()
        if by_position or layout.names[i] in layout.labels
    }
    return Alignment(wanted, matrix, positions, [wanted[row] for row in missing], matched)


def _nearest_electrodes(here: np.ndarray, there: np.ndarray) -> dict[int, int]:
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
        if size in (16, 32, 64) and set(keys) == set(BIOSEMI[:size]):
            example = f"biosemi{size}"
        elif net := net_of_size(keys):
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
