from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn import metrics

from eegad.evaluation.metric import SubjectVote
from eegad.evaluation.scores import positive_class, score, score_repeats
from eegad.evaluation.threshold import choose_threshold
from eegad.evaluation.voting import Vote, vote_subjects


def windows(seed, n_classes=2, n_subjects=12, skill=0.3):
    rng = np.random.default_rng(seed)
    subjects = rng.permutation(np.repeat(np.arange(n_subjects), rng.integers(1, 9, n_subjects)))
    labels = subjects % n_classes
    raw = rng.random((len(subjects), n_classes)) + skill * np.eye(n_classes)[labels]
    return raw / raw.sum(1, keepdims=True), labels, subjects


def binary(*second):
    return np.array([[1 - p, p] for p in second])


@given(seed=st.integers(0, 999), n_classes=st.integers(2, 4))
def test_scores_equal_scikit_learns(seed, n_classes):
    p, y, subjects = windows(seed, n_classes)
    truth, voted, means = np.arange(12) % n_classes, [], []
    for subject in range(12):
        own = p[subjects == subject]
        counts = Counter(own.argmax(1))
        means.append(own.mean(0))
        voted.append(max(range(n_classes), key=lambda c: (counts[c], means[-1][c])))
    expected = {
        "sample_accuracy": metrics.accuracy_score(y, p.argmax(1)),
        "sample_f1": metrics.f1_score(y, p.argmax(1), average="macro"),
        "subject_accuracy": metrics.accuracy_score(truth, voted),
        "subject_f1": metrics.f1_score(truth, voted, average="macro"),
        "subject_auroc": metrics.roc_auc_score(np.eye(n_classes)[truth], means),
        "subject_sensitivity": metrics.recall_score(truth == 1, np.equal(voted, 1)),
        "subject_specificity": metrics.recall_score(truth != 1, np.not_equal(voted, 1)),
    }
    assert score(vote_subjects(p, y, subjects, Vote())) == pytest.approx(expected)


def test_a_tie_goes_to_the_higher_mean_and_then_to_the_first_class():
    assert Vote().decide(binary(0.4, 0.9)) == Vote().decide(binary(0.9, 0.4)) == 1
    assert Vote().decide(binary(0.6, 0.1)) == 0
    assert Vote().decide(binary(0.75, 0.25)) == 0


def test_the_rules_differ_as_defined():
    hesitant_majority = binary(0.45, 0.45, 0.45, 0.99, 0.8)
    assert [Vote(r).decide(hesitant_majority) for r in ("majority", "mean", "confidence")] == [
        0,
        1,
        1,
    ]
    assert Vote("confidence").shares(binary(0.45, 0.55, 0.1, 0.7)) == pytest.approx([2 / 3, 1 / 3])
    assert [Vote(threshold=t).decide(hesitant_majority) for t in (0.3, 0.5)] == [1, 0]


def test_the_adaptive_threshold_is_the_lowest_that_scores_best():
    shares = {0: 0.05, 1: 0.25, 2: 0.45, 3: 0.9}
    p = np.concatenate([binary(*(np.arange(20) < 20 * s).astype(float)) for s in shares.values()])
    subjects = np.repeat(list(shares), 20)
    assert choose_threshold(p, subjects // 2, subjects, Vote()).threshold == 0.3


def test_the_metric_counts_a_repeated_window_once():
    p, y, subjects = map(torch.tensor, windows(0))
    ids, once, padded = torch.arange(len(y)), SubjectVote(2), SubjectVote(2)
    once.update(p, y, subjects, ids)
    for rows in (ids[10:], ids[:10], ids[:7]):
        padded.update(p[rows], y[rows], subjects[rows], ids[rows])
    assert padded.compute() == once.compute()


def test_several_datasets_are_selected_on_their_plain_mean():
    p, y, subjects = windows(1)
    metric = SubjectVote(2, dataset_of=["small"] * 2 + ["large"] * 10)
    metric.update(*map(torch.tensor, (p, y, subjects, np.arange(len(y)))))
    parts = [
        metrics.f1_score(y[m], p[m].argmax(1), average="macro")
        for m in (subjects < 2, subjects >= 2)
    ]
    scores = metric.compute()
    assert scores["small/sample_f1"] == pytest.approx(parts[0])
    assert scores["sample_f1"] == pytest.approx(np.mean(parts))


def test_a_perfect_score_on_few_people_keeps_a_wide_interval():
    summary = score_repeats([vote_subjects(*windows(0, skill=9), Vote())])
    assert summary["subject_accuracy"] == 1
    assert summary["subject_accuracy_low"] == pytest.approx(
        binomtest(12, 12).proportion_ci(method="wilson").low
    )


def test_repeats_of_the_same_people_do_not_narrow_the_interval():
    results = vote_subjects(*windows(3, n_subjects=40), Vote())
    assert score_repeats([results] * 5) == pytest.approx(score_repeats([results]))


def test_intervals_cover_the_true_accuracy():
    rng, labels, covered = np.random.default_rng(0), np.arange(30) % 2, 0
    for _ in range(100):
        predicted = np.where(rng.random(30) < 0.8, labels, 1 - labels)
        summary = score_repeats(
            [vote_subjects(np.eye(2)[predicted], labels, np.arange(30), Vote())]
        )
        covered += summary["subject_accuracy_low"] <= 0.8 <= summary["subject_accuracy_high"]
    assert covered >= 92


def test_sensitivity_is_about_the_disease_in_any_class_order():
    orders = (["AD", "HC"], ["HC", "AD", "FTD"], ["FTD", "HC"], ["HC", "MCI", "DEM"])
    assert [c[positive_class(c)] for c in orders] == ["AD", "AD", "FTD", "DEM"]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_precision_recall_and_window_auroc_match_scikit_learn(n_classes):
    rng = np.random.default_rng(1)
    subjects = rng.permutation(np.repeat(np.arange(18), rng.integers(1, 9, 18)))
    labels = subjects % n_classes
    probabilities = rng.dirichlet(np.ones(n_classes), len(labels)).round(1)  # with ties
    results = vote_subjects(probabilities, labels, subjects, Vote())
    scores, decided = score_repeats([results]), (results.label == 1, results.predicted == 1)
    areas = [metrics.roc_auc_score(labels == c, probabilities[:, c]) for c in range(n_classes)]
    assert scores["subject_precision"] == pytest.approx(metrics.precision_score(*decided))
    assert scores["subject_recall"] == pytest.approx(metrics.recall_score(*decided))
    assert scores["sample_auroc"] == pytest.approx(np.mean(areas))
    assert scores["sample_auroc_low"] < scores["sample_auroc"] < scores["sample_auroc_high"]
