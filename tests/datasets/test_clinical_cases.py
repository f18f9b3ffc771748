"""One real recording, saved with one oddity each."""

import numpy as np
import pytest
from miniatures import listed

from eegad.datasets.formats import read_recording
from eegad.errors import EegadError
from eegad.preprocessing.pipeline import preprocess


@pytest.fixture
def cases(shared):
    return shared / "data/clinical-cases"


@pytest.fixture
def cleaned(cases):
    def run(name, **settings):
        raw = read_recording(cases / name, allow_truncated=True)
        return preprocess(raw, {"ica": False} | settings)

    return run


@pytest.mark.parametrize(
    "name",
    [
        *("bad_on_ecg_only", "ref_cz_flat", "rates_many_slow", "unit_mixed_case", "calibration"),
        *("labels_zero_for_o", "time_second_60", "patient_odd", "records_one_too_many"),
        "rates_some_eeg_fast",
    ],
)
def test_the_oddity_leaves_the_clean_signal(cleaned, name):
    odd, tolerance = cleaned(f"{name}.edf"), 1 if "fast" in name else 0.001
    ((start, stop),) = odd.segments
    np.testing.assert_allclose(
        odd.signal[:, start:stop], cleaned("clean.edf").signal, atol=tolerance
    )


def test_axes_pauses_marks_and_padding_give_their_right_results(cleaned, cases):
    np.testing.assert_array_equal(
        cleaned("set_nose_y.set").signal, cleaned("set_nose_x.set").signal
    )
    assert cleaned("edfd_bad_after_gap.edf").segments == ((0, 1280), (1280, 2560), (3200, 6400))
    assert cleaned("eyes_open_marked.edf", state="closed").segments == ((0, 22 * 128),)
    assert np.abs(cleaned("padding_short.edf").signal).max() < 100
    with pytest.raises(EegadError, match="montage"):
        cleaned("cap_banks_of_16.edf")
    (recording,) = listed("bids", cases / "bids_bad_events").entries[0].recordings
    marked = preprocess(recording.load(), {"ica": False})
    assert (marked.segments, marked.boundaries) == (((0, 2560), (3200, 6400)), (5120,))
