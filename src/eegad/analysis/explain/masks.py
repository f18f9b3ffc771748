"""The parts of a window that can be masked: regions, channels and frequency bands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from eegad.reporting.scalp import positions

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
# LEAD's six regions, extended to the 10-05 names. The first pattern that matches decides.
_REGIONS = {
    "frontopolar": r"fp|af|n",
    "temporal": r"f*t|p(7|8|9|10)",
    "central": r"f*c",
    "frontal": r"f",
    "occipital": r"po|o|i",
    "parietal": r"p",
}


@dataclass(frozen=True)
class Part:
    """Either `rows` of a window, or the frequency `bins` of its Fourier transform."""

    kind: str
    name: str
    rows: tuple[int, ...] = ()
    bins: tuple[int, ...] = ()

    def replaced(self, windows: np.ndarray, filler: np.ndarray) -> np.ndarray:
        """A copy of `(windows, channels, time)` that takes this part from `filler`."""
        if self.bins:
            change = rfft(filler - windows)
            change[..., np.setdiff1d(np.arange(change.shape[-1]), self.bins)] = 0
            return windows + irfft(change, windows.shape[-1])
        masked = windows.copy()
        masked[:, self.rows] = filler[:, self.rows]
        return masked


def regions(channels: Sequence[str]) -> dict[str, list[str]]:
    """The channels of each region. Those with no standard position are in none."""
    found: dict[str, list[str]] = {name: [] for name in _REGIONS}
    for channel in positions(channels):
        names = [name for name, pattern in _REGIONS.items() if re.match(pattern, channel.lower())]
        if names:
            found[names[0]].append(channel)
    return {name: members for name, members in found.items() if members}


def parts(channels: Sequence[str], sfreq: float, n_times: int) -> list[Part]:
    """Every part. A band includes its lower edge, and is left out if it has no frequency bin."""
    freqs = rfftfreq(n_times, 1 / sfreq)
    bins = {name: np.flatnonzero((freqs >= a) & (freqs < b)) for name, (a, b) in BANDS.items()}
    return [
        *(
            Part("region", name, tuple(map(channels.index, members)))
            for name, members in regions(channels).items()
        ),
        *(Part("channel", name, (row,)) for row, name in enumerate(channels)),
        *(Part("band", name, bins=tuple(own)) for name, own in bins.items() if len(own)),
    ]


def at_amplitude_of(windows: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """`donors`, each scaled to its window's RMS: people differ severalfold in overall gain."""
    ours, theirs = (x.var(-1, keepdims=True).mean(1, keepdims=True) for x in (windows, donors))
    return donors * np.sqrt(ours / np.where(theirs > 0, theirs, 1))
