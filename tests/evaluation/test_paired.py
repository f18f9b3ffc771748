import itertools

import numpy as np
import pytest
from scipy.stats import binomtest, permutation_test
from sklearn.metrics import f1_score

from eegad.evaluation.paired import holm, paired_test
from eegad.evaluation.voting import SubjectResults


def results(labels, predicted, subjects=None):
    one_hot = np.eye(3)[predicted]
    subjects = np.arange(len(labels)) if subjects is None else subjects
    return SubjectResults(subjects, labels, np.asarray(predicted), one_hot, one_hot)


def plain_f1(labels, predicted):
    classes = set(labels) | set(predicted)
    hits = {c: np.sum((labels == c) & (predicted == c)) for c in classes}
    return np.mean([2 * hits[c] / (np.sum(labels == c) + np.sum(predicted == c)) for c in classes])


def test_p_equals_scipys_exact_permutation_test():
    labels = np.array([0, 0, 0, 1, 1, 1, 2, 2])
    a, b = np.array([0, 0, 0, 1, 1, 2, 2, 2]), np.array([1, 0, 2, 0, 1, 1, 0, 1])
    expected = permutation_test(
        (a, b), lambda x, y: plain_f1(labels, x) - plain_f1(labels, y), permutation_type="samples"
    )
    found = paired_test([results(labels, a)], [results(labels, b)])
    assert found.p == pytest.approx(expected.pvalue)
    scores = [f1_score(labels, side, average="macro") for side in (a, b)]
    assert found.difference == pytest.approx(scores[0] - scores[1])
    assert (found.people, found.discordant) == (8, 6)


def test_a_person_is_exchanged_in_every_repeat_and_recording_at_once():
    rng = np.random.default_rng(1)
    person_of = np.array([0, 0, 1, 2, 3, 3, 4, 5])
    labels = person_of % 2
    tested = [np.sort(rng.choice(8, 6, replace=False)) for _ in range(3)]
    a = [labels[s] ^ (rng.random(6) < 0.1) for s in tested]
    b = [rng.integers(0, 2, 6) for _ in tested]

    def difference(exchange):
        swaps = [np.array(exchange, bool)[person_of[s]] for s in tested]
        return np.mean(
            [
                plain_f1(labels[s], np.where(w, y, x)) - plain_f1(labels[s], np.where(w, x, y))
                for s, w, x, y in zip(tested, swaps, a, b, strict=True)
            ]
        )

    every = np.abs([difference(e) for e in itertools.product((0, 1), repeat=6)])
    sides = [[results(labels[s], p, s) for s, p in zip(tested, x, strict=True)] for x in (a, b)]
    assert paired_test(*sides, person_of).p == pytest.approx(np.mean(every >= every[0] - 1e-9))


def test_repeating_the_same_decisions_adds_no_evidence():
    labels = np.arange(12) % 2
    a, b = results(labels, labels), results(labels, labels ^ (np.arange(12) < 4))
    assert paired_test([a] * 10, [b] * 10).p == paired_test([a], [b]).p == 2 / 2**4


def test_sampled_p_is_near_mcnemars_and_never_zero():
    index = np.arange(200)
    labels = index % 2
    a, b = results(labels, labels ^ (index < 14)), results(labels, labels ^ (index >= 174))
    # With F1 all but equal to accuracy, only ties at the observed count can fall either way.
    assert binomtest(13, 40).pvalue <= paired_test([a], [b]).p <= binomtest(14, 40).pvalue + 0.01
    assert paired_test([results(labels, labels)], [results(labels, 1 - labels)]).p == 1e-4


def test_equal_models_do_not_differ():
    same = [results(np.array([0, 1]), [0, 0])]
    assert paired_test(same, same) == (0, 1, 2, 0)


def test_different_subjects_cannot_be_paired():
    labels = np.array([0, 1])
    with pytest.raises(ValueError, match="same subjects"):
        paired_test([results(labels, labels)], [results(labels, labels, np.array([0, 2]))])


def test_holm_steps_down_and_stays_monotone():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.01, 0.3], n_tests=5) == pytest.approx(holm([0.01, 0.3, 1, 1, 1])[:2])
    assert holm([0.6, 0.9]).tolist() == [1, 1]
