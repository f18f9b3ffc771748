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
