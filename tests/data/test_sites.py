import itertools
import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from jobs import run
from signals import SFREQ, save
from sklearn.metrics import balanced_accuracy_score, recall_score, roc_auc_score

import eegad
from eegad.data.cohort import Member
from eegad.data.sites import accuracy_of_site, site_names, site_notes
from eegad.data.splits import make_folds
from eegad.datasets.simulation import draw_traits, simulate
from eegad.errors import EegadError
from eegad.storage.files import read_csv, write_csv

CLASSES = ["HC", "AD"]
SPLIT = {"name": "site", "validation": 0.2}


def roster(dataset="d", **sites):
    """`sites` have (controls, patients)."""
    return [
        Member(dataset, name := f"{site}-{label}{n}", f"{dataset}/{name}", label, site=site)
        for site, sizes in sites.items()
        for label, size in zip(CLASSES, sizes, strict=True)
        for n in range(size)
    ]


def held_out(members, **options):
    site_of = site_names(members, options.get("by"))
    return [{site_of[i] for i in f.test} for f in make_folds(SPLIT | options, members, CLASSES, 0)]


@given(st.lists(st.tuples(st.integers(2, 6), st.sampled_from([0, 2, 5])), min_size=2, max_size=5))
def test_everyone_is_tested_once_by_a_model_that_saw_nobody_from_their_site(sizes):
    assume(sum(patients > 0 for _, patients in sizes) > 1)
    members = roster(**{f"s{index}": size for index, size in enumerate(sizes)})
    site_of, folds = {m.id: m.site for m in members}, make_folds(SPLIT, members, CLASSES, 1)
    assert sorted(i for fold in folds for i in fold.test) == sorted(site_of)
    for fold in folds:
        (site,) = {site_of[i] for i in fold.test}
        assert {*fold.train, *fold.val} == {i for i in site_of if site_of[i] != site}


def test_a_dataset_is_a_site_unless_it_names_its_own():
    members = roster("a", x=(3, 3), y=(3, 3)) + roster("b", **{"": (3, 3)})
    assert held_out(members) == [{"a/x"}, {"a/y"}, {"b"}]
    assert held_out(members, by="dataset") == [{"a"}, {"b"}]
    assert held_out(members, test=["a/y"]) == [{"a/y"}]


def test_case_and_spacing_do_not_make_another_site():
    members = roster(**{"St Mary": (2, 2), " st  mary": (2, 2), "Oslo": (2, 2)})
    assert held_out(members) == [{"St Mary"}, {"Oslo"}]


def test_someone_recorded_at_two_sites_never_trains_while_either_is_held_out():
    members = roster(x=(3, 3), y=(3, 3))
    members.append(Member("d", "again", members[0].person, "HC", site="y"))
    for fold in make_folds(SPLIT, members, CLASSES, 0):
        assert not {members[0].id, "d/again"} & {*fold.train, *fold.val}
        assert len({members[0].id, "d/again"} & {*fold.test}) == 1


def test_the_site_with_all_the_patients_always_trains_and_the_notes_say_so():
    members = roster(home=(4, 4), x=(4, 0), y=(4, 0))
    assert held_out(members) == [{"x"}, {"y"}]
    assert any("home has all the AD" in note for note in site_notes(members, None, True))


@pytest.mark.parametrize(
    ("sites", "options", "words"),
    [
        ({"x": (4, 4)}, {}, "two or more sites"),
        ({"x": (4, 0), "y": (0, 4)}, {}, "site alone predicts the label"),
        ({"x": (4, 4), "y": (4, 0)}, {"test": ["x"]}, "all AD subjects are at x"),
        ({"Lyon": (4, 4), "y": (4, 4)}, {"test": ["Lion"]}, "Did you mean Lyon"),
        ({"x": (4, 4), "y": (4, 4), "": (1, 0)}, {}, "none for d/-HC0"),
    ],
)
def test_sites_that_cannot_be_held_out_are_explained(sites, options, words):
    with pytest.raises(EegadError, match=words):
        make_folds(SPLIT | options, roster(**sites), CLASSES, 0)


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from(CLASSES)), max_size=20))
def test_the_sites_accuracy_is_that_of_the_best_rule(people):
    people = [*people, ("a", "HC"), ("b", "AD")]
    rules = (dict(zip("abc", rule, strict=True)) for rule in itertools.product(CLASSES, repeat=3))
    truth = [label for _, label in people]
    best = max(balanced_accuracy_score(truth, [rule[s] for s, _ in people]) for rule in rules)
    assert accuracy_of_site(people) == pytest.approx((best, 0.5))


def test_only_unbalanced_sites_get_the_warning():
    assert not site_notes(roster(x=(10, 12), y=(6, 5)), None, True)
    assert (
        "site alone predicts"
        in site_notes(roster(x=(20, 20), y=(20, 20), z=(12, 0)), None, True)[0]
    )
    assert "site alone predicts" in site_notes(roster(x=(10, 2), y=(2, 10)), None, False)[0]


@pytest.fixture(scope="module")
def clinics(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("clinics"), np.random.default_rng(0), []
    for seed, one in enumerate(roster(Lyon=(2, 4), Oslo=(2, 3), Ward=(5, 0))):
        looks = CLASSES[(one.label == "AD") != (seed in (2, 7, 11))]  # three are misleading
        signal = simulate(draw_traits(looks, rng), 9, SFREQ, seed)
        path = save(folder / f"{one.name}.edf", signal)
        site = one.site.replace("Ward", "<i>Ward")
        rows.append({"path": path.name, "subject": one.name, "label": one.label, "site": site})
    write_csv(folder / "subjects.csv", rows)
    return folder


def train(clinics, out, *overrides):
    data = ["data=files", f"data.manifest={clinics / 'subjects.csv'}", "data.jobs=1"]
    base = [*data, "data.preprocessing.ica=false", "model=markers", "split=site"]
    return run(out, *overrides, base=base)


def test_a_run_scores_each_site_as_scikit_learn_does(clinics, tmp_path, capsys):
    metrics, rows = train(clinics, tmp_path), read_csv(tmp_path / "subjects.csv")
    for prefix, start in (("test/Lyon", "Lyon"), ("test/Oslo", "Oslo"), ("test", "")):
        own = [row for row in rows if row["subject"].startswith(start)]
        truth, called = ([row[key] == "AD" for row in own] for key in ("label", "predicted"))
        expected = (
            recall_score(truth, called),
            recall_score(truth, called, pos_label=False),
            roc_auc_score(truth, [float(row["p_AD"]) for row in own]),
        )
        found = [metrics[f"{prefix}/subject_{n}"] for n in ("sensitivity", "specificity", "auroc")]
        assert found == pytest.approx(expected) and min(found) < 1
    assert "test/<i>Ward/subject_specificity" in metrics
    assert "test/<i>Ward/subject_auroc" not in metrics
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for shown in (page, capsys.readouterr().out):
        assert all(words in shown for words in ("Oslo", "Pooled", "site alone predicts the label"))
    assert "<i>Ward" not in page and len(json.loads((tmp_path / "split.json").read_text())) == 3

    alarms = sum(row["label"] == "HC" != row["predicted"] for row in rows)
    stated = eegad.predict_recording(clinics / "Lyon-HC0.edf", tmp_path)["false_alarms_elsewhere"]
    assert (stated["called"], stated["people"], stated["labs"]) == (alarms, 9, 3)


def test_a_run_that_tests_only_controls_has_a_page(clinics, tmp_path):
    metrics = train(clinics, tmp_path, "split.test=['<i>Ward']")
    assert "test/subject_specificity" in metrics and "test/subject_sensitivity" not in metrics
    assert "Scores at held-out sites" in (tmp_path / "report.html").read_text(encoding="utf-8")
