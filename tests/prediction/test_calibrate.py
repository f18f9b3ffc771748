import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobs import COHORT, NET, OWN, command, run, write
from scipy.stats import percentileofscore
from signals import SFREQ, raw_of, save

import eegad
from eegad import calibrate, predict
from eegad.datasets.simulation import Traits, draw_traits, simulate
from eegad.errors import EegadError
from eegad.evaluation import conformal


def person(label, seed):
    return simulate(draw_traits(label, np.random.default_rng(seed)), 9, SFREQ, 100 + seed)


@pytest.fixture(scope="module")
def controls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controls")
    return [save(folder / f"c{seed}.edf", person("HC", seed)) for seed in range(9)]


@pytest.fixture(scope="module")
def lab(controls, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    adapt(controls[0].parent, "--false-alarms", 0.2, "--out", folder)
    return folder


def adapt(*arguments):
    calibrate.main([*map(str, arguments), "--jobs", "1"])


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        adapt(*arguments)
    assert stop.value.code == 1
    return capsys.readouterr().err


@pytest.mark.parametrize(("n", "rate"), [(9, 0.1), (14, 0.1), (19, 0.05), (30, 0.2), (9, 0.7)])
def test_simulated_labs_have_the_promised_false_alarm_rate(n, rate):
    draws = np.random.default_rng(0).lognormal(size=(20_000, n + 1))
    thresholds = np.array([conformal.conformal_threshold(row[:n], rate) for row in draws.tolist()])
    alarms, error = (draws[:, n] > thresholds).mean(), 3 * np.sqrt(rate * (1 - rate) / len(draws))
    assert rate - 1 / (n + 1) - error < alarms < rate + error
    pool = np.sort(draws.ravel())
    own_rates = 1 - np.searchsorted(pool, thresholds) / len(pool)
    assert (own_rates < conformal.rate_bound(n, rate)).mean() == pytest.approx(0.9, abs=0.015)


@given(st.lists(st.integers(0, 6), min_size=2, max_size=40), st.integers(1, 99))
def test_of_any_people_at_most_that_share_exceed_the_threshold_of_the_rest(scores, percent):
    rests = ([*scores[:i], *scores[i + 1 :]] for i in range(len(scores)))
    limits = [conformal.conformal_threshold(rest, percent / 100) for rest in rests]
    assert 100 * np.greater(scores, limits).sum() <= percent * len(scores)
    expected = percentileofscore(scores[1:], scores[0], "mean")
    assert conformal.percentile(scores[1:], scores[0]) == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "needed"), [(0.1, 9), (0.05, 19), (0.03, 33), (1 / 3, 2)])
def test_the_number_needed_is_the_least_that_gives_a_threshold(rate, needed):
    assert conformal.controls_needed(rate) == needed
    assert conformal.conformal_threshold(range(needed), rate) == needed - 1
    assert conformal.conformal_threshold(range(needed - 1), rate) == np.inf


def test_the_folder_decides_by_the_controls_ranks(controls, lab):
    plain = [eegad.predict_recording(path)["probabilities"]["AD"] for path in controls]
    results = [eegad.predict_recording(path, lab) for path in controls]
    rank = np.argsort(np.argsort(plain))
    assert [result["predicted"] for result in results] == ["AD" if r == 8 else "HC" for r in rank]
    assert [result["percentile"] for result in results] == pytest.approx(100 * (rank + 0.5) / 9)
    assert results[0]["threshold"] == pytest.approx(sorted(plain)[7])
    assert [result["probabilities"]["AD"] for result in results] == plain
    assert any("set the threshold" in warning for warning in results[0]["warnings"])
    patient = eegad.predict_recording(raw_of(person("AD", 50)), lab)
    assert (patient["predicted"], patient["percentile"]) == ("AD", 100)


def test_a_lab_whose_controls_all_look_slow_stops_raising_alarms(tmp_path):
    slow = [simulate(Traits(alpha_hz=hz), 9, SFREQ, n) for n, hz in enumerate((6.5, 6.8, 7, 7.4))]
    files = [save(tmp_path / f"{n}.edf", signal) for n, signal in enumerate(slow)]
    adapt(*files[:3], "--false-alarms", 0.25, "--out", tmp_path / "lab")
    assert eegad.predict_recording(files[3])["predicted"] == "AD"
    assert eegad.predict_recording(files[3], tmp_path / "lab")["predicted"] == "HC"


def test_the_page_and_the_terminal_give_the_percentile(controls, lab, tmp_path, capsys):
    predict.main([str(controls[0]), "--model", str(lab), "--out", str(tmp_path)])
    page = next(tmp_path.glob("*.html")).read_text(encoding="utf-8")
    for shown in (page, capsys.readouterr().out):
        assert "Percentile among" in shown and "at most 20% of new controls" in shown


def test_too_few_controls_get_the_number_needed(controls, tmp_path, capsys):
    message = refusal(capsys, *controls, "--false-alarms", 0.05, "--out", tmp_path / "lab")
    assert "at least 19 controls" in message and "--false-alarms 0.1 or more" in message
    assert not (tmp_path / "lab").exists()


def test_copies_and_unreadable_files_do_not_count(controls, tmp_path, capsys):
    copy, broken = shutil.copy(controls[0], tmp_path / "copy.edf"), tmp_path / "broken.edf"
    broken.write_text("not EEG")
    arguments = *controls[:2], copy, broken, "--out", tmp_path / "lab", "--false-alarms"
    message = refusal(capsys, *arguments, 0.25)
    assert "2 are usable" in message and "same signal" in message and "broken.edf" in message
    adapt(*arguments, 0.4)
    assert capsys.readouterr().out.count("Left out") == 2


@pytest.mark.parametrize("rate", [0, 1, 10, "nan"])
def test_a_rate_that_is_no_fraction_is_refused(rate, controls, tmp_path, capsys):
    assert "fraction" in refusal(capsys, *controls, "--false-alarms", rate, "--out", tmp_path)


def test_an_ensemble_of_three_classes_is_copied_and_outlives_its_run(controls, tmp_path, capsys):
    trained, folder = tmp_path / "run", tmp_path / "lab"
    three = "data.classes=[HC,AD,FTD]", "model=markers", "split=kfold", "split.folds=2"
    run(trained, *three, base=COHORT)
    given = *controls[:3], "--false-alarms", 0.5, "--model"
    assert "holds a trained model" in refusal(capsys, *given, trained, "--out", trained)
    assert "no class CN" in refusal(capsys, *given, trained, "--out", folder, "--healthy", "CN")
    before = [eegad.predict_recording(path, trained)["probabilities"] for path in controls[:3]]
    adapt(*given, trained, "--out", folder)
    shutil.rmtree(trained)
    adapt(*given, folder, "--out", folder)
    after = [eegad.predict_recording(path, folder) for path in controls[:3]]
    assert [result["probabilities"] for result in after] == before
    assert sum(result["predicted"] != "HC" for result in after) == 1


def test_a_damaged_folder_is_named(controls, lab, tmp_path):
    copy = Path(shutil.copytree(lab, tmp_path / "lab"))
    content = json.loads((copy / "calibration.json").read_text())
    edits = {"controls": [], "models": ["../elsewhere.ckpt"], "healthy": "CN", "format": 99}
    for key, value in edits.items():
        write(copy / "calibration.json", json.dumps(content | {key: value}))
        with pytest.raises(EegadError, match=r"calibration\.json"):
            eegad.predict_recording(controls[0], copy)
    write(copy / "calibration.json", json.dumps(content))
    shutil.rmtree(copy / "model")
    with pytest.raises(EegadError, match="is missing"):
        eegad.predict_recording(controls[0], copy)


def test_a_model_of_ones_own_needs_only_the_import_option(
    controls, tmp_path, workspace, monkeypatch
):
    write(workspace / "theirs.py", NET)
    monkeypatch.chdir(tmp_path)
    run(tmp_path / "run", "model.network=theirs.Net", "split=none", base=OWN)
    own = "--import", workspace / "theirs.py"
    given = *controls[:3], "--false-alarms", 0.5, "--out", tmp_path / "lab"
    adapt(*given, "--model", tmp_path / "run", *own)
    done = command("eegad.predict", *controls[:3], "--model", tmp_path / "lab", *own, "--jobs", 2)
    assert done.returncode == 0 and done.stdout.count("set the threshold") == 3
