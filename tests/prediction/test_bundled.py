import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from signals import CHANNELS, SFREQ, eeg, raw_of, save

import eegad
from eegad.datasets.simulation import Traits, simulate
from eegad.errors import EegadError
from eegad.predict import main
from eegad.prediction import BUNDLED
from eegad.prediction.assessment import assess
from eegad.prediction.base import false_alarms_elsewhere
from eegad.prediction.bundled import measuring
from eegad.prediction.bundled.fitting import HOME, example_of, fit, list_labs, prepare_recording
from eegad.prediction.bundled.measuring import held_out_predictors, outcome_of
from eegad.prediction.figures import trace, typical_stretch
from eegad.prediction.marker_predictor import recording_power
from eegad.prediction.predictor import load_predictor

FIRST_FOLDER = Path(__file__).parents[1] / "stored/2/work/jobs/lab_markers"
SLOW = Traits(alpha_hz=7.5, alpha_uv=9, theta_uv=8, blinks_per_minute=0)
HEADSET = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
_NEAREST = {"AF3": "Fp1", "AF4": "Fp2", "FC5": "C3", "FC6": "C4"}
_NEAREST |= {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6", "PO7": "O1", "PO8": "O2"}


def predict(signal, names=CHANNELS, **options):
    rows = [CHANNELS.index(_NEAREST.get(name, name)) for name in names]
    return eegad.predict_recording(raw_of(signal[rows], names), **options)


def said(result, words, key="warnings"):
    return any(words in text for text in result[key])


@pytest.fixture(scope="module")
def labs(shared):
    folders = ("adftd-excerpt", "eegmat", "mumtaz", "apava-fragment", "headset")
    recordings = list_labs(*(shared / "data" / name for name in folders))
    prepared = {recording: prepare_recording(recording) for recording in recordings}
    return prepared, [example_of(r, own) for r, own in prepared.items() if r.trains]


@pytest.fixture(scope="module")
def outside(labs):
    prepared, examples = labs
    predictors = held_out_predictors([r for r in prepared if r.lab != HOME], examples)
    for recording, predictor in predictors.items():
        assert not any(one["id"].startswith(recording.lab) for one in predictor.seen)
    return [outcome_of(r, prepared[r], predictor) for r, predictor in predictors.items()]


def test_the_shipped_model_is_what_its_recipe_gives(labs):
    shipped, fitted = load_predictor().model, fit(labs[1])
    assert [*fitted.weights, fitted.bias] == pytest.approx([*shipped.weights, shipped.bias], 0.01)
    assert {one.id.partition("/")[0] for one in shipped.seen} == {"adftd", "eegmat", "mumtaz"}
    assert "/work" not in BUNDLED.read_text()


@pytest.mark.parametrize("lab", ["apava", "headset"])
def test_labs_without_a_licence_cannot_be_fitted_on(labs, lab):
    prepared, examples = labs
    recording = next(r for r in prepared if r.lab == lab)
    with pytest.raises(ValueError, match="measuring only"):
        fit([*examples, example_of(recording, prepared[recording])])


@pytest.mark.parametrize(("model", "previous"), [(None, True), (FIRST_FOLDER, False)])
def test_the_stated_false_alarms_are_the_fresh_ones_and_say_whose_they_are(model, previous):
    stated = false_alarms_elsewhere(load_predictor(model))
    assert all(words in stated for words in ("30%", "29 of 97", "no part in its design", "Source"))
    assert ("previous version" in stated) == previous


def test_a_marker_model_of_format_2_must_name_a_known_marker_set(tmp_path):
    content, path = json.loads(BUNDLED.read_text()), tmp_path / "model.json"
    assert (content["format"], content.pop("marker_set")) == (2, 2)
    for named in ({}, {"marker_set": 3}):
        path.write_text(json.dumps(content | named))
        with pytest.raises(EegadError, match="marker_set"):
            load_predictor(path)


def test_the_figures_at_held_out_labs(outside):
    figures = measuring.lab_figures(outside, 0)

    def share(name):
        hits, people = map(int, figures[name].split(" of "))
        return hits / people

    assert all(share(f"{lab}: controls called HC") >= 0.8 for lab in ("eegmat", "Mumtaz", "APAVA"))
    assert share("Every lab: controls who are a confident AD") <= 0.03
    assert share("Headset: controls called HC") >= 18 / 23
    assert share("APAVA: patients called AD") >= 0.75 and float(figures["APAVA: AUROC"]) >= 0.88
    assert share("Eyes open: a confident AD") <= 1 / 30
    assert share("Clean and a minute long: decided confidently") >= 0.5


def test_the_marked_interference_is_found(labs):
    predictor = load_predictor()
    marked = [own for recording, own in labs[0].items() if recording.interference]
    assert len(marked) == 18
    assert all(4 < predictor.select(p.raw, p.cleaned).lines[0].frequency < 6.5 for p in marked)


def test_controls_with_their_alpha_taken_away_are_no_confident_ad(labs):
    controls = [own.raw for r, own in labs[0].items() if (r.lab, r.label) == (HOME, "HC")]
    weaken = measuring.CHANGES["Alpha cut to a third of its amplitude"]
    results = [eegad.predict_recording(weaken(raw.copy().crop(0, 60))) for raw in controls[::2]]
    leaning = [result for result in results if result["predicted"] == "AD"]
    assert leaning and all(said(result, "no positive sign", "reasons") for result in leaning)


def test_slowing_is_a_confident_ad_and_a_headset_sees_the_same():
    signal = simulate(SLOW, 40, SFREQ)
    whole, headset = predict(signal), predict(signal, HEADSET)
    assert (headset["status"], headset["predicted"], headset["warnings"]) == ("ok", "AD", [])
    assert headset["markers"] == pytest.approx(whole["markers"], abs=1e-3)


@pytest.mark.parametrize(
    "cap", ["Fp1 Fp2 C3 C4 P7 P8 O1 O2", "Fz C3 Cz C4 Pz PO7 PO8", "T3 T4 O1 O2", "P3 P4 O1 O2"]
)
def test_any_cap_that_covers_the_back_tells_slow_from_normal(cap):
    called = [predict(s, cap.split())["predicted"] for s in (eeg(20), simulate(SLOW, 20, SFREQ))]
    assert called == ["HC", "AD"]


def test_a_cap_without_the_back_of_the_head_is_refused():
    assert "back of the head" in predict(eeg(8), CHANNELS[:11])["reason"]


def test_interference_is_named_and_removed_or_else_a_reason():
    clean = eeg(30)
    dirty = measuring.add_line(clean, SFREQ)
    result = predict(dirty)
    assert said(result, "harmonics, at 5.2 Hz") and said(result, "interference")
    assert result["probabilities"] == pytest.approx(predict(clean)["probabilities"], abs=0.05)
    assert said(predict(dirty, model="screener", cleaned=True), "interference", "reasons")


def test_the_trace_is_ten_seconds_without_the_interference():
    evidence = assess(raw_of(measuring.add_line(eeg(30), SFREQ)), load_predictor()).evidence
    start, stop = typical_stretch(evidence)
    drawn = trace(evidence, start, stop).axes[0].lines[CHANNELS.index("O1")]
    assert np.ptp(drawn.get_xdata()) == pytest.approx(10, abs=0.01)
    assert 7 < np.abs(np.fft.rfft(drawn.get_ydata()))[40:].argmax() / 10 + 4 < 12


def test_page_and_terminal_state_the_false_alarms_and_never_say_ok(tmp_path, capsys):
    main([str(save(tmp_path / "rest.edf", eeg(30))), "--out", str(tmp_path)])
    page, printed = next(tmp_path.glob("*.html")).read_text(encoding="utf-8"), capsys.readouterr()
    result = json.loads(next(tmp_path.glob("*.json")).read_text())
    measured = "flagged {called} of {people} people".format(**result["false_alarms_elsewhere"])
    assert result["status"] == "ok"
    for shown in (page, printed.out):
        assert measured in shown and "confident" in shown and " ok" not in shown
    assert "10 seconds of the cleaned EEG" in page
    assert all(f"<td>{value:.1f} (" in page for value in result["markers"].values())


def test_ad_without_slowing_reads_inconclusive_and_the_json_keeps_it(tmp_path, capsys):
    weak = Traits(alpha_hz=8.5, alpha_uv=2, theta_uv=0, blinks_per_minute=0)
    for traits, shown in ((weak, "inconclusive"), (SLOW, "AD")):
        file, out = save(tmp_path / "rest.edf", simulate(traits, 30, SFREQ)), tmp_path / shown
        main([str(file), "--out", str(out)])
        assert json.loads(next(out.glob("*.json")).read_text())["predicted"] == "AD"
        assert re.search(rf"\s{shown}\s.*(uncertain|confident)", capsys.readouterr().out)
        page = next(out.glob("*.html")).read_text(encoding="utf-8")
        assert ("is inconclusive" in page, "AD group" in page) == (shown != "AD", shown == "AD")
        prediction = eegad.load().predict(file)
        assert (prediction.row()["predicted"], prediction.row()["resembles"]) == ("AD", shown)
        assert f"<td>{shown}</td>" in prediction._repr_html_()


def test_a_loose_electrode_makes_no_patient_and_hides_none():
    normal = Traits(alpha_uv=9, blinks_per_minute=0)
    signals = [simulate(traits, 30, SFREQ) for traits in (normal, SLOW)]
    for signal in signals:
        signal[-1] += np.random.default_rng(0).normal(0, 25, signal.shape[1]).cumsum()
    assert [predict(signal)["predicted"] for signal in signals] == ["HC", "AD"]
    first = next(FIRST_FOLDER.glob("model/*.json"))
    assert predict(signals[0], model=first)["predicted"] == "AD"


def test_the_page_says_no_peak_for_a_rhythm_below_the_range(tmp_path):
    below = Traits(alpha_hz=4.2, theta_uv=0, blinks_per_minute=0)
    main([str(save(tmp_path / "slow.edf", simulate(below, 30, SFREQ))), "--out", str(tmp_path)])
    page = next(tmp_path.glob("*.html")).read_text(encoding="utf-8")
    assert "no peak" in page and "strongest rhythm" not in page


def test_marked_open_eyes_are_left_out_unless_asked_for():
    raw = raw_of(np.hstack([eeg(22), simulate(SLOW, 30, SFREQ)]))
    raw.set_annotations(mne.Annotations([0, 22], 0, ["RUHE", "LESEN"]))
    marks = {"closed": "RUHE", "open": ["LESEN"]}
    assert eegad.predict_recording(raw, marks=marks)["predicted"] == "HC"
    assert eegad.predict_recording(raw, marks=marks, any_state=True)["predicted"] == "AD"
    with pytest.raises(EegadError, match="--unit furlong"):
        eegad.predict_recording(raw, unit="furlong")


@pytest.mark.parametrize(
    "pair", [("eyes_open_marked.edf", "first_22_s.edf"), ("set_nose_y.set", "set_nose_x.set")]
)
def test_clinical_oddities_score_as_their_plain_twins(pair, shared):
    odd, plain = (eegad.predict_recording(shared / "data/clinical-cases" / name) for name in pair)
    assert odd["probabilities"] == pytest.approx(plain["probabilities"], abs=0.02)


def test_a_long_recording_is_thinned_evenly_across_its_stretches(monkeypatch):
    cleaned = assess(raw_of(eeg(30)), load_predictor()).evidence.selection.cleaned
    cleaned = replace(cleaned, segments=[(0, 1500), (1600, 2300), (2400, 3800)])
    power, times, _ = recording_power(cleaned, 2)
    monkeypatch.setattr("eegad.prediction.marker_predictor._MOST_SEGMENTS", 8)
    thinned, their_times, _ = recording_power(cleaned, 2)
    assert np.array_equal(thinned, power[::3]) and np.array_equal(their_times, times[::3])


def test_a_folder_is_scored_in_order_by_several_processes_without_torch(tmp_path):
    files = [save(tmp_path / f"{seed}.edf", eeg(9, seed)) for seed in range(4)]
    code = "import sys, eegad.cli as c; c.main(); sys.exit('torch' in sys.modules)"
    line = [sys.executable, "-c", code, "predict", str(tmp_path), "--json", "--jobs", "2"]
    results = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    assert [Path(result["file"]) for result in results] == files
    assert results == [eegad.predict_recording(file) for file in files]
