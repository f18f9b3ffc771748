"""Electrode positions, for models that know a channel by where it lies."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from eegad.errors import EegadError
from eegad.preprocessing import names

_TEMPLATE = "colin27_1005"  # MNE's `standard_1005` under its present name


def electrode_positions(
    n_channels: int,
    channel_names: Sequence[str] | None,
    montage: str | None = "auto",
    positions: Sequence[Sequence[float]] | None = None,
    head_frame: bool = False,
) -> list[list[float]]:
    """x, y, z of each channel in metres, in the frame of MNE's 10-05 template or its head frame.

    `positions` are returned if given. Otherwise 10-05 sites lie where the template has them, and a
    cap's own labels are looked up in `montage`, as `data.preprocessing.montage` is.
    """
    if positions is not None:
        return _checked(positions, n_channels)
    labels = list(channel_names or names.STANDARD)
    if len(labels) != n_channels:
        raise EegadError(f"The {n_channels} channels need `channel_names` or `positions`.")
    found = _locate(labels, montage or "auto", head_frame)
    if lost := [label for label, place in zip(labels, found, strict=True) if np.isnan(place).any()]:
        raise EegadError(
            f"This model needs each channel's position, and there is none for "
            f"{', '.join(lost[:6])}. Name the cap or its file in data.preprocessing.montage, or "
            "set data.preprocessing.channels=standard."
        )
    return found.tolist()


def _locate(labels: list[str], montage: str, head_frame: bool) -> np.ndarray:
    import mne

    from eegad.preprocessing.layout import find_layout

    info = mne.create_info(labels, 1.0, "eeg")
    raw = mne.io.RawArray(np.zeros((len(labels), 1)), info, verbose="ERROR")
    layout, found = find_layout(raw, montage), np.full((len(labels), 3), np.nan)
    to_frame = np.eye(4) if head_frame else _head_to_template()
    found[layout.picks] = mne.transforms.apply_trans(to_frame, layout.positions)
    return found


@cache
def _head_to_template() -> np.ndarray:
    import mne

    template = mne.channels.make_standard_montage(_TEMPLATE)
    return np.linalg.inv(mne.channels.compute_native_head_t(template, verbose="ERROR")["trans"])


def _checked(positions: Sequence[Sequence[float]], n_channels: int) -> list[list[float]]:
    try:
        given = np.array(positions, float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape != (n_channels, 3) or not (np.abs(given) < 1).all():
        raise EegadError(
            f"model.positions needs [x,y,z] in metres for each of the {n_channels} channels."
        )
    return given.tolist()
