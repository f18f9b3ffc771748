import shutil
import sys
from functools import partial
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from miniatures import (
    NK,
    STD,
    config,
    labels,
    listed,
    microvolts,
    noise,
    touch,
    write_edf,
    write_set,
)
from openneuro._glob import glob_filter

from eegad.data.cohort_loader import load_cohort
from eegad.datasets.listing import list_dataset
from eegad.datasets.records import Done
from eegad.errors import EegadError
from eegad.preprocessing.source import inspect
from eegad.provenance.hashes import digest

PARTICIPANTS = (
    "participant_id\tGender\tAge\tGroup\tMMSE\r\nsub-001\tF\t57\tA\t16\r\nsub-037\tM\t57\tC\t30"
)


def write_adftd(root, task="eyesclosed", derivatives="derivatives", seed=0):
    touch(root / "participants.tsv", PARTICIPANTS)
    for number in (1, 37):
        name = f"sub-{number:03d}/eeg/sub-{number:03d}_task-{task}_eeg.set"
        write_set(root / derivatives / name, noise(seed + number))
        write_set(root / name, noise(seed + number + 100))
    return root


def test_adftd_reads_the_derivatives_unless_asked_for_raw(tmp_path):
    cleaned, raw = (listed("adftd", write_adftd(tmp_path), raw=raw) for raw in (False, True))
    assert labels(cleaned) == labels(raw) == {"sub-001": "AD", "sub-037": "HC"}
    (first,), (second,) = cleaned.entries[0].recordings, raw.entries[0].recordings
    assert (first.done, second.done) == (Done(0.5, 45.0, True, True), Done())
    assert first.load().ch_names == NK
    np.testing.assert_allclose(microvolts(first), noise(1), atol=1e-4)
    np.testing.assert_allclose(microvolts(second), noise(101), atol=1e-4)
    assert "1 AD where 36 are published" in cleaned.notes[0]


def test_the_photic_set_joins_by_person(tmp_path):
    root = write_adftd(tmp_path / "ds004504")
    with pytest.raises(EegadError, match=r"data\.photic_root"):
        listed("adftd", root, photic=True)
    photic = write_adftd(tmp_path / "ds006036", "photomark", "derivatives/eeglab", seed=200)
    control = listed("adftd", root, photic=True).entries[1]
    for recording, seed in zip(control.recordings, (37, 237), strict=True):
        np.testing.assert_allclose(microvolts(recording), noise(seed), atol=1e-4)
    assert listed("adftd_photic", photic).entries[1].person == control.person == "adftd/sub-037"


def test_the_excerpt_has_the_published_subjects_and_lists(shared):
    listing = listed("adftd", shared / "data" / "adftd-excerpt")
    assert list(labels(listing).values()) == ["AD"] * 36 + ["HC"] * 29 + ["FTD"] * 23
    assert listing.notes == listing.problems == []
    assert listing.entries[0].info == {"age": 57, "sex": "F", "mmse": 16, "number": 1}


# The signal files of a subject S, and the classes if everyone in the table has them.
REAL = {
    "adftd": (["derivatives/S/eeg/S_task-eyesclosed_eeg.set"], {"AD": 36, "HC": 29, "FTD": 23}),
    "adftd_photic": (
        ["derivatives/eeglab/S/eeg/S_task-photomark_eeg.set"],
        {"AD": 36, "HC": 29, "FTD": 23},
    ),
    "ad_auditory": (
        ["S/eeg/S_task-40HzAuditoryEntrainment_eeg.set"],
        {"HC": 10, "AD": 17, "MCI": 6, "OTHER": 2},
    ),
    "depression": (["S/eeg/S_task-Rest_run-01_eeg.set"], {"HC": 75, "DEP": 46}),
    "pearl_neuro": (["S/eeg/S_task-rest_eeg.vhdr"], {"HC": 192}),
    "reeg_baca": (
        [f"S/ses-1/eeg/S_ses-1_task-Eyes{eyes}_acq-pre_eeg.edf" for eyes in ("Closed", "Open")],
        {"HC": 608},
    ),
    "reeg_pd": (["S/eeg/S_task-Rest_eeg.set"], {"PD": 100, "HC": 49}),
    "reeg_srm": (
        ["derivatives/cleaned_epochs/S/ses-t1/eeg/S_ses-t1_task-resteyesc_desc-epochs_eeg.set"],
        {"HC": 110},
    ),
}


def real_metadata(shared, name):
    return shared / "facts" / "bids" / config(name)["source"]["openneuro"]


@pytest.mark.parametrize("name", REAL)
def test_the_real_participants_table_gives_the_published_classes(shared, tmp_path, name):
    patterns, counts = REAL[name]
    table = shutil.copy(real_metadata(shared, name) / "participants.tsv", tmp_path)
    with open(table, encoding="utf-8") as stream:  # noqa: PTH123
        for subject in [line.split()[0] for line in stream][1:]:
            for pattern in patterns:
                touch(tmp_path / pattern.replace("S/", f"{subject}/").replace("S_", f"{subject}_"))
    listing = listed(name, tmp_path)
    found = list(labels(listing).values())
    assert {label: found.count(label) for label in set(found)} == counts
    assert listing.problems == []
    assert not [note for note in listing.notes if "ignored" in note]
    if name != "pearl_neuro":  # whose table also lists people without EEG
        assert not [note for note in listing.notes if "are published" in note]
    assert {"age", "sex"} <= set(listing.entries[0].info)


class FakeOpenNeuro(SimpleNamespace):
    """Creates the files of `self.names` that the patterns match, as openneuro-py matches them."""

    def download(self, *, dataset, tag, target_dir, include):
        self.calls.append((dataset, tag))
        touch(target_dir / "participants.tsv", self.participants)
        if len(self.calls) <= self.failures:
            raise ConnectionError("no route")
        for pattern, matches in glob_filter(self.names, include).items():
            assert matches, f"openneuro-py refuses {pattern}, which matches nothing"
            self.fetched += [touch(target_dir / name) for name in matches]


def fake_download(monkeypatch, names, participants=PARTICIPANTS, failures=0):
    names = {"dataset_description.json", *names} - {"participants.tsv"}
    fake = FakeOpenNeuro(names=names, participants=participants, failures=failures)
    fake.calls, fake.fetched = [], []
    monkeypatch.setitem(sys.modules, "openneuro", fake)
    return fake


@pytest.mark.parametrize("name", REAL)
def test_of_the_real_file_list_only_what_is_read_is_downloaded(shared, tmp_path, monkeypatch, name):
    folder = real_metadata(shared, name)
    names = (folder / "FILES.txt").read_text().split()
    fake = fake_download(monkeypatch, names, (folder / "participants.tsv").read_bytes())
    listing = list_dataset(config(name), tmp_path)
    read = {r.files[0] for entry in listing.entries for r in entry.recordings}
    assert read
    assert read == {path for path in fake.fetched if path.suffix in (".set", ".edf", ".vhdr")}
    top = {name for name in names if "/" not in name and name.endswith("_eeg.json")}
    assert top <= {path.name for path in fake.fetched}
    if name == "pearl_neuro":
        assert "task-rest_eeg.json" in {
            file.name for file in listing.entries[0].recordings[0].files
        }


def test_a_download_that_lacks_the_top_level_is_completed_or_else_still_used(
    tmp_path, monkeypatch, caplog
):
    name = "derivatives/sub-001/eeg/sub-001_task-eyesclosed_eeg.set"
    folder = tmp_path / "downloads/ds004504-1.0.8"
    touch(folder / name)
    include = ["derivatives/sub-*/**/eeg/sub-*task-eyesclosed_*"]
    touch(folder.with_name(f"{folder.name}.{digest(include)}.json"), "{}")
    fake_download(monkeypatch, [name, "task-eyesclosed_channels.tsv"], failures=1)
    for complete in (False, True):
        assert labels(list_dataset(config("adftd"), tmp_path)) == {"sub-001": "AD"}
        assert (folder / "task-eyesclosed_channels.tsv").exists() == complete
    assert "without the sidecars at its top" in caplog.text


def test_a_failed_download_explains_itself_resumes_and_is_not_repeated(
    tmp_path, monkeypatch, caplog
):
    names = ["derivatives/sub-001/eeg/sub-001_task-eyesclosed_eeg.set"]
    fake = fake_download(monkeypatch, names, failures=1)
    with pytest.raises(EegadError, match=r"(?s)no route.*by hand.*ds004504/versions/1.0.8.*root"):
        list_dataset(config("adftd"), tmp_path)
    assert "about 3 GB" in caplog.text
    for _ in range(2):
        assert labels(list_dataset(config("adftd"), tmp_path)) == {"sub-001": "AD"}
    assert fake.calls == [("ds004504", "1.0.8")] * 2


def test_a_download_without_openneuro_py_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openneuro", None)
    with pytest.raises(EegadError, match=r"eegad\[download\]"):
        list_dataset(config("adftd"), tmp_path)


def test_real_events_select_a_state(shared, tmp_path):
    import pybv

    name = "sub-01/eeg/sub-01_task-rest"
    pybv.write_brainvision(
        data=noise(0, 640 * 64, 2) * 1e-6,
        sfreq=64,
        ch_names=["O1", "O2"],
        fname_base="sub-01_task-rest_eeg",
        folder_out=tmp_path / "sub-01" / "eeg",
    )
    shutil.copy(
        real_metadata(shared, "pearl_neuro") / f"{name}_events.tsv", tmp_path / "sub-01/eeg"
    )
    (recording,) = listed("pearl_neuro", tmp_path).entries[0].recordings
    marks = {"state": "closed", "states": config("pearl_neuro")["states"]}
    kept = inspect(recording.load(), marks | {"channels": "native"}).timeline.segments
    assert kept == ((round(276.068 * 64), round(637.359 * 64)),)
    np.testing.assert_allclose(microvolts(recording), noise(0, 640 * 64, 2), atol=1e-3)


@pytest.fixture
def study(tmp_path):
    rows = "sub-2\tControl\tx\t29\nsub-10\tAlzheimer's\ty\t20\n"
    touch(tmp_path / "participants.tsv", "participant_id\tdiagnosis\tarm\tmoca\n" + rows)
    for subject in ("sub-10", "sub-2"):
        for session, task in (("a", "rest"), ("b", "rest"), ("a", "oddball")):
            touch(
                tmp_path
                / f"{subject}/ses-{session}/eeg/{subject}_ses-{session}_task-{task}_eeg.edf"
            )
    return tmp_path


def test_any_bids_set_is_read_by_task_session_and_label_column(study):
    both = listed("bids", study, task="rest")
    assert list(labels(both).items()) == [("sub-2", "HC"), ("sub-10", "AD")]
    assert len(both.entries[0].recordings) == 2
    one = listed("bids", study, task="rest", session="b", label_column="ARM", labels={"x": "MCI"})
    assert [r.name for r in one.entries[0].recordings] == ["sub-2_ses-b_task-rest"]
    assert labels(one) == {"sub-2": "MCI"}
    assert "row 3: the label 'y' is a code" in one.problems[0]
    ranges = {"HC": [26, 30], "DEM": [0, 21]}
    scored = listed("bids", study, task="rest", label_column="moca", label_ranges=ranges)
    assert labels(scored) == {"sub-2": "HC", "sub-10": "DEM"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has the tasks oddball, rest"),
        ({"task": "sleep"}, "Choose from: oddball, rest"),
        ({"task": "rest", "session": 3}, "Choose from: a, b"),
        ({"task": "rest", "label_column": "group"}, "one of: participant_id, diagnosis"),
        ({"task": "rest", "derivatives": "derivatives/x"}, "data.raw=true"),
    ],
)
def test_a_choice_that_the_dataset_lacks_lists_what_it_has(study, options, message):
    with pytest.raises(EegadError, match=message):
        listed("bids", study, **options)


def write_auditory(path, signal, names):
    """MATLAB v7.3 with top-level fields, beside a .fdt."""
    signal.T.astype("<f4").tofile(touch(path.with_suffix(".fdt")))
    with h5py.File(path, "w", userblock_size=512) as file:

        def stored(name, value):
            text = isinstance(value, str)
            data = np.array([[ord(c)] for c in value], "u2") if text else [[float(value)]]
            file[name] = data
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
            return file[name].ref

        fields = {"nbchan": len(names), "pnts": signal.shape[1], "trials": 1, "srate": 250}
        for name, value in (fields | {"xmin": 0, "data": path.with_suffix(".fdt").name}).items():
            stored(name, value)
        refs = [[stored(f"#refs#/{name}", name)] for name in names]
        file["chanlocs/labels"] = np.array(refs, h5py.ref_dtype)
        file["chanlocs"].attrs["MATLAB_class"] = np.bytes_("struct")
        file["event"] = np.zeros(2, "u8")
        file["event"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_epochs(path, signal, names):
    from eeglabio.epochs import export_set

    epochs = np.stack(np.split(signal * 1e-6, 2, axis=1))
    events = np.array([[0, 0, 1], [epochs.shape[2], 0, 1]])
    export_set(str(touch(path)), epochs, 1024, events, 0, (epochs.shape[2] - 1) / 1024, names)


WRITERS = {
    "ad_auditory": write_auditory,
    "depression": partial(write_set, fdt=True),
    "reeg_baca": partial(write_edf, sfreq=1024),
    "reeg_pd": partial(write_set, fdt=True),
    "reeg_srm": write_epochs,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_recording_with_the_real_channels_and_sidecars_is_prepared(shared, tmp_path, cache, name):
    root = shutil.copytree(real_metadata(shared, name), tmp_path / name, copy_function=shutil.copy)
    for folder in root.glob("**/"):
        folder.chmod(0o755)
    subject = "sub-01" if name == "ad_auditory" else "sub-001"
    paths = [
        root / p.replace("S/", f"{subject}/").replace("S_", f"{subject}_") for p in REAL[name][0]
    ]
    table = paths[0].with_name(paths[0].name.split("_eeg.")[0] + "_channels.tsv")
    names = [line.split("\t")[0] for line in table.read_text("utf-8-sig").splitlines()[1:]]
    signal = noise(0, 4096, len(names))
    for path in paths:
        WRITERS[name](path, signal, names)
    recording = listed(name, root).entries[0].recordings[0]
    np.testing.assert_allclose(microvolts(recording), signal, atol=0.01)
    cfg = config(name, root, classes=None, jobs=1)
    cfg["preprocessing"]["ica"] = False
    (prepared,) = load_cohort(cfg, cache, labelled=False).subjects
    assert prepared.quality["interpolated"] == []
    assert (prepared.quality["recovered_reference"] == "Pz") == (name == "reeg_pd")


def test_channels_tsv_marks_bad_and_other_channels_but_n_a_stays_eeg(tmp_path):
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf", noise(0))
    table = "name\ttype\tstatus\nFp1\tEOG\tgood\nFP2\tEEG\tbad\nF7\tn/a\tn/a\n"
    touch(path.with_name("sub-1_task-rest_channels.tsv"), table)
    raw = listed("bids", tmp_path).entries[0].recordings[0].load()
    assert raw.info["bads"] == ["Fp2"]
    assert raw.pick("eeg").ch_names == STD[1:]
