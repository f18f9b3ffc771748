"""Shares of the training people, matching, permuted labels, shorter signals and merged classes."""

from collections import Counter
from itertools import combinations, product
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegad.data.cohort import Cohort, Member, Subject
from eegad.data.controls import matched, permuted, shuffled_labels, with_traits
from eegad.data.matching import Candidate, largest_match
from eegad.data.merging import before_merging, merge_classes
from eegad.data.splits import make_folds
from eegad.data.windows import first_samples, window_starts
from eegad.errors import EegadError

CLASSES = ["HC", "AD"]
SPLITS = [
    {"name": "mccv", "cuts": [0.6, 0.8]},
    {"name": "fixed", "cuts": [0.6, 0.8], "seed": 42},
    {"name": "published", "cuts": [0.6, 0.8]},
    {"name": "kfold", "folds": 3, "repeats": 2, "validation": 0.2},
    {"name": "loso", "validation": 0.2},
    {"name": "site", "validation": 0.2},
    {"name": "cohort", "test": ["b"], "validation": 0.2},
    {"name": "none", "validation": 0.2},
]


def roster(n_controls, n_patients):
    """Two datasets. Every third person has two subjects, and dataset `a` has two sites."""
    return [
        Member(data, f"{label}{i}-{visit}", f"{data}/{label}{i}", label, site=site[i % 2])
        for data, site in (("a", "xy"), ("b", ["", ""]))
        for label, size in zip(CLASSES, (n_controls, n_patients), strict=True)
        for i in range(size)
        for visit in range(1 + (i % 3 == 0))
    ]


def cohort_of(rows):
    subjects = [
        Subject("d", f"s{i}", f"d/s{i}", label, Path(), (), site=info.get("site", ""), info=info)
        for i, (label, info) in enumerate(rows)
    ]
    return Cohort(subjects, list(subjects), CLASSES, [], 128, {}, "print")


@given(
    st.sampled_from(SPLITS),
    st.tuples(st.integers(6, 9), st.integers(6, 9)),
    st.lists(st.floats(0.15, 0.99), min_size=2, max_size=2).map(sorted),
    st.integers(0, 99),
)
def test_shares_are_nested_by_class_and_keep_validation_and_test(split, sizes, shares, seed):
    members = roster(*sizes)
    by_id = {member.id: member for member in members}
    made = [make_folds(split | {"train_share": s}, members, CLASSES, seed) for s in (*shares, 1)]
    assert made[-1] == make_folds(split, members, CLASSES, seed)
    for small, large, whole in zip(*made, strict=True):
        assert set(small.train) <= set(large.train) <= set(whole.train)
        assert (small.val, small.test) == (large.val, large.test) == (whole.val, whole.test)
        people = {by_id[i].person for i in small.train}
        assert set(small.train) == {i for i in whole.train if by_id[i].person in people}
        for label in CLASSES:
            everyone = {by_id[i].person for i in whole.train if by_id[i].label == label}
            assert abs(len(everyone & people) - shares[0] * len(everyone)) <= 0.5 + 1e-6


def test_a_share_that_empties_a_class_is_refused():
    with pytest.raises(EegadError, match=r"train_share=0.01 leaves none .* Raise it to 0.17"):
        make_folds(SPLITS[0] | {"train_share": 0.01}, roster(6, 6), CLASSES, 0)


def is_matched(people, classes):
    groups = [sorted((p.sex, p.age) for p in people if p.label == label) for label in classes]
    for one, other in combinations(groups, 2):
        if len(one) != len(other):
            return False
        gaps = [a[1] - b[1] if a[0] == b[0] else 99 for a, b in zip(one, other, strict=True)]
        if gaps and (max(map(abs, gaps)) > 2 or abs(fmean(gaps)) > 0.5):
            return False
    return True


@given(
    st.lists(st.tuples(st.integers(64, 70), st.sampled_from("FFM")), min_size=6, max_size=9),
    st.sampled_from(["AB", "ABC"]),
)
def test_matching_finds_the_largest_subset_that_a_full_search_finds(rows, classes):
    people = [Candidate(f"p{i}", classes[i % len(classes)], *row) for i, row in enumerate(rows)]
    kept = largest_match(people, classes)
    assert is_matched([p for p in people if p.person in kept], classes)
    subsets = (s for n in range(len(people) + 1) for s in combinations(people, n))
    assert len(kept) == max(len(subset) for subset in subsets if is_matched(subset, classes))
    assert largest_match(people[::-1], classes) == kept


def test_matching_takes_away_most_of_what_age_says_and_names_who_is_left_out():
    from sklearn.metrics import roc_auc_score

    def auroc(cohort):
        labels, ages = zip(
            *((s.label == "AD", s.info["age"]) for s in cohort.subjects), strict=True
        )
        return roc_auc_score(labels, ages)

    rng = np.random.default_rng(0)
    rows = [
        (label, {"age": rng.normal(age, 8), "sex": rng.choice(["F", "M"]), "site": site})
        for (label, age), site, _ in product([("HC", 65), ("AD", 76)], "xy", range(150))
    ]
    whole = cohort_of([*rows, ("AD", {"sex": "F"})])
    part = matched(whole, ["age", "sex"])
    assert auroc(cohort_of(rows)) > 0.8
    assert abs(auroc(part) - 0.5) < 0.06  # partners may differ by two years
    assert "1 people lack a value" in part.notes[0]
    named = part.notes[0].rpartition(": ")[2].rstrip(".").split(", ")
    assert set(named) == {s.id for s in whole.subjects} - {m.id for m in part.roster}
    sizes = Counter((s.site, s.label) for s in matched(whole, ["age", "site"]).subjects)
    assert all(sizes[site, "HC"] == sizes[site, "AD"] > 0 for site in "xy")


def test_controls_that_the_data_cannot_serve_are_refused():
    apart = cohort_of([("HC", {"age": 30, "site": "x"}), ("AD", {"age": 70, "site": "y"})] * 4)
    with pytest.raises(EegadError, match="needs each person's sex"):
        matched(apart, ["age", "sex"])
    with pytest.raises(EegadError, match=r"too few.*mean age 30\.0"):
        matched(apart, ["age"])
    with pytest.raises(EegadError, match="site alone gives the label"):
        permuted(apart, 1)
    with pytest.raises(EegadError, match="needs people's age"):
        with_traits(cohort_of([("HC", {"sex": "F"}), ("AD", {})]), ["age", "sex"])


@given(st.integers(6, 12), st.integers(6, 12), st.integers(0, 999))
def test_labels_move_over_people_within_dataset_and_site(n_controls, n_patients, seed):
    members = roster(n_controls, n_patients)
    label = shuffled_labels(members, seed)
    people = {(m.person, m.dataset, m.site, m.label) for m in members}
    assert Counter((data, site, label[p]) for p, data, site, _ in people) == Counter(
        person[1:] for person in people
    )
    assert label == shuffled_labels(members[::-1], seed) != shuffled_labels(members, seed + 1)


def test_every_arrangement_of_the_labels_is_as_likely():
    members = [Member("d", str(i), str(i), CLASSES[i % 2]) for i in range(4)]
    drawn = Counter(tuple(shuffled_labels(members, seed).values()) for seed in range(1200))
    assert len(drawn) == 6
    assert all(150 < count < 250 for count in drawn.values())


def test_the_traits_that_a_model_reads_are_in_the_fingerprint():
    def fingerprint(traits, **info):
        return with_traits(cohort_of([("HC", {"age": 60, "sex": "F"} | info)]), traits).fingerprint

    assert fingerprint(["age"]) == fingerprint(["age"], sex="M") != fingerprint(["age"], age=61)
    assert fingerprint(["age", "sex"]) != fingerprint(["age", "sex"], sex="M")


@given(st.sets(st.integers(0, 300), min_size=4), st.sets(st.integers(0, 300)), st.integers(10, 99))
def test_a_limit_keeps_the_first_usable_samples_and_a_window(edges, cuts, limit):
    segments = list(zip(sorted(edges)[::2], sorted(edges)[1::2], strict=False))
    usable = sorted({s + i for s in window_starts(segments, 10, 1, cuts) for i in range(10)})
    kept = first_samples(segments, cuts, limit, 10)
    assert [sample for a, b in kept for sample in range(a, b)] == usable[:limit]
    assert bool(len(window_starts(kept, 10, 5, cuts))) == bool(usable)


def test_merging_goes_by_any_spelling_and_refuses_what_is_unclear():
    members = [Member("d", str(i), str(i), c) for i, c in enumerate(["HC", "AD", "FTD", None])]
    merged, notes = merge_classes(members, {"dementia": ["Alzheimer", "ftd"]})
    assert [member.label for member in merged] == ["HC", "DEM", "DEM", None]
    assert notes == ["Class DEM joins 1 AD and 1 FTD subjects (data.merge)."]
    for merge, words in (
        ({"DEM": ["AD", "MCI"]}, "names MCI, and no subject"),
        ({"X": ["AD"], "Y": ["AD"]}, "names AD twice"),
        ({"AD": ["FTD"], "DEM": ["AD"]}, "makes AD and also joins"),
    ):
        with pytest.raises(EegadError, match=words):
            merge_classes(members, merge)
    with pytest.raises(EegadError, match=r"Name DEM in data\.classes"):
        before_merging({"merge": {"DEM": ["AD", "FTD"]}, "classes": ["HC", "AD"]})
