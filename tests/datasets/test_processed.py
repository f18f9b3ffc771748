import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from miniatures import (
    NK,
    STD,
    config,
    labels,
    listed,
    microvolts,
    noise,
    spans,
    touch,
    windowed,
    write_features,
)

from eegad.data.cohort_loader import load_cohort
from eegad.data.windows import subject_starts
from eegad.datasets.processed import stitch
from eegad.errors import EegadError


@pytest.mark.parametrize("codes", [{1: 2, 37: 0, 66: 1}, {1: 1, 37: 0, 66: 2}])
def test_adftds_codes_are_detected_from_the_ids_in_either_version(tmp_path, codes):
    root = write_features(tmp_path / "128Hz/ADFTD", codes, lambda n: noise(n).T * 1e-6)
    listing = listed("processed", root)
    assert labels(listing) == {"1": "AD", "37": "HC", "66": "FTD"}
    assert listing.entries[0].person == "adftd/sub-001"
    raw = listing.entries[1].recordings[0].load()
    assert (raw.ch_names, raw.info["sfreq"]) == (NK, 128)
    np.testing.assert_allclose(raw.get_data() * 1e6, noise(37), atol=1e-4)
    assert all(any(word in note for note in listing.notes) for word in ("128 Hz", "codes", "Fp1"))


def test_cnbpms_codes_cannot_be_detected_so_they_are_asked_for(tmp_path):
    root = write_features(tmp_path, {1: 0, 99: 1, 100: 2})
    with pytest.raises(EegadError, match=r"this layout used 'data.labels=\{0:HC,1:MCI,2:AD\}'"):
        listed("cnbpm", root)
    listing = listed("cnbpm", root, labels={0: "HC", 1: "MCI", 2: "AD"})
    assert list(labels(listing).items()) == [("1", "HC"), ("99", "MCI"), ("100", "AD")]


def test_an_unknown_set_must_state_its_rate_labels_and_channels(tmp_path):
    root = write_features(tmp_path / "mine", {1: 0, 2: 1}, lambda n: noise(n).T)
    options = {}
    for key, value in {"sfreq": 100, "labels": {0: "CN", 1: "AD"}, "channel_order": STD}.items():
        with pytest.raises(EegadError, match=f"data.{key}"):
            listed("processed", root, **options)
        options[key] = value
    listing = listed("processed", root, **options)
    assert labels(listing) == {"1": "HC", "2": "AD"}
    np.testing.assert_allclose(microvolts(listing.entries[0].recordings[0]), noise(1), atol=1e-4)


def test_a_label_without_a_file_is_noted_and_a_pickle_is_refused(tmp_path):
    root = write_features(tmp_path / "PEARL-Neuro-19", {54: 0, 55: 0, 56: 0})
    (root / "Feature/feature_55.npy").unlink()
    np.save(root / "Feature/feature_56.npy", np.array([{}], object))
    listing = listed("processed", root)
    assert labels(listing) == {"54": "HC"}
    assert "[55]" in listing.notes[0]
    assert "feature_56.npy is not a plain NumPy array" in listing.problems[0]


@pytest.mark.parametrize(("name", "length"), [("cognision_erp", 128), ("cognision_rseeg", 256)])
def test_stored_windows_stay_separate_through_preprocessing(tmp_path, cache, name, length):
    write_features(
        tmp_path, {1: 0, 2: 1}, lambda n: windowed(noise(n, 6 * length, 7), length, length)
    )
    cfg = config(name, tmp_path, jobs=1)
    cfg["preprocessing"]["channels"] = "native"
    cohort = load_cohort(cfg, cache)
    assert (cohort.classes, len(cohort.channels)) == (["HC", "AD"], 7)
    assert subject_starts(cohort.subjects[0], 128, 64).tolist() == list(range(0, 768, 128))


def test_x_dat_is_read_at_one_rate_without_its_overlap(tmp_path):
    root = tmp_path / "L100" / "ADSZ"
    x, y = [], []
    for number, code in ((1, 1), (13, 1), (25, 0), (26, 0), (27, 0)):
        for rate in (100, 50):
            for trial in (0, 1):
                x.append(windowed(noise(number + rate + trial, 300), 100, 50))
                y += [[code, number, rate]] * len(x[-1])
    np.concatenate(x).astype("<f4").tofile(touch(root / "X.dat"))
    np.array(y, "<f4").tofile(root / "y.dat")
    meta = {"N": len(y), "T": 100, "C": 19, "STEP": 50, "X_path": "D:\\data\\X.dat"}
    touch(root / "meta.json", json.dumps(meta))
    listing = listed("processed", root)
    assert [entry.person for entry in listing.entries] == ["AD-1", "AD-1", "HC-1", "HC-1", "HC-2"]
    raw = listing.entries[1].recordings[0].load()
    assert (raw.info["sfreq"], spans(raw, "EDGE")) == (100, [(3, 3)])
    expected = np.hstack([noise(113, 300), noise(114, 300)])
    np.testing.assert_allclose(raw.get_data() * 1e6, expected, atol=1e-4)
    assert listed("processed", root, sfreq=50).entries[0].recordings[0].load().info["sfreq"] == 50
    touch(root / "meta.json", json.dumps(meta | {"N": 10**12}))
    with pytest.raises(EegadError, match=r"X\.dat holds"):
        listed("processed", root)


@given(st.lists(st.integers(1, 5), min_size=1, max_size=4), st.integers(1, 7))
def test_stitching_undoes_overlapping_windows(counts, step):
    trials = [noise(seed, 8 + step * (count - 1), 2) for seed, count in enumerate(counts)]
    stretches = stitch(np.concatenate([windowed(trial, 8, step) for trial in trials]), step)
    assert [stretch.T.tolist() for stretch in stretches] == [trial.tolist() for trial in trials]
