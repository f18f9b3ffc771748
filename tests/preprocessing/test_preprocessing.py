import tracemalloc

import mne
import numpy as np
import pytest
import torch
from scipy.signal import welch
from signals import CHANNELS, SFREQ, aligned, amplitude, eeg, raw_of, save

from eegad.datasets.formats import is_recording, read_recording
from eegad.datasets.records import Done
from eegad.datasets.simulation import Traits, simulate
from eegad.errors import EegadError
from eegad.preprocessing import clipping, source, survey
from eegad.preprocessing.ica import KINDS, artefacts, iclabel_inputs
from eegad.preprocessing.pipeline import preprocess
from eegad.preprocessing.settings import resolve
from eegad.preprocessing.signatures import signatures

PLAIN = {"ica": False}


def tones(hertz, sfreq, seconds=20):
    """Sines of 10 µV on every channel, over a little noise."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    wave = sum(10 * np.sin(2 * np.pi * hz * time) for hz in hertz)
    return wave + np.random.default_rng(0).normal(0, 0.5, (19, len(time)))


def band_power(cleaned, site, low, high):
    start, stop = cleaned.segments[0]
    freqs, power = welch(cleaned.signal[cleaned.channels.index(site), start:stop], cleaned.sfreq)
    return power[(freqs >= low) & (freqs <= high)].sum()


def test_the_result_is_mnes_filter_and_average_reference():
    raw = raw_of(eeg(20))
    before = raw.get_data()
    ours = preprocess(raw, PLAIN | {"notch": None, "sfreq": SFREQ}).signal
    np.testing.assert_array_equal(raw.get_data(), before)
    with mne.use_log_level("ERROR"):
        expected = raw.filter(0.5, 45).set_eeg_reference().get_data() * 1e6
    np.testing.assert_allclose(ours[:, 700:-700], expected[:, 700:-700], atol=0.02)


@pytest.mark.parametrize("sfreq", [64, 95, 250, 499.9877, 2048])
def test_resampling_keeps_amplitude_and_phase_despite_an_offset(sfreq):
    raw = raw_of(tones([10], sfreq, 10) + 30_000, sfreq=sfreq)
    ours = preprocess(raw, PLAIN | {"reference": None}).signal.mean(0)
    expected = 10 * np.sin(2 * np.pi * 10 * np.arange(1280) / 128)
    np.testing.assert_allclose(ours[300:-300], expected[300:-300], atol=0.5)


def test_downsampling_does_not_alias():
    cleaned = aligned(raw_of(tones([10, 90], 500), sfreq=500), sfreq=128)
    assert amplitude(cleaned.signal, 128 - 90, 128).max() < 0.05


@pytest.mark.parametrize(
    ("hum", "top", "notch"), [(50, 45, 50), (60, 45, None), (60, 70, 60), (30, 70, None)]
)
def test_mains_is_notched_only_where_it_would_get_through(hum, top, notch):
    cleaned = aligned(raw_of(tones([10, hum], SFREQ)), notch="auto", h_freq=top)
    assert cleaned.quality["notch"] == notch
    assert (amplitude(cleaned.signal, hum, SFREQ).max() < 0.3) == (hum != 30)


def test_a_publishers_band_is_skipped_only_where_it_is_narrow_enough():
    raw, done = raw_of(tones([1, 6, 20], 95), sfreq=95), Done(0.5, 45, True, True)
    usual = preprocess(raw, {}, done)
    assert [usual.quality[key] for key in ("high_pass", "low_pass")] == [None, None]
    assert np.abs(usual.signal.mean(0)).max() < 1e-4
    theta = preprocess(raw, {"l_freq": 4, "h_freq": 8, "reference": None}, done).signal[0]
    np.testing.assert_allclose(
        [amplitude(theta, hz, 128) for hz in (1, 6, 20)], [0, 10, 0], atol=0.3
    )


def test_a_trial_does_not_depend_on_its_neighbours():
    trials = [eeg(2, seed) + 500 * seed for seed in range(3)]
    settings = PLAIN | {"notch": 50, "reference": None}
    joined = preprocess(raw_of(trials), settings)
    assert joined.segments == ((0, 256), (256, 512), (512, 768))
    alone = preprocess(raw_of(trials[1]), settings).signal
    np.testing.assert_allclose(joined.signal[:, 256:512], alone, atol=1e-4)


def test_annotations_survive_cropping_and_resampling():
    notes = mne.Annotations(
        [3, 5, 5.5, 7, 8], [40, 1, 0, 0, 1], ["boundary", "BAD_move", "boundary", "EDGE", "photic"]
    )
    notes.duration[0] = 0.4  # EEGLAB: how much was cut, not how much is bad
    cleaned = preprocess(raw_of(eeg(10)).set_annotations(notes, verbose="ERROR").crop(1), PLAIN)
    assert cleaned.segments == ((0, 512), (640, 768), (768, 1152))
    assert cleaned.boundaries == (256,)
    assert cleaned.quality["minutes_kept"] == pytest.approx(8 / 60)


def test_nan_stretches_and_zero_padding_are_left_out():
    signal = eeg(10)
    signal[:, 400:600], signal[3, 1001], signal[:, 1800:] = np.nan, np.inf, 0
    cleaned = preprocess(raw_of(signal), PLAIN)
    assert cleaned.segments == ((0, 256), (384, 640), (672, 1152))
    assert np.isfinite(cleaned.signal).all() and not cleaned.quality["interpolated"]
    assert "NaN" in cleaned.warnings[0]
    with pytest.raises(EegadError, match="flat or not a number"):
        preprocess(raw_of(signal * np.nan), PLAIN)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_wrong_unit_is_corrected_with_a_warning(factor):
    cleaned = aligned(raw_of(eeg(2) * factor))
    np.testing.assert_allclose(cleaned.signal, eeg(2), atol=1e-3)
    assert "wrong unit" in cleaned.warnings[0]


def test_a_long_recording_is_read_in_blocks_with_the_same_result(tmp_path, monkeypatch):
    signal = np.tile(eeg(60), 10)
    path, settings = save(tmp_path / "a.edf", signal), PLAIN | {"sfreq": 32, "notch": None}
    whole = preprocess(read_recording(path), settings).signal
    for module in (clipping, source, survey):
        monkeypatch.setattr(module, "BLOCK_VALUES", 2**16)
    tracemalloc.start()
    blockwise = preprocess(read_recording(path), settings).signal
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < signal.nbytes / 2
    np.testing.assert_allclose(blockwise, whole, atol=0.02)


@pytest.mark.parametrize(
    "wrong",
    [
        {"l_freq": 50},
        {"sfreq": 0},
        {"h_freq": "x"},
        {"notch": True},
        {"reference": "Cz"},
        {"channels": "all"},
        {"channels": ["T3", "T7"]},
        {"channels": ["Cz"]},
        {"band": 3},
    ],
)
def test_a_wrong_option_is_named(wrong):
    with pytest.raises(EegadError, match=r"data\.preprocessing"):
        resolve(wrong)


@pytest.mark.parametrize("settings", [{}, {"reference": None, "channels": ["Fp1", "O1"]}])
def test_ica_removes_planted_blinks_and_is_repeatable(settings):
    blinking, still = (raw_of(simulate(Traits(blink_uv=size), 40)) for size in (150, 0))
    truth = preprocess(still, settings | PLAIN).signal
    dirty, cleaned = (preprocess(blinking, settings | {"ica": ica}).signal for ica in (False, True))
    assert (cleaned - truth)[0].std() < 0.3 * (dirty - truth)[0].std()
    assert np.corrcoef(cleaned[-1], truth[-1])[0, 1] > 0.97
    state = torch.get_rng_state()
    np.testing.assert_array_equal(preprocess(blinking, settings).signal, cleaned)
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize("sfreq", [64, 95, 99.6])
def test_ica_works_at_rates_below_100_hz(sfreq):
    cleaned = preprocess(raw_of(eeg(30, sfreq=sfreq), sfreq=sfreq), {})
    assert "eye" in cleaned.quality["component_kinds"]


def test_a_label_alone_removes_only_what_also_looks_like_the_artefact():
    white, brain = np.random.default_rng(0).normal(size=4000), eeg(20)[-1]
    beats = white + 30 * (np.arange(4000) % 170 == 0)
    kinds = [KINDS.index(kind) for kind in ("muscle", "muscle", "heart", "heart", "brain")]
    sources = np.array([white, brain, beats, brain, white])
    assert artefacts(np.eye(7)[kinds], sources, SFREQ) == [0, 2]
    assert artefacts(0.6 * np.eye(7)[kinds], sources, SFREQ) == []


@pytest.mark.parametrize(
    ("seconds", "count", "sfreq", "reason"),
    [(8, 19, 200, "20 s"), (30, 4, 200, "channels"), (30, 19, 50, "rate")],
)
def test_unreliable_ica_is_skipped_with_a_warning(seconds, count, sfreq, reason):
    raw = raw_of(eeg(seconds, sfreq=sfreq)[:count], CHANNELS[:count], sfreq)
    cleaned = preprocess(raw, {"channels": "native"})
    assert cleaned.quality["ica"] == "skipped" and reason in cleaned.warnings[-1]


@pytest.mark.parametrize("sfreq", [125, 256])
@pytest.mark.filterwarnings("ignore")
def test_iclabel_features_are_those_of_mne_icalabel(sfreq):
    from mne_icalabel.iclabel import get_iclabel_features

    raw = raw_of(eeg(10, sfreq=sfreq), sfreq=sfreq).set_montage("colin27_1020")
    with mne.use_log_level("ERROR"):
        fit = mne.preprocessing.ICA(2, method="picard", random_state=0).fit(raw)
        expected = get_iclabel_features(raw, fit)
    unmixing = fit.unmixing_matrix_ @ fit.pca_components_[:2]
    positions = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    sources = unmixing @ raw.get_data() * 1e6
    ours = iclabel_inputs(np.linalg.pinv(unmixing), sources, positions, sfreq)
    for feature, reference in zip(ours, expected, strict=True):
        np.testing.assert_allclose(feature, reference, atol=1e-4)


def test_ica_removes_real_blinks_and_keeps_alpha(shared):
    raw = read_recording(shared / "data/formats/S001R01.edf")
    before, after = preprocess(raw, PLAIN), preprocess(raw, {})
    assert np.abs(after.signal[0]).max() < 0.35 * np.abs(before.signal[0]).max()
    assert band_power(after, "Fp1", 0.5, 4) < 0.15 * band_power(before, "Fp1", 0.5, 4)
    assert band_power(after, "O1", 8, 13) == pytest.approx(
        band_power(before, "O1", 8, 13), rel=0.15
    )


def test_every_real_file_is_prepared_or_refused_with_its_fix(shared):
    paths = [p for name in ("formats", "eegmat") for p in (shared / "data" / name).iterdir()]
    raws = {path.name: read_recording(path) for path in filter(is_recording, paths)}
    assert len(raws) == 17
    with pytest.raises(EegadError, match="montage=biosemi16"):
        preprocess(raws["test.bdf"], {})
    lacking = {
        "eeglab_data.set": ["Fp1", "Fp2", "F7", "F8"],
        "test.vhdr": ["T3", "T4"],
        "test.bdf": ["F7", "F8", "T5", "T6"],
    }
    for name, raw in raws.items():
        cleaned = preprocess(raw, {"montage": "biosemi16", "ica": not name.startswith("Subject")})
        assert cleaned.quality["interpolated"] == lacking.get(name, []), name
        assert cleaned.quality["minutes_kept"] > 0.95 * raw.duration / 60, name
        assert cleaned.quality["unit_factor"] == 1 and np.isfinite(cleaned.signal).all(), name
    marks = [mark for raw in raws.values() for mark in signatures(raw)]
    assert len(set(marks)) == len(marks)


def test_signatures_know_a_copy_and_not_a_shared_calibration():
    signal, other = eeg(14), eeg(14, seed=1)
    marks = set(signatures(raw_of(signal)))
    for copy in (signal[::-1, :1600], signal[:, 333:], signal.round(2) * 1000 + 7):
        assert marks & set(signatures(raw_of(copy)))
    assert not marks & set(signatures(raw_of(other)))
    pulses = np.outer(np.linspace(0.9, 1.1, 19), 500 * np.sign(np.sin(np.arange(800) / 9.7)))
    first, second = (set(signatures(raw_of(np.hstack([pulses, x])))) for x in (signal, other))
    assert first and not first & second
