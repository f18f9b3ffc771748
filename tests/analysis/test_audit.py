"""Each fault is planted in one simulated cohort, which passes without it."""

import json
from dataclasses import replace

import numpy as np
import pytest
from miniatures import NK, STD
from scipy.signal import butter, resample_poly, sosfilt
from sklearn.linear_model import Ridge
from sklearn.metrics import f1_score, roc_auc_score

from eegad.analysis.audit.job import audit
from eegad.analysis.audit.probe import person_folds, probe
from eegad.analysis.audit.signal_checks import relabel
from eegad.audit import main
from eegad.datasets.simulation import draw_traits, simulate, write_edf
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.storage.files import write_csv

N, SECONDS, SFREQ = 24, 24, 128
LABELS = ["HC", "AD"] * (N // 2)
PATIENTS = range(1, N, 2)


def signal(index, seconds=SECONDS, sfreq=SFREQ, **changes):
    traits = replace(draw_traits(LABELS[index], np.random.default_rng(index)), **changes)
    return simulate(traits, seconds, sfreq, index)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("clean"), np.random.default_rng(0)
    rows = []
    for index, label in enumerate(LABELS):
        write_edf(path := folder / f"{index}.edf", signal(index), SFREQ)
        rows.append(
            {"path": path, "subject": f"s{index}", "label": label, "age": rng.integers(60, 85)}
            | {"sex": rng.choice(["F", "M"]), "site": rng.choice(["north", "south"])}
        )
    return rows


@pytest.fixture
def overrides(clean, tmp_path):
    """The clean cohort with some subjects' signals or cells replaced."""

    def make(signals=(), cells=(), sfreq=SFREQ, keep=N):
        rows = [row | dict(cells).get(index, {}) for index, row in enumerate(clean)]
        for index, values in dict(signals).items():
            rows[index]["path"] = tmp_path / f"{index}.edf"
            write_edf(rows[index]["path"], values, sfreq)
        write_csv(tmp_path / "subjects.csv", rows[:keep])
        options = ["data.preprocessing.ica=false", "data.jobs=1", "permutations=199"]
        return ["data=files", f"data.manifest={tmp_path / 'subjects.csv'}", *options]

    return make


@pytest.fixture
def run(overrides):
    def checks(*args, **kwargs):
        result = audit(compose("audit", overrides(*args, **kwargs)))
        return {check.name: check for check in result.checks}

    return checks


def flagged(checks):
    return {name: c.status for name, c in checks.items() if c.status not in ("pass", "info")}


def test_a_clean_cohort_passes_and_gets_its_summary_json_and_page(overrides, tmp_path, capsys):
    main([*overrides(), f"hydra.run.dir={tmp_path}"])
    result = json.loads((tmp_path / "audit.json").read_text(encoding="utf-8"))
    assert (result["format"], result["verdict"]) == (1, "pass")
    assert result["people"] == {"HC": 12, "AD": 12}
    assert [check["status"] for check in result["checks"]] == ["pass"] * 12 + ["info"]
    assert "No check found a fault" in capsys.readouterr().out
    assert (tmp_path / "audit.html").read_text(encoding="utf-8").count("data:image/png") == 2


def test_an_exact_copy_is_a_warning_unless_its_label_differs(run):
    same, differing = (run({index: signal(0)})["duplicates"] for index in (2, 3))
    assert (same.status, differing.status) == ("warning", "fail")
    assert [(r["first"], r["second"], r["kind"]) for r in same.findings] == [
        ("files/s0", "files/s2", "exact")
    ]


def test_a_copy_is_found_after_cropping_filtering_resampling_and_noise(run):
    copy = sosfilt(butter(2, (1, 35), "bandpass", fs=SFREQ, output="sos"), signal(0))
    copy = resample_poly(copy - copy[9], 25, 16, axis=1)[:, 777 : 777 + 16 * 200]
    check = run({2: 1.5 * copy + np.random.default_rng(0).normal(0, 2, copy.shape)}, sfreq=200)
    assert check["duplicates"].status == "fail"
    assert [(r["first"], r["second"], r["kind"]) for r in check["duplicates"].findings] == [
        ("files/s0", "files/s2", "near")
    ]


def test_two_pieces_of_one_session_are_named_with_the_fix(run):
    gains = np.random.default_rng(0).uniform(0.8, 1.2, (19, 1))  # simulated heads differ little
    first, second = np.split(gains * signal(0, 2 * SECONDS), 2, axis=1)
    checks = run({0: first, 2: second})
    assert flagged(checks) == {"repeats": "warning"}
    assert [row["subjects"] for row in checks["repeats"].findings] == ["files/s0, files/s2"]
    assert "data.manifest" in checks["repeats"].summary


def test_patients_exported_with_another_gain_are_found(run):
    assert flagged(run({index: 4 * signal(index) for index in PATIENTS}))["amplitude"] == "fail"


def test_a_wrong_gain_a_noisy_channel_and_a_wrong_spectrum_are_outliers(run):
    noisy, rng = signal(5), np.random.default_rng(0)
    noisy[4] += rng.normal(0, 150, noisy.shape[1])
    check = run({2: 10 * signal(2), 5: noisy, 8: rng.normal(0, 15, noisy.shape)})["outliers"]
    found = {(row["subject"], row["measure"].split()[0]) for row in check.findings}
    assert found >= {("files/s2", "amplitude"), ("files/s5", "largest"), ("files/s8", "spectrum")}
    assert {subject for subject, _ in found} == {"files/s2", "files/s5", "files/s8"}


def test_swapped_and_reordered_channels_are_named(run):
    swapped = signal(2)
    swapped[[0, 17]] = swapped[[17, 0]]
    checks = run({2: swapped, 7: signal(7)[[STD.index(name) for name in NK]]})
    assert flagged(checks) == {"channels": "warning"}
    found = {row["subject"]: row["swapped"] for row in checks["channels"].findings}
    assert found == {"files/s2": "Fp1 and O1", "files/s7": "many channels"}


def test_older_patients_are_found(run):
    checks = run(cells={index: {"age": 86 + index / 4} for index in PATIENTS})
    assert flagged(checks) == {"age_sex": "fail"}


def test_a_site_per_class_is_found_and_leaves_the_eeg_unproven(run):
    checks = run(cells={index: {"site": "clinic"} for index in PATIENTS})
    assert flagged(checks) == {"site": "fail", "permutation": "warning"}


def test_shorter_recordings_of_patients_are_found(run):
    checks = run({index: signal(index)[:, : 20 * SFREQ] for index in PATIENTS})
    assert flagged(checks) == {"length": "fail"}


def test_another_rate_for_patients_is_found(run):
    checks = run({index: signal(index, sfreq=160) for index in PATIENTS}, sfreq=160)
    assert flagged(checks) == {"rate": "fail"}


def test_drift_that_the_high_pass_removes_is_still_found(run):
    time = np.arange(SECONDS * SFREQ) / SFREQ
    drift = 60 * np.sin(2 * np.pi * 0.15 * time + np.arange(19)[:, None])
    assert flagged(run({index: signal(index) + drift for index in PATIENTS})) == {"slow": "fail"}


def test_mains_that_the_low_pass_removes_is_still_found(run):
    checks = run({index: signal(index, mains_uv=30) for index in PATIENTS})
    assert flagged(checks) == {"mains": "fail"}


def test_meaningless_labels_fail_the_permutation_test_but_score_when_split_by_window(run):
    # Everyone has a rhythm of their own, by which a model can recognise them.
    own = {index: signal(index, alpha_hz=4 + index) for index in range(N)}
    shuffled = np.random.default_rng(0).permutation(LABELS)
    checks = run(own, {index: {"label": label} for index, label in enumerate(shuffled)})
    assert flagged(checks) == {"permutation": "warning"}
    values = checks["window_split"].values
    assert values["sample_f1_by_person"] < 0.65 < 0.8 < values["sample_f1_by_window"]


def test_without_labels_or_enough_people_checks_are_skipped_and_not_passed(run):
    checks = run(cells={index: {"label": ""} for index in range(N)}, keep=3)
    assert [name for name, c in checks.items() if c.status != "skipped"] == [
        "duplicates",
        "channels",
    ]


def test_too_few_permutations_for_any_finding_are_refused():
    with pytest.raises(EegadError, match="from 120"):
        audit(compose("audit", ["permutations=50"]))


def test_the_probe_is_ridge_regression_cut_midway_between_the_classes():
    rng = np.random.default_rng(0)
    labels = (np.arange(40) < 12).astype(int)
    features = rng.normal(size=(40, 6)) + 0.5 * labels[:, None]
    f1s, areas = [], []
    for tests in person_folds(40, seed=3, repeats=5):
        scores = np.empty(40)
        for test in tests:
            x, y = (features - features[~test].mean(0)) / features[~test].std(0), labels[~test]
            fitted = Ridge(6).fit(x[~test], y / y.mean() - (1 - y) / (1 - y.mean())).predict(x)
            scores[test] = fitted[test] - np.mean([fitted[~test][y == c].mean() for c in (0, 1)])
        f1s.append(f1_score(labels, scores > 0, average="macro"))
        areas.append(roc_auc_score(labels, scores))
    found = probe(features, labels, 9, seed=3)
    assert (found.f1, found.auroc) == pytest.approx((np.mean(f1s), np.mean(areas)))


def test_the_probes_p_values_are_uniform_under_chance():
    rng, labels = np.random.default_rng(0), (np.arange(16) < 5).astype(int)
    p = np.array([probe(rng.normal(size=(16, 2)), labels, 39, seed).p for seed in range(100)])
    assert (p <= 0.05).mean() <= 0.1
    assert 0.4 < p.mean() < 0.6


def test_each_swaps_gain_is_the_change_in_correlation():
    rng, upper = np.random.default_rng(0), np.triu_indices(8, 1)
    first, second = (np.corrcoef(rng.normal(size=(8, 20))) for _ in range(2))
    fit, best, swaps = relabel(first, second)
    order = np.arange(8)
    for a, b, _ in swaps:
        order[[a, b]] = order[[b, a]]
    assert fit == pytest.approx(np.corrcoef(first[upper], second[upper])[0, 1])
    assert best == pytest.approx(np.corrcoef(first[order][:, order][upper], second[upper])[0, 1])
    assert best - fit == pytest.approx(sum(gain for *_, gain in swaps))
