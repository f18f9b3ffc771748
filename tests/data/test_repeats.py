"""One person in several files, found by the signal; and amplitude that gives the class away."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from jobs import run
from miniatures import STD, listed
from scipy.linalg import logm
from signals import folder_config, save

from eegad.data import repeats
from eegad.data.amplitudes import amplitude_notes
from eegad.data.cohort import Cohort, Subject
from eegad.data.cohort_loader import load_cohort
from eegad.data.repeats import describe, find_repeats, repeat_notes, separations
from eegad.storage.files import read_json

SFREQ = 64


def recording(person, piece=0, seconds=30, n_channels=19):
    """Noise that each head mixes in its own way, on top of what all heads share."""
    shared, own = (np.random.default_rng(seed).normal(size=(19, 30)) for seed in (999, person))
    sources = np.random.default_rng([person, piece]).normal(size=(30, seconds * SFREQ))
    return (3 * (shared + 0.7 * own) @ sources)[:n_channels].astype(np.float32)


@pytest.fixture
def cohort_of(tmp_path):
    def make(signals, **changes):
        subjects = []
        for name, signal in signals.items():
            (folder := tmp_path / name).mkdir(exist_ok=True)
            np.save(folder / "signal.npy", signal)
            quality = {"interpolated": [], "source_sfreq": SFREQ} | changes.get(name, {})
            whole = ((0, signal.shape[1]),)
            subjects.append(Subject("d", name, name, "HC", folder, whole, quality=quality))
        return Cohort(subjects, subjects, ["HC"], STD[: len(signal)], SFREQ, {}, "")

    return make


def people(n, **options):
    return {f"p{person}": recording(person, **options) for person in range(n)}


def groups(cohort):
    return [[s.name for s in group.subjects] for group in find_repeats(cohort).groups]


@pytest.mark.parametrize(("n", "n_channels"), [(5, 19), (30, 19), (30, 8)])
def test_pieces_of_one_session_are_grouped_and_nobody_else(cohort_of, n, n_channels):
    signals = people(n, n_channels=n_channels)
    assert groups(cohort_of(signals)) == []
    again = {"x": 3 * recording(2, 1, n_channels=n_channels)}
    assert groups(cohort_of(signals | again)) == [["p2", "x"]]


def test_a_person_with_many_files_is_one_group(cohort_of):
    pieces = {f"x{piece}": recording(0, piece) for piece in range(1, 11)}
    assert groups(cohort_of(people(20) | pieces)) == [["p0", *pieces]]


def test_subjects_who_count_as_one_person_already_are_not_named(cohort_of):
    cohort = cohort_of(people(9) | {"x": recording(1, 1)})
    assert "d/p1 = d/x" in repeat_notes(cohort)[0]
    cohort.subjects[-1] = replace(cohort.subjects[-1], person="p1")
    assert repeat_notes(cohort) == []


def test_a_laboratory_or_an_interpolated_channel_makes_no_person(cohort_of):
    signals = people(20)
    for name in ("p0", "p1", "p2"):  # another amplifier, with gains of its own
        signals[name] = signals[name] * np.geomspace(0.05, 20, 19, dtype=np.float32)[:, None]
    for name in ("p3", "p4"):
        signals[name][:5] = signals[name][5]
    facts = {name: {"source_sfreq": 500} for name in ("p0", "p1", "p2")}
    facts |= {name: {"interpolated": STD[:5]} for name in ("p3", "p4")}
    assert groups(cohort_of(signals, **facts)) == []


@pytest.mark.parametrize("signals", [people(3), people(9, n_channels=4), people(9, seconds=1)])
def test_too_little_to_compare_is_skipped_and_not_passed(cohort_of, signals):
    assert "It needs 4 subjects with 6 or more" in find_repeats(cohort_of(signals)).skipped


def test_descriptions_are_computed_once_and_without_heavy_libraries(cohort_of, monkeypatch):
    cohort = cohort_of(people(9) | {"x": recording(1, 1)})
    first = find_repeats(cohort)
    monkeypatch.delattr(repeats, "describe")
    assert find_repeats(cohort) == first
    code = "import sys, eegad.data.repeats; assert not {'torch', 'mne', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_description_is_the_logarithm_of_the_normalised_covariance():
    windows = np.random.default_rng(0).normal(size=(6, 7, SFREQ))
    covariance = np.zeros((7, 7))
    for window in windows - windows.mean(2, keepdims=True):
        for hz in (2, 3):
            wave = np.hanning(SFREQ) * np.exp(-2j * np.pi * hz * np.arange(SFREQ) / SFREQ)
            z = (window - window.mean(0)) @ wave
            covariance += np.outer(z, z.conj()).real / np.vdot(z, z).real
    expected = logm(7 * covariance / np.trace(covariance) + 0.01 * np.eye(7))
    np.testing.assert_allclose(describe(windows)[0, 0], expected, atol=1e-8)


def test_a_separation_uses_the_features_that_both_have():
    found = separations(np.array([[1, 2, np.nan], [2, 5, 9]]), np.array([0.5, 2]))
    assert found[0, 1] == pytest.approx((1 + 9) / 2 / 2.5)


def test_the_excerpt_has_88_people_and_two_minutes_of_one_are_one(shared, cohort_of):
    entries = listed("adftd", shared / "data/adftd-excerpt").entries
    signals = {e.name: e.recordings[0].load().get_data(stop=60 * 95) * 1e6 for e in entries}
    assert len(signals) == 88
    assert groups(replace(cohort_of(signals), sfreq=95)) == []
    signals["last"] = entries[0].recordings[0].load().get_data()[:, -60 * 95 :] * 1e6
    assert groups(replace(cohort_of(signals), sfreq=95)) == [["sub-001", "last"]]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Patients are exported four times as large, and the controls c0 and c5 are one person."""
    root = tmp_path_factory.mktemp("lab")
    for n in range(6):
        save(root / f"HC/c{n}.edf", recording(n % 5, n, 20), sfreq=SFREQ)
        save(root / f"AD/a{n}.edf", 4 * recording(10 + n, 0, 20), sfreq=SFREQ)
    return root


def test_amplitude_is_named_only_where_the_classes_differ(lab, cache):
    cohort = load_cohort(folder_config(lab), cache)
    ratio = re.search(r"AD is (\S+) times as large as HC", amplitude_notes(cohort)[0])[1]
    assert float(ratio) == pytest.approx(4, abs=0.3)
    mixed = [replace(s, label="AB"[n % 2]) for n, s in enumerate(cohort.subjects)]
    assert amplitude_notes(replace(cohort, subjects=mixed)) == []


@pytest.mark.parametrize("normalize", ["none", "channel"])
def test_a_run_warns_of_both_and_a_finished_one_does_not_look_again(
    lab, tmp_path, monkeypatch, normalize
):
    base = ["data=files", f"data.root={lab}", "data.preprocessing.ica=false", "data.jobs=1"]
    base += ["model=eegnet", "trainer.max_epochs=1", "trainer.limit_train_batches=1"]
    for _ in range(2):
        run(tmp_path, f"model.normalize={normalize}", "data.batch_size=8", base=base)
        notes = " ".join(read_json(tmp_path / "run.json")["notes"])
        assert "files/c0 = files/c5" in notes
        assert ("fed unnormalised µV" in notes) == (normalize == "none")
        monkeypatch.setattr(repeats, "find_repeats", None)
    assert "files/c0 = files/c5" in (tmp_path / "report.html").read_text("utf-8")
