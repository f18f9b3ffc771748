import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from jobs import COHORT, TINY, run
from signals import CHANNELS, SFREQ, eeg, raw_of, save

import eegad
from eegad.datasets.listing import list_dataset
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.predict import main
from eegad.prediction import SCREENER, card
from eegad.prediction.predictor import load_predictor


def predict(signal, model=None, **options):
    raw = signal if isinstance(signal, mne.io.BaseRaw) else raw_of(signal)
    return eegad.predict_recording(raw, model, **{"cleaned": True} | options)


def said(result, words, key="warnings"):
    return any(words in text for text in result[key])


def width(result):
    return np.ptp(np.log(np.divide(result["interval"]["AD"], result["interval"]["HC"][::-1])))


@pytest.fixture(scope="module")
def folds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("folds")
    run(folder, "model=screener", "split=kfold", "split.folds=3", base=COHORT)
    return folder


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    run(folder, "trainer.max_epochs=1", "data.window=9", "split=none", base=TINY)
    return folder / "model.ckpt"


@pytest.fixture(scope="module")
def control(shared):
    """A minute of a real control, whom both shipped models trained on."""
    path = next((shared / "data/adftd-excerpt/derivatives/sub-042").rglob("*.set"))
    return mne.io.read_raw_eeglab(path, preload=True, verbose="ERROR").crop(0, 60)


def test_the_shipped_screener_is_small_real_and_free_of_paths():
    checkpoint, content = load_checkpoint(SCREENER), SCREENER.read_bytes()
    assert len(content) < 5e6 and not checkpoint.simulated
    assert len(checkpoint.seen) == load_predictor("screener").calibration.n_people == 65
    assert not any(part in content for part in (b"/tmp/", b"/home/", b"/work/", b"/root/"))


def test_a_training_recording_is_scored_and_recognised(control):
    result = predict(control)
    assert (result["status"], result["predicted"]) == ("ok", "HC")
    assert said(result, "has seen this recording")


def test_slowing_the_rhythms_raises_the_probability(control):
    slowed = raw_of(control.get_data(units="uV"), control.ch_names, 0.7 * control.info["sfreq"])
    assert predict(slowed)["probabilities"]["AD"] > predict(control)["probabilities"]["AD"] + 0.4


def test_another_amplifier_barely_moves_the_probability(control):
    lateral = [name for name in control.ch_names if not name.endswith("z")]
    signal = control.get_data(lateral, units="uV")
    freqs = np.fft.rfftfreq(signal.shape[1], 1 / control.info["sfreq"]).clip(0.5)
    tilted = np.fft.irfft(np.fft.rfft(signal - signal[3]) * 3 * (freqs / 10) ** -0.2)
    other = raw_of(tilted + signal[0, : tilted.shape[1]], lateral, control.info["sfreq"])
    other.filter(1, 30, verbose="ERROR").resample(256, verbose="ERROR")
    expected = predict(control)["probabilities"]["AD"]
    assert predict(other)["probabilities"]["AD"] == pytest.approx(expected, abs=0.05)


def test_a_healthy_adult_with_open_eyes_is_no_confident_alarm(shared):
    result = eegad.predict_recording(shared / "data/formats/S001R01.edf")
    assert said(result, "eyes may have been open")
    assert (result["predicted"], result["status"]) != ("AD", "ok")


def test_an_unnamed_cap_needs_a_montage(shared):
    path = shared / "data/formats/test.bdf"
    assert "--montage biosemi16" in eegad.predict_recording(path)["reason"]
    assert eegad.predict_recording(path, montage="biosemi16", cleaned=True)["probabilities"]


def test_the_users_raw_is_unchanged_and_the_result_repeats():
    raw = raw_of(eeg(21))
    before = raw.copy()
    result = predict(raw, "screener", cleaned=False)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert not mne.utils.object_diff(raw.info, before.info)
    assert result == predict(raw, "screener", cleaned=False)
    assert sum(result["probabilities"].values()) == pytest.approx(1)
    for name, (low, high) in result["interval"].items():
        assert 0 < low < result["probabilities"][name] < high < 1


def test_a_short_recording_is_uncertain_with_a_wider_interval():
    long = eeg(60)
    short = predict(long[:, : 8 * SFREQ])
    assert short["status"] == "uncertain" and said(short, "It is short", "reasons")
    assert width(short) > width(predict(long))
    assert "too short" in predict(long[:, : 7 * SFREQ])["reason"]


def test_eight_seconds_are_scored_by_a_model_with_a_longer_window(network, tmp_path):
    run(tmp_path, "model=spectral", "data.seconds=20", "split=none", base=COHORT)
    for model in (network, tmp_path):
        result = predict(eeg(8), model)
        assert result["status"] == "uncertain" and result["probabilities"]


def test_trials_shorter_than_a_window_are_joined():
    result = predict(np.split(eeg(24), 24, axis=1))
    assert result["probabilities"] and said(result, "joined")


def test_many_interpolated_channels_are_a_reason():
    result = predict(raw_of(eeg(20)[:12], CHANNELS[:12]), "screener")
    assert said(result, "7 of 19 channels are interpolated", "reasons")


def test_a_recording_unlike_the_cohort_is_a_reason():
    assert said(predict(40 * eeg(20)), "amplitude is far higher", "reasons")


@pytest.mark.parametrize("kind", ["flat", "same", "white", "pink", "mixed", "tone", "alpha"])
def test_what_is_not_eeg_is_never_ok(kind):
    rng, time = np.random.default_rng(0), np.arange(40 * SFREQ) / SFREQ
    white, freqs = rng.normal(0, 10, (19, len(time))), np.fft.rfftfreq(len(time), 1 / SFREQ)
    pink = np.fft.irfft(np.fft.rfft(white) * (freqs.clip(0.5) / 10) ** -0.5)
    signal = {
        "flat": 0 * white,
        "same": pink[[0] * 19],
        "white": white,
        "pink": pink,
        "mixed": pink.cumsum(0) / 2,
        "tone": rng.normal(0, 20, (19, 1)) * np.sin(2 * np.pi * 10 * time) + white / 100,
        "alpha": pink + np.fft.irfft(np.fft.rfft(white) * 6 * (np.abs(freqs - 10) < 1)),
    }[kind]
    result = predict(signal)
    assert result["status"] == "refused" or said(result, "EEG", "reasons")


def test_a_checkpoint_says_what_it_was_trained_and_calibrated_on(network, tmp_path):
    result = predict(eeg(10), network)
    assert said(result, "simulated data") and said(result, "2 held-out people")
    assert not said(result, "has seen")
    replace(load_checkpoint(network), validation=None, reference=None).save(tmp_path / "bare.ckpt")
    assert said(predict(eeg(10), tmp_path / "bare.ckpt"), "not calibrated")


def test_a_cross_validation_run_is_an_ensemble_calibrated_on_its_test_people(folds, cache):
    entries = list_dataset(compose("train", COHORT)["data"], cache).entries
    results = [eegad.predict_recording(e.recordings[0].files[0], folds) for e in entries[::9]]
    assert [result["predicted"] for result in results] == [entry.label for entry in entries[::9]]
    assert results[0]["model"] == "screener (ensemble of 3)" and said(results[0], "has seen")
    assert load_predictor(folds).calibration.n_people == 10


def test_checkpoints_that_differ_are_no_ensemble(folds, network, tmp_path):
    copy = shutil.copytree(folds, tmp_path / "run")
    shutil.copy(network, next(copy.glob("fold-*/model.ckpt")))
    with pytest.raises(EegadError, match="no ensemble"):
        predict(eeg(8), copy)


def test_a_bad_file_does_not_stop_the_rest_and_namesakes_keep_their_pages(tmp_path, capsys):
    good, bad = save(tmp_path / "a/<b>rest.edf", eeg(10)), tmp_path / "<b>rest.edf"
    bad.write_text("not EEG")
    with pytest.raises(SystemExit) as stop:
        main([str(bad), "--json", str(good), "--out", str(tmp_path / "out")])
    refused, scored = json.loads(capsys.readouterr().out)
    assert stop.value.code == 1
    assert (refused["status"], scored["status"]) == ("refused", "uncertain")
    assert refused["reason"] and refused["probabilities"] is None
    pages = [Path(result["report"]).read_text(encoding="utf-8") for result in (refused, scored)]
    assert [page.count("<img") for page in pages] == [0, 11]
    assert all("<b>rest" not in page and "research use only" in page for page in pages)


def test_the_table_gives_reasons_and_the_notice_and_exits_cleanly(tmp_path, capsys):
    main([str(save(tmp_path / "rest.edf", eeg(10)))])
    printed = capsys.readouterr().out
    assert "Uncertain: It is short" in printed and "research use only" in printed


def test_help_does_not_import_torch():
    code = "import sys, eegad.predict as p; p._parser(); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_card_counts_each_test_subject_once(folds, tmp_path, capsys):
    save(tmp_path / "rest.edf", eeg(10))
    card.main([str(folds), "--other", str(tmp_path)])
    printed = capsys.readouterr().out
    calibration = printed.split("### Calibration")[1].split("###")[0].strip().splitlines()[2:]
    assert sum(int(line.split("|")[2]) for line in calibration) == 10
    assert "| uncertain | 1 |" in printed
