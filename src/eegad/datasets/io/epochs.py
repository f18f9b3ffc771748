"""Epochs as one recording, in which each sample counts once.

Overlap is found in the samples, since a file's events do not prove it: EEGLAB numbers them anew,
and MNE invents them for an array. Epochs are compared by their second differences, which neither a
baseline nor a linear trend changes.
"""

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import fftconvolve
from scipy.spatial import KDTree

from eegad.datasets.io.raws import array_raw, with_facts

_CHANNELS = 8  # that are compared
_PROBE = 8  # samples by which the start of an epoch is looked for
_ROUNDING = 1e-2  # of a typical difference: what single precision may cost
# Epochs that were filtered after they were cut agree only roughly, so more is asked of them.
_ROUGH_SECONDS, _ROUGH_RESIDUAL, _ROUGH_SHARE = 0.25, 0.2, 1 / 3

_Links = dict[int, tuple[int, int]]  # by epoch: the samples that it repeats, and of which epoch


def joined(epochs: mne.BaseEpochs) -> BaseRaw:
    """The epochs end to end, with an `EDGE` annotation between them. Those that overlap become
    the one stretch that they were cut from."""
    data, sfreq = epochs.get_data(copy=False), epochs.info["sfreq"]
    types = dict(zip(epochs.ch_names, epochs.get_channel_types(), strict=True))
    eeg = np.flatnonzero([kind == "eeg" for kind in types.values()])
    links = _overlaps(data, eeg, np.argsort(epochs.events[:, 0], kind="stable"), sfreq)
    raw = array_raw(_stretches(data, links), epochs.ch_names, sfreq, "V")
    raw.set_channel_types(types, on_unit_change="ignore")
    raw.info["bads"] = epochs.info["bads"]
    if links:
        warning = (
            f"Its epochs overlap, and each sample was used once: {raw.n_times / sfreq:.1f} s of "
            f"the {len(data) * data.shape[2] / sfreq:.1f} s that they add up to."
        )
        with_facts(raw, warnings=(warning,))
    return raw.set_montage(epochs.get_montage(), on_missing="ignore")


def _overlaps(data: np.ndarray, eeg: np.ndarray, order: np.ndarray, sfreq: float) -> _Links:
    """`data` is `(epochs, channels, samples)`, and `order` that of the epochs in time."""
    if len(data) < 2 or data.shape[2] < 2 * _PROBE:
        return {}
    live = [channel for channel in eeg if np.ptp(np.nan_to_num(data[:, channel])) > 0]
    if not live:
        return {}
    values = np.nan_to_num(data[:, live[:: -(-len(live) // _CHANNELS)]])
    bends = np.diff(values, 2)
    bends /= np.maximum(np.abs(bends).mean((0, 2), keepdims=True), 1e-30)
    pairs = list(zip(order[:-1].tolist(), order[1:].tolist(), strict=True))
    short = {b: (n, a) for a, b in pairs if (n := _short_overlap(values[a], values[b]))}
    rough = {b: (n, a) for a, b in pairs if (n := _rough_overlap(values[a], values[b], sfreq))}
    return short | (rough if len(rough) >= _ROUGH_SHARE * len(pairs) else {}) | _repeats(bends)


def _repeats(bends: np.ndarray) -> _Links:
    """Each epoch's longest start that another epoch ends with, in whatever order they lie."""
    length, width = bends.shape[2], _PROBE - 2
    mixed = np.einsum("ect,c->et", bends, np.sqrt(np.arange(1, bends.shape[1] + 1)))
    probes = np.lib.stride_tricks.sliding_window_view(mixed / bends.shape[1], width, axis=1)
    moving = np.flatnonzero(np.abs(probes[:, 0]).max(1) > 2 * _ROUNDING)
    if not moving.size:
        return {}
    starts = KDTree(probes[moving, 0])
    links: _Links = {}
    periodic = set()  # such as a test signal, which matches itself
    for earlier, own in enumerate(probes):
        near = starts.query(own, p=np.inf, distance_upper_bound=_ROUNDING)[1] < len(moving)
        for shift in np.flatnonzero(near).tolist():
            for later in moving[starts.query_ball_point(own[shift], _ROUNDING, p=np.inf)].tolist():
                count = length - shift + 2
                if later in periodic or (not shift and later <= earlier):
                    continue
                if later != earlier and count <= links.get(later, (0, 0))[0]:
                    continue
                apart = np.abs(bends[earlier, :, shift:] - bends[later, :, : length - shift])
                if apart.max() < _ROUNDING:
                    links[later] = count, earlier
                    periodic |= {later} & {earlier}
    return {later: link for later, link in links.items() if later not in periodic}


def _short_overlap(earlier: np.ndarray, later: np.ndarray) -> int:
    """Too few samples for a probe, as where both ends of each epoch's interval were included."""
    if (earlier == earlier[:, -1:]).all(0).sum() > 1:  # a signal that repeats proves nothing
        return 0
    same = (n for n in range(1, _PROBE) if np.array_equal(earlier[:, -n:], later[:, :n]))
    return next((n for n in same if len(np.unique(later[:, :n])) > 3), 0)


def _rough_overlap(earlier: np.ndarray, later: np.ndarray, sfreq: float) -> int:
    """The overlap at which the slopes nearly agree, if they do so at no other. Mains would."""
    a, b = np.diff(earlier), np.diff(later)
    scale = np.maximum(np.hstack([a, b]).std(1, keepdims=True), 1e-30)
    a, b = a / scale, b / scale
    shared = fftconvolve(a[:, ::-1], b, axes=1).sum(0)[: a.shape[1]]
    energy = (a[:, ::-1] ** 2 + b**2).sum(0).cumsum()
    counts = np.arange(2, a.shape[1] + 2)
    residual = 1 - 2 * shared / np.maximum(energy, 1e-6)
    residual[counts < _ROUGH_SECONDS * sfreq] = np.inf
    best = int(residual.argmin())
    rival = residual[np.abs(counts - counts[best]) > max(0.012 * sfreq, 1)].min(initial=1)
    clear = rival > 1e-3 and residual[best] < min(_ROUGH_RESIDUAL, rival / 3)
    return int(counts[best]) if clear and best < len(counts) - 1 else 0  # else an evoked response


def _stretches(data: np.ndarray, links: _Links) -> list[np.ndarray]:
    """Each chain of overlapping epochs as `(channels, samples)`, on the baseline of its first."""
    copies = {later: earlier for later, (n, earlier) in links.items() if n == data.shape[2]}
    following: _Links = {}
    for later, (count, earlier) in links.items():
        if later not in copies:
            first = copies.get(earlier, earlier)
            following[first] = max(following.get(first, (0, 0)), (count, later))
    left, stretches = set(range(len(data))) - set(copies), []
    continuing = {later for _, later in following.values()}
    for index in sorted(left, key=lambda index: (index in continuing, index)):
        if index not in left:
            continue
        left.remove(index)
        # Two epochs continue the same one if the source itself held a stretch twice.
        parts = [data[index][:, links.get(index, (0, 0))[0] :]]
        while index in following and following[index][1] in left:
            count, index = following[index]
            left.remove(index)
            offset = np.nan_to_num(parts[-1][:, -1:] - data[index][:, count - 1 : count])
            parts.append(data[index][:, count:] + offset)
        stretches.append(np.hstack(parts) if len(parts) > 1 else parts[0])
    return stretches
