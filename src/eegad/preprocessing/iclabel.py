"""ICLabel (Pion-Tonachini et al. 2019): what kind of source each ICA component is.

The network is mne-icalabel's. Its three inputs are computed here for all components at once,
because that package interpolates each scalp map pixel by pixel, which takes longer than the ICA.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import resample_poly

KINDS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")


def classify(
    patterns: np.ndarray, sources: np.ndarray, positions: np.ndarray, sfreq: int
) -> np.ndarray:
    """`(components, KINDS)` probabilities. The arguments are those of `features`."""
    import torch
    from mne_icalabel.iclabel import run_iclabel

    # Building the network draws random weights, which would make a seeded run depend on whether
    # the store was warm.
    with torch.random.fork_rng(devices=[]), torch.no_grad():
        return run_iclabel(*features(patterns, sources, positions, sfreq), backend="torch")


def features(
    patterns: np.ndarray, sources: np.ndarray, positions: np.ndarray, sfreq: int
) -> tuple[np.ndarray, ...]:
    """Scalp maps, spectra and autocorrelations, with components on the last axis.

    `patterns` is `(channels, components)`, `sources` is `(components, samples)` and over 5 s long,
    and `positions` is `(channels, 3)` in head coordinates.
    """
    maps = scalp_maps(patterns, positions)[:, :, None]
    curves = (
        c.T[None, :, None] for c in (_spectra(sources, sfreq), _autocorrelations(sources, sfreq))
    )
    return tuple((0.99 * feature).astype(np.float32) for feature in (maps, *curves))


def scalp_maps(patterns: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Biharmonic splines on a 32 x 32 grid, in EEGLAB's polar projection."""
    right, front, up = positions.T
    radius = 0.5 - np.arctan2(up, np.hypot(right, front)) / np.pi
    radius *= 0.5 / np.clip(1.02 * radius.max(), 0.5, 1)
    points = radius * np.exp(1j * np.arctan2(right, front))
    x, y = (
        np.linspace(min(-0.5, v.min()), max(0.5, v.max()), 32) for v in (points.real, points.imag)
    )
    grid = x[:, None] + 1j * y

    def green(places: np.ndarray) -> np.ndarray:
        distance = np.abs(places[..., None] - points)
        return distance**2 * (np.log(np.maximum(distance, 1e-30)) - 1)

    maps = green(grid) @ np.linalg.lstsq(green(points), patterns)[0]
    maps[np.abs(grid) > 0.5] = 0
    return maps / np.abs(maps).max((0, 1))


def _half_overlapping(source: np.ndarray, size: int) -> np.ndarray:
    starts = np.ceil(np.arange(0, len(source) // size * size - size / 2, size / 2)).astype(int)
    return sliding_window_view(source, size)[starts]


def _spectra(sources: np.ndarray, sfreq: int) -> np.ndarray:
    """The median log spectrum at 1 to 100 Hz, with a mains notch filled in."""
    taper, top = np.hamming(sfreq), min(100, sfreq // 2)
    power = np.array(
        [np.median(np.abs(fft.rfft(_half_overlapping(s, sfreq) * taper)) ** 2, 0) for s in sources]
    )[:, 1 : top + 1]
    power *= 2 / (sfreq * (taper**2).sum())
    if top == sfreq // 2:
        power[:, -1] /= 2
    level = np.pad(20 * np.log10(power + 1e-30), ((0, 0), (0, 100 - top)), "edge")
    for mains in (49, 59):
        beside = level[:, [mains - 1, mains + 1]]
        notched = (beside - level[:, [mains]] > 5).all(1)
        level[notched, mains] = beside[notched].mean(1)
    return level / np.abs(level).max(1, keepdims=True)


def _autocorrelations(sources: np.ndarray, sfreq: int) -> np.ndarray:
    """At lags of 10 ms to 1 s, from 3-second windows."""
    size = 3 * sfreq
    n_fft = fft.next_fast_len(2 * size)
    power = [(np.abs(fft.rfft(_half_overlapping(s, size), n_fft)) ** 2).mean(0) for s in sources]
    lags = fft.irfft(power, n_fft)[:, : sfreq + 1]
    lags /= lags[:, :1] * (1 - np.arange(sfreq + 1) / size)
    return resample_poly(lags, 100, sfreq, axis=1)[:, 1:101]
