"""Where electrodes lie: on a template head, on a maker's cap, or by a file of positions.

EGI's nets come with their maker's table of 10-20 equivalents. BioSemi's caps need none: they are
designed on a sphere, where the nearest electrode is the maker's own equivalent.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np

from eegad.datasets import electrodes
from eegad.datasets.formats import reading
from eegad.errors import EegadError
from eegad.preprocessing.names import STANDARD, identity

_STAND_INS = {"CB1": "I1", "CB2": "I2"}  # Neuroscan's cerebellar pair is in no MNE montage

# BioSemi's labels in wiring order. Only the large caps have a single standard layout.
BIOSEMI = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
_BIOSEMI_SIZES = (256, 160, 128)
_VERTEX = ("CZ", "VREF", "VERTEX", "REF")
_SAME_SHAPE = np.radians(5)  # the median distance of a measured net from its template


@dataclass(frozen=True)
class Net:
    """A HydroCel net of `size` electrodes and a reference at the vertex. `montage` has both.
    `numbers` are the electrodes at the `STANDARD` sites, with 0 for the vertex."""

    size: int
    montage: str
    numbers: tuple[int, ...]

    def key(self, key: str) -> str:
        """The montage's name for a label such as `22`, `CH22` or `VREF`."""
        number = number_in(key)
        return (
            "CZ" if key in _VERTEX or number == self.size + 1 else f"E{number}" if number else key
        )

    def table(self) -> dict[str, str]:
        """The electrode by site."""
        keys = (f"E{number}" if number else "CZ" for number in self.numbers)
        return dict(zip(map(identity, STANDARD), keys, strict=True))


# fmt: off
_NETS = (
    # Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2
    Net(32, "GSN-HydroCel-32",
        (1, 2, 11, 3, 17, 4, 12, 13, 5, 0, 6, 14, 15, 7, 19, 8, 16, 9, 10)),
    Net(64, "GSN-HydroCel-65_1.0",
        (10, 5, 18, 12, 6, 60, 58, 24, 20, 0, 50, 52, 30, 28, 34, 42, 44, 35, 39)),
    Net(128, "GSN-HydroCel-129",
        (22, 9, 33, 24, 11, 124, 122, 45, 36, 0, 104, 108, 58, 52, 62, 92, 96, 70, 83)),
    Net(256, "GSN-HydroCel-257",
        (37, 18, 47, 36, 21, 224, 2, 69, 59, 0, 183, 202, 96, 87, 101, 153, 170, 116, 150)),
)
# fmt: on


def site_positions(sites: list[str]) -> np.ndarray:
    """`(sites, 3)` on a template head; NaN for a name that is no site."""
    known = montage_positions("colin27_1005")
    return np.array([known.get(_STAND_INS.get(s, s).upper(), np.full(3, np.nan)) for s in sites])


def site_directions(sites: list[str], ideal: bool = False) -> np.ndarray:
    """Unit vectors from the centre of the template head, or of an `ideal` sphere with Cz on top."""
    found = unit_vectors(site_positions(sites) - sphere_centre(site_positions(list(STANDARD))))
    if ideal:
        known = _builtin_positions("easycap-M1")
        centre = sphere_centre(np.array(list(known.values())))
        for row, site in enumerate(map(identity, sites)):
            if (place := known.get(site.upper())) is not None:
                found[row] = (place - centre) / np.linalg.norm(place - centre)
    return found


def label_key(label: str) -> str:
    """`A1` for `EEG A1-Ref`, and `CH7` for `Ch 7`."""
    electrode, rest = electrodes.parts(label)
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
    return {label_key(channel["ch_name"]): channel["loc"][:3] for channel in info["chs"]}


def net_named(montage: str, keys: Sequence[str]) -> Net | None:
    """The net that `data.preprocessing.montage` names, which must have these labels' size."""
    if not (named := re.fullmatch(r"GSN-HydroCel-(\d+)(_1\.0)?", montage)):
        return None
    net = next(net for net in _NETS if int(named[1]) - net.size in (0, 1))
    if (other := net_of_size(keys)) and other is not net:
        raise EegadError(
            f"Its channels are numbered as those of {other.montage}, and not as those of "
            f"data.preprocessing.montage={montage}. Name the cap that was used."
        )
    return net


def net_of_size(keys: Sequence[str]) -> Net | None:
    highest = max(map(number_in, keys))
    return next((net for net in _NETS if highest - net.size in (0, 1)), None)


def net_shaped_like(keys: Sequence[str], positions: np.ndarray) -> Net | None:
    """The net whose electrodes have these labels and this arrangement, in whatever axes."""
    placed = np.isfinite(positions).all(1)
    for net in _NETS:
        known = montage_positions(net.montage)
        rows = [i for i, key in enumerate(keys) if placed[i] and net.key(key) in known]
        if len(rows) < max(0.75 * net.size, 0.9 * placed.sum()):
            continue
        theirs = np.array([known[net.key(keys[i])] for i in rows])
        own, theirs = (unit_vectors(p - sphere_centre(p)) for p in (positions[rows], theirs))
        left, _, right = np.linalg.svd(np.nan_to_num(own.T @ theirs))
        cosines = ((own @ left @ right) * theirs).sum(1)
        if np.median(cosines) > np.cos(_SAME_SHAPE):
            return net
    return None


def biosemi_of(keys: Sequence[str]) -> str | None:
    """The montage of a large BioSemi cap. Channels may be missing, but no bank of 32."""
    present = set(keys) & set(BIOSEMI)
    fits = (n for n in _BIOSEMI_SIZES if present <= set(BIOSEMI[:n]) and len(present) >= n - 16)
    return next((f"biosemi{size}" for size in fits), None)


def number_in(key: str) -> int:
    """7 for `7`, `E7` or `CH07`, and 0 for a label that is not such a number."""
    found = re.fullmatch(r"(?:E|CH|CHAN|CHANNEL)?(\d+)", key)
    return int(found[1]) if found else 0


def sphere_centre(points: np.ndarray) -> np.ndarray:
    """The centre of the least-squares sphere."""
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, (points**2).sum(1))[0][:3]


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
