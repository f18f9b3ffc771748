import numpy as np
import pytest
from signals import CHANNELS, aligned, eeg, folder_config, raw_of, save

from eegad import predict_recording
from eegad.data.cohort_loader import load_cohort
from eegad.data.quality import quality_rows
from eegad.datasets.formats import read_recording
from eegad.preprocessing.clipping import clipped_shares
from eegad.preprocessing.layout import eeg_picks
from eegad.preprocessing.timeline import read_timeline
from eegad.reporting.quality.ranking import ranked

SIGNAL, O1 = eeg(30), CHANNELS.index("O1")


def clipped(share, rows=slice(None)):
    signal = SIGNAL.copy()
    limits = np.quantile(signal[rows], [share / 2, 1 - share / 2], axis=-1, keepdims=True)
    signal[rows] = signal[rows].clip(*limits)
    return signal


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5])
def test_the_share_at_the_limits_is_measured(share):
    quality = aligned(raw_of(clipped(share, O1) + 4200)).quality
    assert quality["clipped"] == ["O1"]
    assert quality["clipped_share"] == pytest.approx(share, abs=0.002)


def test_one_limit_is_enough_even_in_whole_microvolts():
    signal = np.round(SIGNAL)
    signal[O1] = signal[O1].clip(max=np.round(np.quantile(signal[O1], 0.9)))
    assert aligned(raw_of(signal)).quality["clipped"] == ["O1"]


@pytest.mark.parametrize("step", [0.5, 4, 10, 25])
def test_coarse_rounding_and_dropouts_are_not_clipping(step):
    signal = step * np.round(SIGNAL / step) + 4200
    signal[:, 1000:1400] = 0
    assert aligned(raw_of(signal)).quality["clipped"] == []


def test_real_recordings_are_not_accused(shared):
    raws = [read_recording(path) for path in (shared / "data/headset").glob("*.edf")]
    assert raws and not any(clipped_shares(r, eeg_picks(r), read_timeline(r)) for r in raws)


def test_a_clipped_recording_is_uncertain():
    for share, doubted in ((0.01, False), (0.2, True)):
        result = predict_recording(raw_of(clipped(share)), cleaned=True)
        assert sum("clipped in 19 channels" in warning for warning in result["warnings"]) == 1
        assert any("clipped" in reason for reason in result["reasons"]) == doubted


def test_the_table_and_the_report_name_it(tmp_path, cache):
    save(tmp_path / "a.edf", eeg(30, 1))
    save(tmp_path / "b.edf", clipped(0.2, O1))
    cohort = load_cohort(folder_config(tmp_path), cache, labelled=False)
    assert [row["clipped"] for row in quality_rows(cohort)] == ["", "O1"]
    assert "1 of 2 subjects have a clipped signal" in cohort.notes[0]
    assert "1 clipped channel" in ranked(cohort.subjects)[0].concerns
