"""Sidecars, sessions, variants of a recording, and DataLad clones."""

import hashlib
import json
import os

import numpy as np
import pytest
import vendor_files
from miniatures import STD, config, labels, listed, microvolts, noise, touch, write_edf
from signals import eeg, raw_of, save

import eegad
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.formats import read_recording
from eegad.datasets.io.raws import facts_of
from eegad.datasets.sidecars import with_sidecars
from eegad.errors import EegadError

STEM = "sub-1/eeg/sub-1_task-rest"


def only(root, **options):
    (entry,) = listed("bids", root, **options).entries
    (recording,) = entry.recordings
    return recording


def test_json_sidecars_are_merged_key_by_key_and_the_nearest_table_wins(tmp_path):
    write_edf(tmp_path / f"{STEM}_eeg.edf", noise(0))
    touch(tmp_path / "task-rest_eeg.json", json.dumps({"EEGReference": "FCz"}))
    touch(tmp_path / "task-other_eeg.json", json.dumps({"EEGReference": "Oz"}))
    touch(tmp_path / f"{STEM}_eeg.json", json.dumps({"RecordingDuration": 2}))
    touch(tmp_path / "channels.tsv", "name\tstatus\nO1\tbad")
    touch(tmp_path / "sub-1/sub-1_channels.tsv", "name\tstatus\nO2\tbad")
    raw = only(tmp_path).load()
    assert (facts_of(raw).reference, raw.info["bads"]) == ("FCz", ["O2"])
    touch(tmp_path / "sub-1/sub-1_eeg.json", json.dumps({"EEGReference": "Pz"}))
    touch(tmp_path / f"{STEM}_eeg.json", "{broken")
    facts = facts_of(only(tmp_path).load())
    assert facts.reference == "Pz" and "sub-1_task-rest_eeg.json is not" in facts.warnings[0]


@pytest.mark.parametrize(
    ("channels", "row", "bad"),
    [
        (["EEG O1-REF", "EEG O2-REF"], "O1", ["EEG O1-REF"]),
        (["O1", "O2"], "EEG O2-Ref", ["O2"]),
        (["T3-A1", "T4-A2"], "T7", ["T3-A1"]),
        (["Fp1.", "Cz.."], "CZ", ["Cz.."]),
        (["F3-C3", "F3-P3"], "EEG F3-P3", ["F3-P3"]),
        (["F3-C3", "F3-P3"], "F3", []),
        (["F3-C3", "O1-P3"], "F3-P3", []),
        (["EOG L", "Cz"], "EOG R", []),
    ],
)
def test_rows_of_channels_tsv_are_matched_or_named(tmp_path, channels, row, bad):
    write_edf(tmp_path / f"{STEM}_eeg.edf", noise(0, 256, 2), channels)
    touch(tmp_path / f"{STEM}_channels.tsv", f"name\tstatus\n{row}\tbad")
    raw = only(tmp_path).load()
    assert raw.info["bads"] == bad
    assert [f"{row} (bad)" in text for text in facts_of(raw).warnings] == [True] * (not bad)


def test_predict_reads_the_sidecars_of_a_file_and_no_others(tmp_path, monkeypatch):
    path = save(tmp_path / f"{STEM}_eeg.edf", eeg(12))
    touch(tmp_path / "task-rest_channels.tsv", "name\tstatus\nO1\tbad\nX9\tgood")
    monkeypatch.chdir(path.parent)
    said = str(eegad.predict_recording(path.name, cleaned=True)["warnings"])
    assert "interpolated: O1" in said and "X9" in said
    for name, bads in (("anna_eeg.edf", ["O2"]), ("bert_eeg.edf", []), ("anna.edf", [])):
        touch(tmp_path / "anna_channels.tsv", "name\tstatus\nO2\tbad")
        other = write_edf(tmp_path / name, noise(0), STD)
        assert with_sidecars(read_recording(other), other).info["bads"] == bads


SESSIONS = {
    "own table": {
        "participants.tsv": "participant_id\tgroup\tage\nsub-1\tHC\t70",
        "sub-1/sub-1_sessions.tsv": "session_id\tdiagnosis\tage\nses-1\tn/a\tn/a\nses-2\tAD\t73",
    },
    "rows": {
        "participants.tsv": "participant_id\tsession\tgroup\tage\n1\t01\tHC\t70\n1\t02\tAD\t73",
    },
    "shared table": {
        "sessions.tsv": "participant_id\tsession_id\tgroup\tage\n"
        "sub-1\tses-1\tHC\t70\nsub-1\tses-2\tAD\t73\nsub-2\tses-1\tFTD\t50",
    },
}


def two_sessions(root, tables):
    for session in (1, 2):
        touch(root / f"sub-1/ses-{session}/eeg/sub-1_ses-{session}_task-rest_eeg.edf")
    for name, text in tables.items():
        touch(root / name, text)
    return root


@pytest.mark.parametrize("case", SESSIONS)
def test_a_diagnosis_that_changes_is_followed_or_reported(tmp_path, case):
    root = two_sessions(tmp_path, SESSIONS[case])
    for session, label, age in ((1, "HC", 70), (2, "AD", 73)):
        listing = listed("bids", root, session=session)
        assert [(entry.label, entry.info["age"]) for entry in listing.entries] == [(label, age)]
        assert "the diagnosis changes" in listing.notes[0]
    both = listed("bids", root)
    assert not both.entries
    assert "diagnosis changes" in both.problems[0] and "data.session" in both.problems[0]


def test_a_chosen_column_is_not_overruled_by_another(tmp_path):
    tables = {
        "participants.tsv": "participant_id\tarm\nsub-1\tMCI",
        "sub-1/sub-1_sessions.tsv": "session_id\tdx\tmoca\nses-1\tHC\t29\nses-2\tAD\t20",
    }
    listing = listed("bids", two_sessions(tmp_path, tables), label_column="arm")
    assert labels(listing) == {"sub-1": "MCI"} and "dx changes" in listing.notes[0]
    scored = listed("bids", tmp_path, session=2, label_column="moca", label_ranges={"DEM": [0, 23]})
    assert labels(scored) == {"sub-1": "DEM"}


def test_two_derivatives_of_one_recording_are_not_pooled(tmp_path):
    for end in ("desc-clean_eeg.edf", "desc-filtered_eeg.edf", "eeg.edf"):
        touch(tmp_path / f"{STEM}_{end}")
    listing = listed("bids", tmp_path)
    assert not listing.entries and "data.variant=desc-clean.edf" in listing.problems[0]
    for variant in ("clean", "desc-clean", "desc-clean.edf"):
        assert only(tmp_path, variant=variant).name == "sub-1_task-rest_desc-clean"
    assert only(tmp_path, variant=".edf").name == "sub-1_task-rest"
    with pytest.raises(EegadError, match=r"Choose from: \.edf, desc-clean\.edf"):
        listed("bids", tmp_path, variant="ica")


def test_a_recording_in_two_formats_is_read_once_and_runs_are_all_read(tmp_path):
    for end in ("run-1_eeg.edf", "run-1_eeg.set", "run-2_eeg.edf"):
        touch(tmp_path / f"{STEM}_{end}")
    assert "variants of one recording" in listed("bids", tmp_path).problems[0]
    (entry,) = listed("bids", tmp_path, variant=".set").entries
    assert [recording.files[0].suffix for recording in entry.recordings] == [".set", ".edf"]


def annexed(root):
    """Replace each file by a link to its content, as git-annex does."""
    for path in [p for p in root.glob("sub-*/**/*") if p.is_file() and not p.is_symlink()]:
        key = f"MD5E--{hashlib.md5(path.read_bytes()).hexdigest()}{path.suffix}"
        content = path.replace(touch(root / ".git/annex/objects" / key / key))
        path.symlink_to(os.path.relpath(content, path.parent))
    return root


@pytest.mark.parametrize(
    ("writer", "suffix"), [(vendor_files.brainvision, "vhdr"), (vendor_files.set_with_fdt, "set")]
)
def test_the_links_of_a_clone_are_followed(tmp_path, writer, suffix):
    path = writer(touch(tmp_path / f"{STEM}_eeg.{suffix}"), noise(0))
    table = touch(tmp_path / f"{STEM}_channels.tsv", "name\tstatus\nO2\tbad")
    about = touch(tmp_path / f"{STEM}_eeg.json", "{}")
    recording = only(annexed(tmp_path))
    assert recording.load().info["bads"] == ["O2"]
    for one in (recording, listed("files", path).entries[0].recordings[0]):
        np.testing.assert_allclose(microvolts(one), noise(0), atol=1e-3)
    about.resolve().unlink()
    assert "eeg.json was not fetched" in facts_of(only(tmp_path).load()).warnings[0]
    table.resolve().unlink()
    with pytest.raises(EegadError, match=r"channels\.tsv.*datalad get"):
        only(tmp_path).load()


def test_the_store_follows_the_content_of_a_clone(tmp_path):
    root, signal = tmp_path / "clone", eeg(20)

    def stored(signal=None):
        if signal is not None:
            for link in root.glob("sub-*/eeg/*"):
                link.unlink()
            (root / STEM).parent.mkdir(parents=True, exist_ok=True)
            options = {"split_size": 2**20 + 200_000, "split_naming": "bids", "verbose": "ERROR"}
            raw_of(signal).save(root / f"{STEM}_eeg.fif", **options)
        cfg = config("bids", root, classes=None, jobs=1)
        cfg["preprocessing"]["ica"] = False
        load_cohort(cfg, tmp_path / "cache", labelled=False)
        return len(list(tmp_path.glob("cache/store/*/signal.npy")))

    assert stored(signal) == 1
    annexed(root)
    assert stored() == 1
    # Another version of the last part alone, while the annex still holds the old one.
    last = sorted(root.glob("sub-*/eeg/*"))[-1]
    content = last.read_bytes()
    last.unlink()
    last.write_bytes(content[:-2000] + bytes(4) + content[-1996:])
    annexed(root)
    assert stored() == 2
