"""Where electrodes lie: on a template head, on a maker's cap, or by a file of positions."""

from functools import cache
from pathlib import Path

import mne
import numpy as np

from eegad.datasets import electrodes
from eegad.datasets.formats import reading
from eegad.errors import EegadError
from eegad.preprocessing import names

_NEAR = {"CB1": "I1", "CB2": "I2"}  # Neuroscan's cerebellar pair is in no MNE montage


def site_positions(sites: list[str]) -> np.ndarray:
    """`(sites, 3)` on a template head; NaN for a name that is no site."""
    known = montage_positions("colin27_1005")
    return np.array([known.get(_NEAR.get(s, s).upper(), np.full(3, np.nan)) for s in sites])


def site_directions(sites: list[str], ideal: bool = False) -> np.ndarray:
    """Unit vectors from the centre of the template head, or of an `ideal` sphere with Cz on top."""
    found = unit_vectors(
        site_positions(sites) - sphere_centre(site_positions(list(names.STANDARD)))
    )
    if ideal:
        known = _builtin_positions("easycap-M1")
        centre = sphere_centre(np.array(list(known.values())))
        for row, site in enumerate(map(names.identity, sites)):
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


def sphere_centre(points: np.ndarray) -> np.ndarray:
    """The centre of the least-squares sphere."""
    design = np.c_[2 * points, np.ones(len(points))]
    return np.linalg.lstsq(design, (points**2).sum(1))[0][:3]


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
