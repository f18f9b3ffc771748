import numpy as np
import pytest
import torch
from scipy.special import softmax
from signals import CHANNELS, SFREQ, eeg
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.utils.class_weight import compute_sample_weight

from eegad.data.batch import FeatureRows
from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.features.screening import ScreeningFeatures
from eegad.models import Screener
from eegad.models.ridge import BlockRidge

FEATURES = ScreeningFeatures(SFREQ, tuple(CHANNELS))


def people(n, n_classes, effect, seed=0, windows=4):
    """Feature rows for two channels: each person has a fingerprint, and classes lie on a line."""
    rng, size = np.random.default_rng(seed), len(Screener(2, 256, 2).weight)
    y = np.arange(n) % n_classes
    own = rng.normal(size=(n, size)) + effect * y[:, None]
    x = own.repeat(windows, 0)[:, None] + rng.normal(0, 0.1, (n * windows, 2, size))
    return FeatureRows(x.astype(np.float32), y.repeat(windows), np.arange(n).repeat(windows))


def fitted(train, **options):
    model = Screener(2, 256, int(train.y.max()) + 1, **options)
    model.fit(train, seed=0)
    return model


def test_features_ignore_gain_reference_midline_and_what_lies_outside_the_band():
    signal, time = eeg(4), np.arange(4 * SFREQ) / SFREQ
    rng = np.random.default_rng(0)
    changed = signal + rng.normal(0, 30, len(time))
    for hz in (1, 35, 50):
        changed += rng.normal(0, 30, (len(signal), 1)) * np.sin(2 * np.pi * hz * time)
    changed[[CHANNELS.index(name) for name in ("Fz", "Cz", "Pz", "Fp1", "Fp2")]] = 0
    one, other = FEATURES(np.stack([signal, 7 * changed]))[:, 0]
    np.testing.assert_allclose(one, other, atol=1e-3)


def test_a_window_has_the_same_features_in_any_batch():
    windows = np.stack([eeg(4, seed) for seed in range(3)])
    together = FEATURES(windows)
    np.testing.assert_allclose(FEATURES(windows[1:2])[0], together[1], atol=1e-5)
    assert np.abs(together[:, 1] - together[:, 0]).max() > 0.1


@pytest.mark.parametrize("n_channels", [1, 3, 128])
def test_any_cap_gives_a_bounded_number_of_finite_features(n_channels):
    features = ScreeningFeatures(128, tuple(f"E{index}" for index in range(n_channels)))
    windows = np.random.default_rng(0).normal(size=(2, n_channels, 512)) * [[[0]], [[1]]]
    rows = features(windows)
    assert rows.shape == (2, 2, sum(features.block_sizes().values()))
    assert rows.shape[2] < 3200 and np.isfinite(rows).all()


def test_penalising_shifts_equals_scikit_learns_ridge_on_shifted_copies():
    rng = np.random.default_rng(0)
    x, y, shifts = rng.normal(2, 3, (12, 5)), np.arange(12) % 3 // 2, rng.normal(size=(4, 5))
    linear = BlockRidge(x, y, shifts, [5]).fit(np.ones(12, bool), penalty=0.7)
    copies = (x[:, None] + np.r_[shifts, -shifts]).reshape(-1, 5) / x.std(0)
    weights = compute_sample_weight("balanced", y).repeat(8) / 8
    expected = Ridge(0.7 * 5).fit(copies, np.eye(2)[y].repeat(8, 0) - 0.5, weights)
    np.testing.assert_allclose(linear(x), expected.predict(x / x.std(0)), atol=1e-8)


def test_held_out_people_are_not_recognised_by_their_fingerprints():
    train = people(40, 2, effect=0)
    model = fitted(train)
    assert roc_auc_score(train.y, model(torch.tensor(train.x))[:, 1]) > 0.9
    assert roc_auc_score(model.held_out_labels, model.held_out_probabilities[:, 1]) < 0.7
    assert (model.held_out_probabilities - 0.5).abs().mean() < 0.15


def test_a_class_between_two_others_is_not_masked():
    new = people(60, 3, effect=0.7, seed=1)
    predicted = fitted(people(45, 3, effect=0.7))(torch.tensor(new.x)).argmax(1).numpy()
    assert (predicted[new.y == 1] == 1).mean() > 0.8


def test_augmentation_turns_the_model_away_from_what_amplifiers_move():
    train = people(30, 2, effect=0.7)
    train.x[:, 1, :7] += np.random.default_rng(1).normal(0, 3, (len(train.x), 1))
    plain, robust = (fitted(train, augmentation=a).weight[:7, 1].sum().abs() for a in (0, 1))
    assert robust < plain / 5


@pytest.mark.parametrize("option", [{"penalties": []}, {"penalties": 1}, {"augmentation": -1}])
def test_bad_options_are_named(option):
    with pytest.raises(EegadError, match=f"model.{next(iter(option))}"):
        Screener(2, 256, 2, **option)


def test_calibration_undoes_overconfidence_given_many_people():
    rng = np.random.default_rng(0)
    y = np.arange(2000) % 2
    true_logits = rng.normal(2 * y - 1)[:, None] * [-1, 1]  # the log-odds are twice the sample
    assert Calibration.fit(4 * true_logits, y).slope == pytest.approx(1 / 4, rel=0.1)


def test_a_dozen_right_decisions_do_not_yield_certainty():
    y = np.arange(12) % 2
    logits = 3.0 * (2 * np.eye(2)[y] - 1)
    assert 0.8 < Calibration.fit(logits, y).apply(logits).max() < 0.95


def test_calibration_on_nobody_changes_nothing_and_is_the_least_sure():
    logits, y = np.array([[-1.0, 1.0], [0.5, -0.5]] * 10), np.array([1, 0] * 10)
    nobody, twenty = Calibration.fit(logits[:0], y[:0]), Calibration.fit(logits, y)
    np.testing.assert_allclose(nobody.apply(logits), softmax(logits, 1), atol=1e-6)
    assert np.trace(nobody.covariance) > np.trace(twenty.covariance)
