"""The speed of what comes before a model: preprocessing, the store, and dPTE features."""

import tempfile
import time
import warnings
from collections.abc import Callable
from itertools import permutations
from typing import TypeVar

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from eegad.bench.measurement import Measurement, seconds_each
from eegad.data.cohort_loader import list_cohort, load_cohort
from eegad.datasets.configs import dataset_config
from eegad.datasets.formats import from_array
from eegad.datasets.simulation import CHANNELS, Traits, simulate
from eegad.features.dtca import WINDOW_SECONDS, band_signals, binned_phases, directed, pte
from eegad.preprocessing import ica
from eegad.preprocessing.ica import KINDS
from eegad.preprocessing.layout import find_layout
from eegad.preprocessing.names import STANDARD, identity
from eegad.preprocessing.pipeline import preprocess

T = TypeVar("T")
_DPTE_SFREQ = 256.0


def measure(quick: bool = False) -> list[Measurement]:
    """Preprocessing against MNE's extended infomax, and a warm store against a cold one."""
    seconds = 60 if quick else 180
    raw = from_array(simulate(Traits(), seconds, 500), CHANNELS, 500)
    preprocess(raw.copy().crop(0, 21), {})  # neither side pays for the imports
    return [against_infomax(raw, f"simulated, {seconds} s at 500 Hz"), _warm_store(quick)]


def against_infomax(raw: mne.io.BaseRaw, what: str) -> Measurement:
    """Time both on one thread, on a recording with the standard 19 channels, and compare them."""
    with threadpool_limits(1):
        ours, our_time = _timed(lambda: preprocess(raw, {}))
        (theirs, kinds), their_time = _timed(lambda: with_infomax(raw, ours.quality["notch"]))
    start, stop = max(ours.segments, key=lambda span: span[1] - span[0])
    agreement = np.corrcoef(ours.signal[:, start:stop].ravel(), theirs[:, start:stop].ravel())[0, 1]
    note = (
        f"{what}; removed {ours.quality['component_kinds']} and infomax {kinds}; "
        f"the results correlate at {agreement:.3f}"
    )
    seconds = float(raw.duration)
    return Measurement(
        "Preprocessing with ICA", seconds / our_time, seconds / their_time, "s of EEG/s", note
    )


def with_infomax(raw: mne.io.BaseRaw, mains: float | None) -> tuple[np.ndarray, list[str]]:
    """The default steps as MNE's tutorials write them: the signal in µV, and the kinds removed."""
    from mne_icalabel.iclabel import iclabel_label_components

    with mne.use_log_level("ERROR"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ICLabel's, on a band that ends below 100 Hz
        layout = find_layout(raw, "auto")
        pick = dict(zip(map(identity, layout.names), layout.picks, strict=True))
        volts = raw.get_data([pick[identity(site)] for site in STANDARD])
        raw = from_array(volts, STANDARD, raw.info["sfreq"], "V").set_montage("colin27_1020")
        raw.set_eeg_reference()
        if mains:
            raw.notch_filter(mains)
        wide = raw.copy().filter(1.0, 100.0 if raw.info["sfreq"] > 200 else None)
        fit = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True}, random_state=0)
        probabilities = iclabel_label_components(wide, fit.fit(wide), backend="torch")
        sources = fit.get_sources(wide).get_data()
        bad = ica.artefacts(probabilities, sources, round(raw.info["sfreq"]))
        fit.apply(raw.filter(0.5, 45.0), exclude=bad).resample(128, method="polyphase")
    return raw.get_data() * 1e6, sorted(KINDS[probabilities[i].argmax()] for i in bad)


def _warm_store(quick: bool) -> Measurement:
    data = dataset_config("demo") | {"subjects": 2 if quick else 4, "jobs": 1}
    with tempfile.TemporaryDirectory() as cache:
        list_cohort(data, cache)  # writing the simulated files is not preprocessing
        cohort, cold = _timed(lambda: load_cohort(data, cache))
        _, warm = _timed(lambda: load_cohort(data, cache))
    count = len(cohort.subjects)
    note = f"{count} simulated subjects of 60 s; warm is {warm / cold:.2%} of cold"
    return Measurement("Warm store against cold", count / warm, count / cold, "subjects/s", note)


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def measure_dpte(quick: bool) -> list[Measurement]:
    """One 10 s estimate in each band of a minute of noise, from the same binned phases."""
    n_channels = 6 if quick else 19
    signal = np.random.default_rng(0).standard_normal((n_channels, round(60 * _DPTE_SFREQ)))
    phases = [binned_phases(band) for band in band_signals(signal, _DPTE_SFREQ)]
    cases = [(p.bins[:, : round(WINDOW_SECONDS * _DPTE_SFREQ)], p.delay) for p in phases]
    ours, plain = seconds_each(
        lambda: [directed(pte(*case)) for case in cases],
        lambda: [directed(histogram_pte(*case)) for case in cases],
        rounds=3 if quick else 5,
    )
    note = f"{n_channels} channels, 10 s at 256 Hz, against numpy.histogramdd for each pair"
    return [Measurement("dPTE", len(cases) / ours, len(cases) / plain, "matrices/s", note)]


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
