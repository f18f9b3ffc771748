"""Which of a recording's channels are EEG, and where they lie."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from eegad.datasets.formats import reading
from eegad.errors import EegadError
from eegad.preprocessing import names

# BioSemi's labels in wiring order. Only the large caps have a single standard layout.
_BIOSEMI = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
_BIOSEMI_SIZES = (256, 160, 128)
_NEAR = {"CB1": "I1", "CB2": "I2"}  # Neuroscan's cerebellar pair is in no MNE montage


@dataclass(frozen=True)
class Layout:
    """A recording's EEG channels: `picks` index the Raw, and `names` are 10-5 sites if `named`,
    else the cap's own. `positions` are `(channels, 3)` in head coordinates, NaN where unknown."""

    picks: list[int]
    names: list[str]
    positions: np.ndarray
    named: bool
    bipolar: bool = False


def eeg_picks(raw: BaseRaw) -> list[int]:
    """The channels that can be EEG. Readers type a channel `misc` when its unit is unknown."""
    kinds = raw.get_channel_types()
    kind = "eeg" if "eeg" in kinds else "misc"
    picks = [i for i, label in enumerate(raw.ch_names) if kinds[i] == kind and names.is_eeg(label)]
    if not picks:
        raise EegadError(
            f"It has no EEG channel among {', '.join(raw.ch_names[:8])}. Export the EEG channels."
        )
    labels = [raw.ch_names[pick] for pick in picks]
    if names.is_cap(labels) or names.is_bipolar(labels):
        return picks
    return [picks[index] for index in names.sites(labels)] or picks


def find_layout(raw: BaseRaw, montage: str) -> Layout:
    """Sites named in the labels come first, then `montage`, then positions in the file."""
    picks = eeg_picks(raw)
    labels = [raw.ch_names[pick] for pick in picks]
    if names.is_bipolar(labels):
        return Layout(picks, labels, np.full((len(picks), 3), np.nan), False, bipolar=True)
    if not names.is_cap(labels) and (sites := list(names.sites(labels).values())):
        return Layout(picks, sites, site_positions(sites), named=True)
    keys = [_key(label) for label in labels]
    if montage == "auto":
        own = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
        own[~own.any(1)] = np.nan
        size = next((n for n in _BIOSEMI_SIZES if _is_biosemi(keys, n)), None)
        if size is None:
            return _cap(picks, labels, own)
        montage = f"biosemi{size}"
    known = montage_positions(montage)
    if montage in ("biosemi16", "biosemi32", "biosemi64") and set(keys) & set(_BIOSEMI[2:16]):
        wired = dict(zip(_BIOSEMI, known, strict=False))
        found = {
            p: str(names.canonical(wired[k]))
            for p, k in zip(picks, keys, strict=True)
            if k in wired
        }
        return Layout(list(found), list(found.values()), site_positions(list(found.values())), True)
    if sum(key in known for key in keys) < len(keys) / 2:
        raise EegadError(
            f"Its channels ({', '.join(labels[:4])}, ...) are not those of "
            f"data.preprocessing.montage={montage} ({', '.join(list(known)[:4])}, ...). "
            "Name the cap that was used."
        )
    return _cap(picks, labels, np.array([known.get(key, np.full(3, np.nan)) for key in keys]))


def site_positions(sites: list[str]) -> np.ndarray:
    """`(sites, 3)` on a template head; NaN for a name that is no site."""
    known = montage_positions("colin27_1005")
    return np.array([known.get(_NEAR.get(s, s).upper(), np.full(3, np.nan)) for s in sites])


def site_directions(sites: list[str], ideal: bool = False) -> np.ndarray:
    """Unit vectors from the centre of the template head, or of an `ideal` sphere with Cz on top."""
    found = _unit(site_positions(sites) - _centre(site_positions(list(names.STANDARD))))
    if ideal:
        known = _builtin_positions("easycap-M1")
        centre = _centre(np.array(list(known.values())))
        for row, site in enumerate(map(names.identity, sites)):
            if (place := known.get(site.upper())) is not None:
                found[row] = (place - centre) / np.linalg.norm(place - centre)
    return found


def is_ideal(layout: Layout) -> bool:
    """Whether the positions are a cap's design on a sphere, and not measured on a head."""
    radii = np.linalg.norm(layout.positions - _centre(layout.positions), axis=1)
    return bool(radii.std() < 0.01 * radii.mean())


def directions(layout: Layout) -> np.ndarray:
    """Unit vectors from the centre of the head that the layout lies on."""
    if layout.named:
        return site_directions(layout.names)
    known = layout.positions[np.isfinite(layout.positions).all(1)]
    return _unit(layout.positions - (_centre(known) if len(known) >= 4 else np.nan))


def _cap(picks: list[int], labels: list[str], positions: np.ndarray) -> Layout:
    """Where most channels have a position, the others are not on the cap."""
    placed = np.isfinite(positions).all(1)
    if placed.mean() < 0.5:
        return Layout(picks, labels, np.full_like(positions, np.nan), named=False)
    kept = np.flatnonzero(placed)
    return Layout([picks[i] for i in kept], [labels[i] for i in kept], positions[kept], False)


def _is_biosemi(keys: list[str], size: int) -> bool:
    """Some channels may have been removed, but every bank of 32 must be there."""
    present = set(keys) & set(_BIOSEMI)
    return present <= set(_BIOSEMI[:size]) and len(present) >= size - 16


def _key(label: str) -> str:
    """`A1` for `EEG A1-Ref`, and `CH7` for `Ch 7`."""
    electrode, rest = names.parts(label)
    return electrode + rest if rest.isdecimal() else electrode


def montage_positions(montage: str) -> dict[str, np.ndarray]:
    """Head coordinates by upper-case label, from one of MNE's montages or a file."""
    if montage in mne.channels.get_builtin_montages():
        return _builtin_positions(montage)
    path = Path(montage).expanduser()
    if not path.is_file():
        raise EegadError(
            f"data.preprocessing.montage={montage} is neither a file of positions nor one of: "
            f"{', '.join(mne.channels.get_builtin_montages())}."
        )
    with reading(path):
        return _on_head(mne.channels.read_custom_montage(path))


@cache
def _builtin_positions(montage: str) -> dict[str, np.ndarray]:
    return _on_head(mne.channels.make_standard_montage(montage))


def _on_head(montage: mne.channels.DigMontage) -> dict[str, np.ndarray]:
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage, verbose="ERROR")
    return {_key(channel["ch_name"]): channel["loc"][:3] for channel in info["chs"]}


def _centre(points: np.ndarray) -> np.ndarray:
    """The centre of the least-squares sphere."""
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, (points**2).sum(1))[0][:3]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
