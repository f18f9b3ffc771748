import numpy as np
import pytest
import torch
from scipy.signal import welch
from signals import SFREQ, eeg
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_sample_weight

from eegad.data.batch import FeatureRows
from eegad.data.cohort import Subject
from eegad.errors import EegadError
from eegad.features import spectral
from eegad.features.reference import describe_cohort, profile
from eegad.models.baselines.gradient_boosting import GradientBoosting
from eegad.models.baselines.mlp import MLP
from eegad.models.baselines.spectral import Spectral


def rhythm(hz, seconds=20, sfreq=128, seed=0):
    rng, time = np.random.default_rng(seed), np.arange(seconds * sfreq) / sfreq
    wave = np.linspace(-9, 9, 4)[:, None] * np.sin(2 * np.pi * hz * time)
    return wave + rng.normal(0, 5, wave.shape)


@pytest.mark.parametrize("sfreq", [95, 128, 500])
def test_relative_power_is_scipys_welch_under_an_average_reference(sfreq):
    windows = np.random.default_rng(0).normal(0, 20, (2, 3, 7 * sfreq))
    freqs, power = welch(windows - windows.mean(1, keepdims=True), sfreq, nperseg=2 * sfreq)
    power = power[..., (freqs > 1.99) & (freqs < 30.01)]
    expected = np.log10(power / power.sum(-1, keepdims=True)).reshape(2, -1)
    np.testing.assert_allclose(spectral.RelativePower(sfreq)(windows), expected, atol=1e-5)


def test_flat_and_short_windows_have_finite_features():
    assert np.isfinite(spectral.RelativePower(128)(np.zeros((1, 3, 50)))).all()


def test_an_empty_band_is_refused():
    with pytest.raises(EegadError, match=r"model\.band"):
        Spectral(3, 256, 2, band=[70, 90])


def test_the_aperiodic_fit_passes_under_a_peak():
    freqs = spectral.frequency_grid(128)
    background = 2 - 1.3 * np.log10(freqs)
    line, exponent = spectral.aperiodic_fit(background + np.exp(-((freqs - 10) ** 2)), freqs)
    assert exponent == pytest.approx(1.3, abs=0.03)
    np.testing.assert_allclose(line, background, atol=0.03)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("kind", [Spectral, GradientBoosting, MLP])
def test_exported_weights_predict_as_scikit_learn_does(kind, n_classes):
    rng = np.random.default_rng(0)
    y = np.arange(70) % (n_classes + 1) % n_classes  # unbalanced
    x, new = rng.normal(3, 2, (70, 18)) + y[:, None] / 2, rng.normal(3, 2, (30, 18))
    sizes = {"band": [4, 8]} | ({"n_trees": 10} if kind is GradientBoosting else {})
    fitted, loaded = (kind(2, 256, n_classes, **sizes) for _ in range(2))
    fitted.fit(FeatureRows(x, y, np.arange(70)), seed=1)
    loaded.load_state_dict(fitted.state_dict())

    scaler, balanced = StandardScaler().fit(x), compute_sample_weight("balanced", y)
    trees = {"n_estimators": 10, "learning_rate": 0.05, "max_features": "sqrt", "init": "zero"}
    original, weights = {
        Spectral: (LogisticRegression(C=0.01), [balanced]),
        GradientBoosting: (GradientBoostingClassifier(**trees, random_state=1), [balanced]),
        MLP: (MLPClassifier((64,), alpha=1, max_iter=50, random_state=1), []),
    }[kind]
    expected = original.fit(scaler.transform(x), y, *weights).predict_proba(scaler.transform(new))
    np.testing.assert_allclose(loaded(torch.tensor(new).float()).softmax(1), expected, atol=1e-4)


@pytest.mark.parametrize("hz", [6.5, 9.2, 11.0])
def test_the_profile_finds_a_planted_peak(hz):
    assert profile(rhythm(hz), [(0, 2560)], 128).peak_frequency == pytest.approx(hz, abs=0.15)


def test_the_profile_ignores_what_lies_outside_the_segments():
    signal = eeg(10)
    spoiled = np.hstack([signal, np.full_like(signal, np.nan)])
    one, other = (profile(s, [(0, 10 * SFREQ)], SFREQ) for s in (signal, spoiled))
    np.testing.assert_array_equal(one.spectrum, other.spectrum)


def test_a_cohort_is_described_by_class_and_never_fails_a_run(tmp_path):
    subjects = []
    for index, (label, hz) in enumerate([("HC", 10), ("HC", 10), ("AD", 7), ("AD", 7)]):
        (folder := tmp_path / str(index)).mkdir()
        np.save(folder / "signal.npy", rhythm(hz, seed=index))
        subjects.append(Subject("d", str(index), str(index), label, folder, ((0, 2560),)))
    described = describe_cohort(subjects, 128, list("abcd"), ["HC", "AD"])
    np.testing.assert_allclose(described["peak_frequency"][:, 1], [10, 7], atol=0.1)
    assert describe_cohort(subjects, 128, list("abcd"), ["HC", "FTD"]) == {}
    assert describe_cohort(subjects, 3, list("abcd"), ["HC", "AD"]) == {}
