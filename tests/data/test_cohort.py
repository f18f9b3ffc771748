import shutil

import numpy as np
import pytest
from signals import CHANNELS, eeg, folder_config, save

from eegad import entry, prepare
from eegad.data.cohort import Member
from eegad.data.cohort_loader import list_cohort, load_cohort
from eegad.data.people import join_by_content
from eegad.datasets.formats import read_recording
from eegad.errors import EegadError
from eegad.preprocessing.pipeline import preprocess
from eegad.storage.files import read_csv

TINY_DEMO = ["data=demo", "data.subjects=2", "data.seconds=4", "data.preprocessing.ica=false"]


@pytest.fixture
def root(tmp_path):
    for seed, name in enumerate(["HC/a", "HC/b", "AD/c", "AD/d"]):
        save(tmp_path / "data" / f"{name}.edf", eeg(6, seed))
    return tmp_path / "data"


def manifest(root, *rows):
    (root / "m.csv").write_text("\n".join(["path,subject,label", *rows]))
    return str(root / "m.csv")


def short(members):
    return sorted(member.name.split("/")[-1] for member in members)


def test_the_cohorts_settings_reproduce_its_signal(root, cache):
    cohort = load_cohort(folder_config(root, {"channels": "native"}), cache)
    assert cohort.classes == ["HC", "AD"] and cohort.preprocessing["channels"] == list(CHANNELS)
    subject = next(s for s in cohort.subjects if s.name.endswith("a"))
    again = preprocess(read_recording(root / "HC/a.edf"), cohort.preprocessing)
    np.testing.assert_array_equal(subject.signal(), again.signal)


def test_native_channels_follow_the_commonest_set(root, cache):
    expected = load_cohort(folder_config(root), cache).subjects[0]
    path = next(root.glob(f"*/{short([expected])[0]}.edf"))
    save(path, read_recording(path).get_data()[::-1] * 1e6, CHANNELS[::-1])
    cohort = load_cohort(folder_config(root, {"channels": "native"}), cache)
    np.testing.assert_allclose(cohort.subjects[0].signal(), expected.signal(), atol=0.02)
    assert expected.id in cohort.notes[-1]


def test_a_subjects_recordings_are_separate_segments(root, cache):
    table = manifest(root, "HC/a.edf,p,HC", "HC/b.edf,p,HC", "AD/c.edf,q,AD")
    subject = next(
        s for s in load_cohort(folder_config(root, manifest=table), cache).subjects if s.name == "p"
    )
    assert subject.segments == ((0, 768), (768, 1536))
    second = preprocess(read_recording(root / "HC/b.edf"), {"ica": False}).signal
    np.testing.assert_array_equal(subject.signal()[:, 768:], second)
    assert subject.quality["minutes"] == pytest.approx(0.2)


def test_the_fingerprint_follows_content_and_not_place(root, cache):
    def fingerprint(folder, **settings):
        return load_cohort(folder_config(folder, settings), cache).fingerprint

    moved = shutil.copytree(root, root.with_name("moved"))
    assert fingerprint(moved) == fingerprint(root) != fingerprint(root, h_freq=30)
    save(moved / "HC/a.edf", eeg(6, 9))
    assert fingerprint(moved) != fingerprint(root)


def test_all_problems_are_listed_together_or_skipped_by_request(root, cache):
    (root / "HC/b.edf").write_bytes((root / "HC/b.edf").read_bytes()[:9000])
    save(root / "flat_raw.fif", np.zeros((19, 400)))
    rows = ["HC/a.edf,a,HC", "HC/b.edf,b,HC", "AD/c.edf,c,AD", "flat_raw.fif,c,AD"]
    table = manifest(root, *rows, "AD/d.edf,d,", "gone.edf,e,AD")
    expected = ["b.edf is truncated", "flat_raw.fif", "gone.edf"]
    with pytest.raises(EegadError, match=r"4 problems(?s:.*)skip_bad") as refusal:
        load_cohort(folder_config(root, manifest=table), cache)
    assert all(text in str(refusal.value) for text in expected)
    for _ in ("cold", "warm"):
        cohort = load_cohort(folder_config(root, manifest=table, skip_bad=True), cache)
        assert short(cohort.subjects) == short(cohort.roster) == ["a", "c"]
        assert all(text in " ".join(cohort.notes) for text in expected)
    with pytest.raises(EegadError, match=r"flat_raw\.fif"):  # though the store now holds c
        load_cohort(folder_config(root, manifest=manifest(root, rows[0], *rows[2:])), cache)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": ["HC", "FTD"]}, r"FTD.*HC \(2\), AD \(2\)"),
        ({"classes": ["AD"]}, "at least two classes"),
        ({"classes": ["HC", "control"]}, "twice"),
        ({"jobs": 0}, "data.jobs"),
        ({"people": "all"}, "data.people"),
    ],
)
def test_a_wrong_task_is_refused_before_any_signal_is_read(root, tmp_path, options, message):
    with pytest.raises(EegadError, match=message):
        list_cohort(folder_config(root, **options), tmp_path / "cache")
    assert not (tmp_path / "cache" / "store").exists()


def test_a_class_that_skipping_empties_is_refused(root, cache):
    for path in root.glob("AD/*"):
        path.write_bytes(b"0" * 300)
    with pytest.raises(EegadError, match="at least two classes"):
        load_cohort(folder_config(root, skip_bad=True), cache)


def test_unused_classes_stay_in_the_roster_unprepared(root, cache):
    (root / "FTD").mkdir()
    (root / "FTD/e.edf").write_bytes(b"never opened")
    cohort = load_cohort(folder_config(root, classes=["control", "ad"]), cache)
    assert (len(cohort.roster), len(cohort.subjects), cohort.classes) == (5, 4, ["HC", "AD"])


def test_copies_are_one_person_unless_the_papers_numbering_is_asked_for(root, cache):
    save(root / "AD/e_raw.fif", np.hstack([eeg(6, 2)[::-1], eeg(2, 7)]))
    cohort = load_cohort(folder_config(root), cache)
    assert len({s.person for s in cohort.subjects}) == 4 and "one person" in cohort.notes[-1]
    assert [m.person for m in cohort.roster] == [s.person for s in cohort.subjects]
    paper = load_cohort(folder_config(root, people="paper"), cache)
    assert all(s.person == s.id for s in paper.subjects) and "Warning" in paper.notes[0]


def test_copies_are_found_between_datasets(root, cache):
    for name in ("one", "two"):
        shutil.copytree(root, root.with_name("both") / name)
    save(root.with_name("both") / "two/HC/a.edf", eeg(6, 8))
    overrides = ["data=multi", "data.datasets=[one,two]", f"data.root={root.with_name('both')}"]
    overrides += [f"+data.options.{name}.base=files" for name in ("one", "two")]
    cohort = load_cohort(entry.compose("prepare", overrides)["data"], cache)
    assert (len(cohort.subjects), len({s.person for s in cohort.subjects})) == (8, 5)


def test_one_person_with_two_labels_is_refused(root, cache):
    shutil.copy(root / "HC/a.edf", root / "AD/e.edf")
    with pytest.raises(EegadError, match=r"one person.*different labels"):
        load_cohort(folder_config(root), cache)
    assert short(load_cohort(folder_config(root, skip_bad=True), cache).roster) == ["b", "c", "d"]


def test_joining_is_transitive_through_a_sources_own_people():
    roster = [
        Member("x", name, person, "AD") for name, person in zip("abcde", "ABBDE", strict=True)
    ]
    joined, _ = join_by_content(
        roster, {"x/a": "1", "x/b": "2", "x/c": "3", "x/d": "3", "x/e": "4"} | {"x/b": "21"}
    )
    assert [member.person for member in joined] == list("AAAAE")


def test_the_demo_is_seeded_and_says_that_it_is_simulated(tmp_path, cache):
    def demo(folder, *overrides):
        return load_cohort(entry.compose("prepare", [*TINY_DEMO, *overrides])["data"], folder)

    cohort = demo(cache)
    assert cohort.simulated and "simulated" in cohort.notes[0]
    assert set(cohort.subjects[0].info) == {"age", "sex"}
    assert (
        demo(tmp_path).fingerprint == cohort.fingerprint != demo(cache, "data.seed=1").fingerprint
    )


def test_prepare_takes_a_single_unlabelled_file(tmp_path, capsys):
    path = save(tmp_path / "in/[bold]é.edf", eeg(6)[1:], CHANNELS[1:])
    prepare.main(["data=files", f"data.root={path}", f"hydra.run.dir={tmp_path / 'out'}"])
    (row,) = read_csv(tmp_path / "out/quality.csv")
    assert (row["interpolated"], row["minutes_kept"], row["ica"]) == ("Fp1", "0.1", "skipped")
    assert "[bold]é" in capsys.readouterr().out and list(path.parent.iterdir()) == [path]
