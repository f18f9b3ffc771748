import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss, roc_auc_score, roc_curve

from eegad.evaluation import curves
from eegad.evaluation.voting import SubjectResults

N = 60
PEOPLE = np.arange(N)


def results(seed, k=2, decimals=6):
    label = np.arange(N) % k
    raw = np.random.default_rng(seed).dirichlet(np.ones(k), N) + 0.3 * np.eye(k)[label]
    raw = raw.round(decimals)
    p = raw / raw.sum(1, keepdims=True)
    return SubjectResults(PEOPLE, label, p.argmax(1), p, np.eye(k)[p.argmax(1)])


@pytest.mark.parametrize("k", [2, 3])
def test_brier_is_scikit_learns_averaged_over_repeats(k):
    repeats = [results(seed, k) for seed in (0, 1)]
    found = curves.brier(repeats, PEOPLE)
    expected = np.mean([brier_score_loss(r.label, r.probabilities) for r in repeats])
    assert found["brier"] == pytest.approx(expected)
    assert found["brier_low"] < expected < found["brier_high"]


def test_repeats_do_not_narrow_an_interval():
    once, thrice = (curves.brier([results(0)] * n, PEOPLE) for n in (1, 3))
    assert thrice == pytest.approx(once)


@pytest.mark.parametrize("decimals", [1, 6])
def test_roc_is_scikit_learns_also_with_ties(decimals):
    own = results(2, decimals=decimals)
    curve = curves.roc_band([own], PEOPLE, 1)
    false, true, _ = roc_curve(own.label, own.probabilities[:, 1])
    assert curve.y == pytest.approx(np.interp(curve.x, false, true))
    area = roc_auc_score(own.label, own.probabilities[:, 1])
    assert np.trapezoid(curve.y, curve.x) == pytest.approx(area, abs=0.003)
    assert curve.low[80] < curve.y[80] < curve.high[80]


def test_calibration_is_scikit_learns():
    own = results(3)
    bins = curves.calibration_bins([own], PEOPLE, 1)
    share, mean = calibration_curve(
        own.label, own.probabilities[:, 1], n_bins=5, strategy="quantile"
    )
    assert bins.x == pytest.approx(mean) and bins.y == pytest.approx(share)


def test_net_benefit_at_the_samples_prevalence_is_vickers_count():
    own, t = results(4), np.array([0.1, 0.4])
    hits, alarms = (((own.predicted == 1) & (own.label == c)).sum() for c in (1, 0))
    curve = curves.decision_curve([own], PEOPLE, 1, 0.5, t)
    assert curve.y == pytest.approx(hits / N - alarms / N * t / (1 - t))
