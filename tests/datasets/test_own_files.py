import numpy as np
import pytest
from miniatures import labels, listed, microvolts, noise, touch, write_edf

from eegad.datasets.records import Done
from eegad.errors import EegadError


def folder(root, *names):
    for name in names:
        touch(root / name)
    return root


def manifest(root, text, **options):
    return listed("files", manifest=str(touch(root / "subjects.csv", text)), **options)


def files_of(listing):
    return {e.name: [r.files[0].name for r in e.recordings] for e in listing.entries}


def test_one_file_is_one_unlabelled_subject(tmp_path):
    path = write_edf(tmp_path / "visit.edf", noise(0))
    (entry,) = listed("files", path, done={"l_freq": 1, "ica": True}).entries
    assert (entry.name, entry.label, entry.recordings[0].done) == ("visit", None, Done(1, ica=True))
    np.testing.assert_allclose(microvolts(entry.recordings[0]), noise(0), atol=0.01)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["b10.edf", "b9.EDF", "notes.txt", "._b9.edf"], {"b9": None, "b10": None}),
        (["Alzheimer/a.edf", "controls/b.edf"], {"a": "AD", "b": "HC"}),
        (["AD/1.edf", "AD/2.edf", "CN/1.edf"], {"AD/1": "AD", "AD/2": "AD", "CN/1": "HC"}),
        (["AD/p1/open.edf", "AD/p1/closed.edf", "stroke/p2.edf"], {"p1": "AD", "p2": "STROKE"}),
        (["AD/sub-1_ses-1.edf", "AD/sub-1_ses-2.edf"], {"sub-1": "AD"}),
        (["S01/rest.edf", "S02/rest.edf"], {"S01": None, "S02": None}),
    ],
)
def test_a_folders_layout_gives_subjects_and_labels(tmp_path, names, expected):
    assert list(labels(listed("files", folder(tmp_path, *names))).items()) == list(expected.items())


@pytest.mark.parametrize(
    "names",
    [
        "{}_run1 {}_run2 {}_run10",
        "{}-Run-01 {}-RUN-02",
        "{}run1 {}run2",
        "{} {}_run2",
        "{}~visit~1 {}~(visit~2)",
        "{}_visitA {}_visit_b",
        "{}_1st_visit {}_2nd_visit",
        "{}_ses-1_task-rest_eeg {}_ses-2_task-rest_eeg",
        "{}_ses-pre {}_ses-post",
        "{}.session1 {}.sess2",
        "{}_visit1_run1 {}_visit1_run2 {}_visit2_run1",
        "run1_{} run2_{}",
        "{}_baseline {}_follow-up {}_followup2",
        "{}_bl {}_12months",
        "{}_pre {}_post",
        "{}_EC {}_eyes_open",
        "{}_rec1_raw {}_rec2_raw",
        "{}_part1 {}_part2",
        "{}_2021-03-04 {}_20230506",
        "{}_v1 {}_V2",
        "{}_s1 {}_s2",
        "{}_T0 {}_T1",
        "{}R01 {}R02",
        "{}_1 {}_2",
        "{}a {}b",
        "visit1/{} visit2/{}",
        "ses-01/{} ses-02/{}",
        "baseline/{}_rest followup/{}_rest",
        "V1/{}/rest V2/{}/rest",
        "{}_run1/rest {}_run2/rest",
        "{}/visit1/rest {}/visit2/rest",
    ],
)
def test_runs_visits_and_sessions_are_one_person(tmp_path, names):
    people = {"P01": "AD", "P02": "AD", "P03": "HC"}
    names = names.split()
    for person, label in people.items():
        folder(tmp_path / label, *(f"{n.format(person).replace('~', ' ')}.edf" for n in names))
    listing = listed("files", tmp_path)
    assert (labels(listing), listing.problems) == (people, [])
    assert [len(entry.recordings) for entry in listing.entries] == [len(names)] * 3
    if not names[0].startswith("{}/"):  # a folder of one's own needs no telling
        assert "3 subjects: P01 (AD/" in listing.notes[0]


@pytest.mark.parametrize(
    "names",
    [
        "AD_01 AD_02",
        "patient_1 patient_2",
        "AD_S01 AD_S02",
        "AD~S1~EC AD~S2~EC",
        "AD_rec01 AD_rec02",
        "AD_session1 AD_session2",
        "eeg_run1 eeg_run2",
        "visit1 visit2",
        "session1/rest session2/rest",
        "site1_S01 site1_S02 site2_S01 site2_S02",
        "study2_rec01 study2_rec02",
        "2021_1 2021_2 2022_1 2022_2",
        "Ulm_rec01 Ulm_rec02",
        "EEG_20210304 EEG_20210305",
        "AD_01_run1 AD_02_run1",
        "P1_run1 P01_run2 P11_run1",
        "Brun1 Brun2 Davis1 Davis2 Moses1 Moses2",
        "Marco Marceo Marc",
        " ".join(f"C{site}_{n}" for site in ("01", "02") for n in range(1, 9)),
    ],
)
def test_different_people_stay_apart_under_their_own_names(tmp_path, names):
    names = names.replace(" ", "|").replace("~", " ").split("|")
    listing = listed("files", folder(tmp_path, *(f"AD/{name}.edf" for name in names)))
    assert set(labels(listing)) == {name.partition("/")[0] for name in names}
    assert listing.notes == []


def test_visit_folders_may_lie_above_the_classes_and_people_may_have_names(tmp_path):
    folder(tmp_path, "visit1/AD/Meier.edf", "visit2/AD/meier.edf", "visit1/HC/SmithRun1.edf")
    folder(tmp_path, "visit1/HC/SmithRun2.edf")
    listing = listed("files", tmp_path)
    assert labels(listing) == {"Meier": "AD", "Smith": "HC"}
    assert [len(entry.recordings) for entry in listing.entries] == [2, 2]


def test_grouping_can_be_turned_off(tmp_path):
    folder(tmp_path, "AD/P1_run1.edf", "AD/P1_run2.edf")
    assert "data.group_files=false" in listed("files", tmp_path).notes[0]
    assert list(labels(listed("files", tmp_path, group_files=False))) == ["P1_run1", "P1_run2"]
    with pytest.raises(EegadError, match=r"data\.group_files"):
        listed("files", tmp_path, group_files="no")


@pytest.mark.parametrize(
    "names",
    [
        ("HC/P1_visit1.edf", "AD/P1_visit2.edf"),
        ("HC/P1.edf", "AD/P1_followup.edf"),
        ("visit1/HC/P1.edf", "visit2/AD/P1.edf"),
        ("HC/sub-1_ses-1_eeg.edf", "AD/sub-1_ses-2_eeg.edf"),
    ],
)
def test_a_person_with_two_diagnoses_is_a_problem(tmp_path, names):
    listing = listed("files", folder(tmp_path, *names, "AD/P2.edf"))
    assert labels(listing) == {"P2": "AD"}
    assert all(text in listing.problems[0] for text in (*names, "different labels"))


def test_classes_that_each_count_from_one_hold_different_people(tmp_path):
    folder(tmp_path, *(f"{label}/1_run{run}.edf" for label in ("AD", "HC") for run in (1, 2)))
    listing = listed("files", tmp_path)
    assert (labels(listing), listing.problems) == ({"AD/1": "AD", "HC/1": "HC"}, [])
    assert "in several class folders" in listing.notes[-1]


def test_a_subfolder_that_names_no_diagnosis_needs_a_mapping(tmp_path):
    folder(tmp_path, "patients/a.edf", "controls/b.edf")
    with pytest.raises(EegadError, match=r"patients.*data\.labels"):
        listed("files", tmp_path)
    assert labels(listed("files", tmp_path, labels={"patients": "AD"})) == {"b": "HC", "a": "AD"}


def test_a_manifest_from_windows_finds_its_files_and_joins_repeats(tmp_path):
    folder(tmp_path, "EEG/Mu\u0308ller.edf", "EEG/a.edf", "EEG/b.edf")
    rows = ["Path;Subject;Diagnosis;Age;Sex;Site", "eeg\\MÜLLER.EDF;010;cn;70,5;female;Ulm"]
    rows += ["EEG\\b.edf;007;Alzheimer's;;;", "EEG/a.edf;007;AD;old;M;"]
    listing = manifest(tmp_path, "\r\n".join(rows).encode("cp1252"))
    assert list(labels(listing).items()) == [("007", "AD"), ("010", "HC")]
    assert files_of(listing) == {"007": ["a.edf", "b.edf"], "010": ["Mu\u0308ller.edf"]}
    assert listing.entries[1].info == {"age": 70.5, "sex": "F", "site": "Ulm"}
    assert "row 4: age 'old'" in listing.notes[1]


def test_the_code_page_is_the_one_that_finds_the_files(tmp_path):
    folder(tmp_path, "Иванов.edf")
    listing = manifest(tmp_path, "path,subject\nИванов.edf,Иванов\n".encode("cp1251"))
    assert labels(listing) == {"Иванов": None}
    assert "cp1251" in listing.notes[0]


def test_relative_paths_start_from_the_root_before_the_manifest(tmp_path):
    folder(tmp_path, "a.edf", "b.edf", "store/a.edf")
    path = touch(tmp_path / "m.csv", "path,subject\na.edf,a\nb.edf,b\n")
    listing = listed("files", tmp_path / "store", manifest=str(path))
    parents = [entry.recordings[0].files[0].parent for entry in listing.entries]
    assert parents == [tmp_path / "store", tmp_path]


def test_all_of_a_manifests_problems_are_listed_with_their_rows(tmp_path):
    folder(tmp_path, *(f"{name}.edf" for name in "abcdefg"))
    rows = ["path,subject,label", "a.edf,ok,HC", "gone.edf,s2,HC", "b.edf,,HC", "c.edf,s4,1"]
    rows += [
        "a.edf,s5,HC",
        "d.edf,s6,AD",
        "e.edf,S6,HC",
        "f.edf,07,AD",
        "g.edf,7,AD",
        "a.edf,ok,HC",
    ]
    listing = manifest(tmp_path, "\n".join(rows))
    assert files_of(listing) == {"ok": ["a.edf"]}
    causes = ["row 3: there is no file", "row 4 has no subject", "row 5: the label '1'"]
    causes += ["row 6 lists a.edf", "row 10: the subject '7'", "row 8 labels S6 as HC"]
    for problem, cause in zip(listing.problems, causes, strict=True):
        assert cause in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,label\na.edf,AD\n", "no column named 'subject'"),
        ("path,subject,label\n", "lists no recordings"),
        ("path,subject,group,diagnosis\na.edf,a,x,AD\n", "data.label_column"),
    ],
)
def test_an_unusable_manifest_names_the_fix(tmp_path, text, message):
    with pytest.raises(EegadError, match=message):
        manifest(tmp_path, text)


def test_eegmat_is_healthy_and_resting_only(shared, tmp_path):
    assert set(labels(listed("eegmat", shared / "data" / "eegmat")).values()) == {"HC"}
    folder(tmp_path, "Subject00_1.edf", "Subject00_2.edf")
    assert labels(listed("eegmat", tmp_path)) == {"Subject00_1": "HC"}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Иванов Петрова"),
        ("cp1251", "БА НОРМА"),
        ("koi8-r", "норма деменция"),
        ("cp866", "норма деменция"),
        ("cp932", "健常 認知症"),
        ("cp932", "山田 佐藤"),
        ("cp932", "アルツハイマー 正常"),
        ("gbk", "正常 痴呆"),
        ("gbk", "张三 李四"),
        ("big5", "健康對照 失智症"),
        ("cp949", "정상 치매"),
        ("cp949", "김철수 이영희"),
        ("cp1250", "Łódź Wałęsa"),
        ("cp1252", "Müller Größe"),
        ("cp1252", "témoin Muñoz"),
    ],
)
def test_the_code_page_is_detected_from_the_words_alone(tmp_path, encoding, names):
    rows = [f"{touch(tmp_path / f'{i}.edf').name},{name}" for i, name in enumerate(names.split())]
    listing = manifest(tmp_path, "\r\n".join(["path,subject", *rows]).encode(encoding))
    assert {entry.name for entry in listing.entries} == set(names.split())
    assert "data.encoding" in listing.notes[0]


def test_a_stated_encoding_is_used_and_checked(tmp_path):
    touch(tmp_path / "a.edf")
    content = "path,subject\na.edf,東".encode("euc-jp")
    listing = manifest(tmp_path, content, encoding="euc-jp")
    assert (listing.entries[0].name, listing.notes) == ("東", [])
    for wrong in ("ascii", "klingon"):
        with pytest.raises(EegadError, match=r"data\.encoding"):
            manifest(tmp_path, content, encoding=wrong)
