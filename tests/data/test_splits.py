import random
from collections import Counter

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from eegad.data.cohort import Member
from eegad.data.splits import SIDES, Fold, assert_apart, make_folds
from eegad.entry import CONF
from eegad.errors import EegadError


def split(name, **options):
    return yaml.safe_load((CONF / "split" / f"{name}.yaml").read_text()) | options


def roster(dataset="d", **sizes):
    labels = [label for label, size in sizes.items() for _ in range(size)]
    names = [f"sub-{number:03d}" for number in range(1, len(labels) + 1)]
    return [Member(dataset, n, f"{dataset}/{n}", c) for n, c in zip(names, labels, strict=True)]


def numbers(ids):
    return " ".join(str(int(member[-3:])) for member in ids)


ADFTD = roster("adftd", AD=36, HC=29, FTD=23)
TEST_IDS = {
    41: "2 4 5 9 24 31 34 36 42 44 47 49 55 65 68 70 78 80 88",
    42: "1 5 7 9 11 18 22 28 37 40 44 45 57 60 69 73 74 78 80",
    43: "9 11 17 20 25 32 33 35 38 41 46 51 59 61 67 68 70 71 76",
    44: "4 5 7 8 11 18 31 33 40 42 50 53 54 59 67 77 80 85 87",
    45: "3 4 5 6 9 10 11 27 39 45 46 50 52 65 72 75 78 79 85",
}


@pytest.mark.parametrize("seed", TEST_IDS)
@pytest.mark.parametrize("classes", [["HC", "AD", "FTD"], ["AD", "HC"], ["HC", "FTD"]])
def test_mccv_tests_the_papers_subjects_whatever_the_task(seed, classes):
    (fold,) = make_folds(split("mccv"), ADFTD, classes, seed)
    wanted = [n for n in TEST_IDS[seed].split() if ADFTD[int(n) - 1].label in classes]
    assert numbers(fold.test).split() == wanted


def test_fixed_is_leads_split_for_every_seed_and_ignores_the_global_rng():
    for seed in (1, 41):
        random.seed(seed)
        (fold,) = make_folds(split("fixed"), ADFTD, ["HC", "AD"], seed)
        assert numbers(fold.val) == "3 4 12 13 25 26 34 39 41 50 54 62 64"
        assert numbers(fold.test) == "1 5 7 9 11 18 22 28 37 40 44 45 57 60"


def test_published_lists_equal_the_unshuffled_cut():
    lists = yaml.safe_load((CONF / "data/adftd.yaml").read_text())["fixed"]
    (listed,) = make_folds(split("published"), ADFTD, ["HC", "AD"], 0, {"adftd": lists})
    assert numbers(listed.test) == "29 30 31 32 33 34 35 36 60 61 62 63 64 65"
    assert [listed] == make_folds(split("published"), ADFTD, ["HC", "AD"], 0)


@given(
    name=st.sampled_from(["mccv", "fixed", "published", "kfold", "loso", "none"]),
    sizes=st.tuples(st.integers(5, 14), st.integers(5, 14)),
    repeats=st.lists(st.integers(0, 9), max_size=6),
    seed=st.integers(0, 999),
)
def test_a_persons_recordings_stay_on_one_side_across_datasets(name, sizes, repeats, seed):
    members = roster("a", HC=sizes[0], AD=sizes[1])
    members += [
        Member("ab"[n % 2], f"again-{n}", members[i].person, members[i].label)
        for n, i in enumerate(repeats)
    ]
    by_id = {member.id: member for member in members}
    for fold in make_folds(split(name), members, ["HC", "AD"], seed):
        assert sorted(fold.train + fold.val + fold.test) == sorted(by_id)
        train, val, test = ({by_id[i].person for i in getattr(fold, side)} for side in SIDES)
        assert not (train & val or train & test or val & test)
        assert (
            {by_id[i].label for i in fold.train}
            == {by_id[i].label for i in fold.val}
            == {"HC", "AD"}
        )


@given(n_folds=st.integers(2, 10), seed=st.integers(0, 999))
def test_kfold_tests_everyone_once_per_repeat_in_stratified_folds(n_folds, seed):
    folds = make_folds(split("kfold", folds=n_folds, repeats=2), ADFTD, ["HC", "AD"], seed)
    label = {member.id: member.label for member in ADFTD}
    for repeat in (folds[:n_folds], folds[n_folds:]):
        assert sorted(i for fold in repeat for i in fold.test) == [m.id for m in ADFTD[:65]]
        for name in ("HC", "AD"):
            counts = [Counter(label[i] for i in fold.test)[name] for fold in repeat]
            assert max(counts) - min(counts) <= 1
    assert folds[0].test != folds[n_folds].test


@pytest.mark.parametrize("name", ["mccv", "kfold"])
def test_a_dataset_keeps_its_folds_beside_another(name):
    alone = make_folds(split(name), ADFTD, ["HC", "AD"], 41)
    joined = make_folds(split(name), roster("x", HC=7, AD=9) + ADFTD, ["HC", "AD"], 41)
    for one, both in zip(alone, joined, strict=True):
        for side in SIDES:
            assert getattr(one, side) == tuple(i for i in getattr(both, side) if i[0] == "a")


def test_a_test_cohort_takes_its_people_out_of_training():
    twin = Member("a", "twin", "b/sub-001", "HC")
    members = [*roster("a", HC=4, AD=4), twin, *roster("b", HC=2, AD=2)]
    (fold,) = make_folds(split("cohort", test=["b"]), members, ["HC", "AD"], 0)
    assert set(fold.test) == {"a/twin", *(m.id for m in members[-4:])}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (split("mccv"), "Class AD has 2 people"),
        (split("kfold"), "too few for split.folds=5"),
        (split("loso"), "too small to split"),
        (split("fixed", val=["sub-001"], test=["nobody"]), "split.test names nobody"),
        (split("fixed", val=["sub-001"], test=["sub-001"]), "in both"),
        (split("cohort", test=["d"]), "not all"),
    ],
)
def test_impossible_splits_are_explained(options, message):
    with pytest.raises(EegadError, match=message):
        make_folds(options, roster(HC=9, AD=2), ["HC", "AD"], 0)


def test_the_leak_assertion_fires():
    members = [Member("d", "open", "p", "HC"), Member("d", "closed", "p", "HC")]
    with pytest.raises(AssertionError, match="two sides"):
        assert_apart(Fold(0, 0, ("d/open",), (), ("d/closed",)), members)
