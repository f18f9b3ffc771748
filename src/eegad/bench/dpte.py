"""dPTE against a NumPy histogram for each pair of channels."""

from itertools import permutations

import numpy as np

from eegad.bench.measurement import Measurement, seconds_each
from eegad.features.pte import WINDOW_SECONDS, binned_phases, directed, pte
from eegad.features.wavelets import band_signals

_SFREQ = 256.0


def histogram_pte(bins: np.ndarray, delay: int) -> np.ndarray:
    """`pte`, written plainly: one joint histogram of (y′, y, x) per ordered pair of channels."""
    edges = np.arange(int(bins.max()) + 2)
    flow = np.zeros((len(bins), len(bins)))
    for source, target in permutations(range(len(bins)), 2):
        sample = bins[target, delay:], bins[target, :-delay], bins[source, :-delay]
        joint = np.histogramdd(sample, [edges] * 3)[0] / len(sample[0])
        flow[source, target] = (
            _entropy(joint.sum(2))
            + _entropy(joint.sum(0))
            - _entropy(joint.sum((0, 2)))
            - _entropy(joint)
        )
    return flow


def _entropy(p: np.ndarray) -> float:
    p = p[p > 0]
    return float(-(p * np.log2(p)).sum())


def measure(quick: bool) -> list[Measurement]:
    """One 10 s estimate in each band of a minute of noise, from the same binned phases."""
    n_channels = 6 if quick else 19
    signal = np.random.default_rng(0).standard_normal((n_channels, round(60 * _SFREQ)))
    phases = [binned_phases(band) for band in band_signals(signal, _SFREQ)]
    cases = [(p.bins[:, : round(WINDOW_SECONDS * _SFREQ)], p.delay) for p in phases]
    ours, plain = seconds_each(
        lambda: [directed(pte(*case)) for case in cases],
        lambda: [directed(histogram_pte(*case)) for case in cases],
        rounds=3 if quick else 5,
    )
    note = f"{n_channels} channels, 10 s at 256 Hz, against numpy.histogramdd for each pair"
    return [Measurement("dPTE", len(cases) / ours, len(cases) / plain, "matrices/s", note)]
