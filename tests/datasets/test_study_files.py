"""One real recording, in files whose headers and sidecars have misled readers."""

import numpy as np
import pytest
from miniatures import labels, listed

import eegad
from eegad.datasets.formats import read_recording
from eegad.datasets.io.raws import facts_of
from eegad.errors import EegadError
from eegad.preprocessing.timeline import read_timeline


@pytest.fixture
def cases(shared):
    return shared / "data/study-cases"


@pytest.mark.parametrize(
    ("odd", "right", "warning"),
    [
        ("xdf/rate_says_100.xdf", "xdf/rate_right.xdf", "128 Hz"),
        ("cnt/tail.cnt", "cnt/plain.cnt", ""),
        ("cnt/block_field.cnt", "cnt/plain.cnt", ""),
        ("cnt/blocks.cnt", "cnt/plain.cnt", ""),
        ("epochs/flagged.set", "epochs/removed.set", "10 of 25"),
    ],
)
def test_the_odd_file_reads_as_the_right_one(cases, odd, right, warning):
    odd, right = read_recording(cases / odd), read_recording(cases / right)
    assert odd.info["sfreq"] == right.info["sfreq"]
    assert read_timeline(odd) == read_timeline(right)
    np.testing.assert_allclose(odd.get_data() * 1e6, right.get_data() * 1e6, atol=0.1)
    assert warning in " ".join(facts_of(odd).warnings)


def test_single_files(cases):
    with pytest.raises(EegadError, match=r"s2\.fdt.*s1\.fdt"):
        read_recording(cases / "renumbered_set/s1.set")
    marks = read_recording(cases / "ansi/bv_ansi.vhdr").annotations
    assert list(marks.description) == ["Comment/Augen geöffnet"]
    assert {"HEOG-0", "HEOG-1"} < set(read_recording(cases / "twice/twice.vhdr").ch_names)
    assert read_timeline(read_recording(cases / "marks/break_minus99.set")).boundaries == (1920,)
    assert read_recording(cases / "epochs/six_seconds-epo.fif").duration == 6


def test_bids_folders(cases):
    (renamed,) = listed("bids", cases / "bids_bads_renamed").entries[0].recordings
    assert renamed.load().info["bads"] == ["EEG O1-REF", "EEG O2-REF"]
    for name in ("bids_sessions_tsv", "bids_rows"):
        found = [labels(listed("bids", cases / name, session=n))["sub-01"] for n in (1, 2)]
        assert found == ["HC", "AD"]
        assert "diagnosis changes" in listed("bids", cases / name).problems[0]
    (whole,) = listed("bids", cases / "bids_split").entries[0].recordings
    assert whole.load().duration == 60


def test_predict_leaves_out_the_channels_that_a_sidecar_calls_bad(cases):
    path = cases / "bids_bads_same/sub-01/eeg/sub-01_task-rest_eeg.edf"
    assert eegad.predict_recording(path)["predicted"] == "HC"
