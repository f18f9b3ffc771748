import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import CHANNELS, SFREQ, amplitude, eeg
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegad.errors import EegadError
from eegad.features.interference import find_lines, remove_lines
from eegad.features.markers import SITES, WindowMarkers, markers, segment_power, theta_without_alpha
from eegad.features.reference import profile
from eegad.features.spectral import frequency_grid
from eegad.models.marker_regression import fit_markers

FREQS = frequency_grid(SFREQ)
BACK = [CHANNELS.index(name) for name in SITES]
MARKERS = WindowMarkers(SFREQ, tuple(CHANNELS))
CORRECTED = WindowMarkers(SFREQ, tuple(CHANNELS), 2)


def spectrum(*peaks, exponent=1.2):
    """1/f with Gaussian peaks of (Hz, dB), the same in both regions."""
    above = sum(db * np.exp(-(((FREQS - hz) / 0.7) ** 2) / 2) for hz, db in peaks)
    return np.tile(FREQS**-exponent * 10 ** (above / 10), (2, 1))


def line(hz, seconds, weights=(1, 0.3, 0.15)):
    phase = 2 * np.pi * hz * np.arange(seconds * SFREQ) / SFREQ
    wave = sum(weight * np.sin(order * phase) for order, weight in enumerate(weights, 1))
    return np.random.default_rng(0).normal(0, 25, (len(CHANNELS), 1)) * wave


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_markers_of_a_known_spectrum(exponent):
    power = spectrum((6, 15), exponent=exponent)
    frequency, theta, ratio = markers(power, SFREQ)
    assert frequency == pytest.approx(6, abs=0.05)
    built_in = 10 * np.log10(power[0] * FREQS**exponent)[(FREQS >= 4.5) & (FREQS <= 7)].mean()
    assert theta == pytest.approx(built_in, abs=0.2)
    slow, fast = power[1, 4:11].sum(), power[1, 12:46].sum()  # 4 to 7 Hz, and 8 to under 25
    assert ratio == pytest.approx(10 * np.log10(slow / fast))


@pytest.mark.parametrize("alpha_db", [15, 0, -15])
def test_alpha_does_not_move_the_evidence_of_theta(alpha_db):
    assert theta_without_alpha(spectrum((10, alpha_db)), SFREQ) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("measure", [MARKERS, CORRECTED])
def test_markers_ignore_gain_reference_other_channels_and_a_burst(measure):
    signal, rng = eeg(30), np.random.default_rng(0)
    changed = rng.normal(0, 99, signal.shape)
    changed[BACK] = 7 * (signal[BACK] + rng.normal(0, 30, signal.shape[1]))
    burst = signal.copy()
    burst[BACK, 1000:1100] += rng.normal(0, 2000, (6, 100))
    plain, other, disturbed = measure(np.stack([signal, changed, burst]))
    np.testing.assert_allclose(other, plain, atol=1e-3)
    np.testing.assert_allclose(disturbed, plain, atol=0.4)


@pytest.mark.parametrize("theta_db", [0, 10])
def test_set_2_subtracts_drift_from_the_ratio_and_keeps_a_theta_rhythm(theta_db):
    brain = spectrum((6, theta_db), (10, 12), exponent=0)
    drifting = brain + 60 / FREQS**2
    true, spoilt = markers(np.stack([brain, drifting]), SFREQ)[:, 2]
    assert spoilt - true > 1
    assert markers(drifting, SFREQ, 2)[2] == pytest.approx(true, abs=0.5)


def test_set_2_keeps_a_loose_electrode_out_of_the_reference_and_the_markers():
    clean = eeg(30)
    loose = clean.copy()
    loose[BACK[-1]] += np.random.default_rng(0).normal(0, 25, clean.shape[1]).cumsum()

    def theta_at_the_others(signal, marker_set):
        return segment_power(signal[BACK], SFREQ, marker_set)[:, :-1, 4:11].mean()

    assert theta_at_the_others(loose, 1) > 3 * theta_at_the_others(clean, 1)
    assert theta_at_the_others(loose, 2) < 1.3 * theta_at_the_others(clean, 2)
    moved = [np.ptp(measure(np.stack([clean, loose]))[:, 2]) for measure in (MARKERS, CORRECTED)]
    assert moved[0] > 6 and moved[1] < 1.5


@pytest.mark.parametrize("n_channels", [1, 2])
def test_set_2_measures_one_or_two_channels_even_if_they_are_flat(n_channels):
    signal = eeg(8)[BACK[-n_channels:]]
    rows = WindowMarkers(SFREQ, SITES[-n_channels:], 2)(np.stack([signal, 0 * signal]))
    assert np.isfinite(rows).all() and 9 < rows[0, 0] < 11


def test_the_trainable_model_takes_its_marker_set_and_keeps_the_first_by_default():
    from eegad.models.markers import Markers

    def features(**options):
        return Markers(19, 1024, 2, sfreq=SFREQ, channel_names=CHANNELS, **options).features()

    assert (features(), features(marker_set=2)) == (MARKERS, CORRECTED)
    with pytest.raises(EegadError, match="marker_set=3"):
        features(marker_set=3)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_regression_is_scikit_learns_in_the_markers_own_units(n_classes):
    rng, y = np.random.default_rng(0), np.arange(60) % n_classes
    x = rng.normal([10, 0, -9], [1, 2, 4], (60, 3)) + y[:, None]
    logits = fit_markers(x, y, np.ones(60))(x)
    expected = make_pipeline(StandardScaler(), LogisticRegression(C=0.1)).fit(x, y).predict_proba(x)
    np.testing.assert_allclose(np.exp(logits) / np.exp(logits).sum(1)[:, None], expected, atol=1e-6)


@given(st.floats(4, 7), st.sampled_from([8, 30]))
def test_a_line_is_found_and_removed_and_the_markers_return(hz, seconds):
    clean = eeg(seconds)
    dirty = clean + line(hz, seconds)
    found = find_lines([dirty[BACK]], SFREQ)
    assert found[0].frequency == pytest.approx(hz, abs=0.1) and found[0].has_harmonics
    restored = remove_lines(dirty, SFREQ, found)
    left = 1 / 3 if seconds == 8 else 1 / 5  # in a short stretch, more leaks out of the line's band
    assert amplitude(restored, hz, SFREQ).mean() < left * amplitude(dirty, hz, SFREQ).mean()
    before, after, spoilt = MARKERS(np.stack([clean, restored, dirty]))[:, 0]
    assert abs(after - before) < left * abs(spoilt - before)


@pytest.mark.parametrize("speed", [1, 0.7, 0.6])
def test_a_slowed_rhythm_is_no_line(speed):
    assert not any(find_lines([eeg(30, seed)[BACK]], speed * SFREQ) for seed in range(5))


def test_a_line_without_harmonics_is_told_from_one_with_them():
    (found,) = find_lines([(eeg(30) + line(5.5, 30, [1]))[BACK]], SFREQ)
    assert found.frequency == 5.5 and not found.has_harmonics


@pytest.mark.parametrize("hz", [4.3, 15])
def test_a_maximum_at_the_edge_of_the_range_is_no_peak(hz):
    noise = np.fft.rfft(np.random.default_rng(0).normal(size=(4, 60 * SFREQ)))
    freqs = np.fft.rfftfreq(60 * SFREQ, 1 / SFREQ).clip(0.5)
    signal = np.fft.irfft(noise * (1 + 4 * np.exp(-((freqs - hz) ** 2) / 2)) / freqs**0.5)
    described = profile(signal, [(0, signal.shape[1])], SFREQ)
    assert np.isnan(described.peak_frequency) and described.peak_height > 0.5
