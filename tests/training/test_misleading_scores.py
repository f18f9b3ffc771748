"""Sensitivity is about the patients and says so, and a constant answer is called one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from jobs import run
from signals import eeg, save
from sklearn.metrics import recall_score

from eegad.errors import EegadError
from eegad.evaluation.scores import positive_class
from eegad.reporting.run import Decision, Run
from eegad.storage.files import read_csv, read_json


@pytest.mark.parametrize(
    "names",
    [
        "EPI NO_EPI",
        "IMPAIRED UNIMPAIRED",
        "DEMENTED NONDEMENTED",
        "AD HC MCI",
        "DEM HC MCI OTHER",
        "MCI HC OTHER",
        "ABNORMAL HC",
        "AMYLOID+ AMYLOID-",
        "SYMPTOMATIC ASYMPTOMATIC",
        "DELIRIUM HEALTHY_OLD",
        "CONVERTER NON-CONVERTER",
        "PMCI SMCI",
        "NON-CONTROL HC",
        "DEMENZ KEINE_DEMENZ",
    ],
)
def test_the_patients_are_positive_in_any_order(names):
    classes = names.split()
    for order in (classes, classes[::-1]):
        assert order[positive_class(order)] == classes[0]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    top = tmp_path_factory.mktemp("classes")
    for seed in range(14):
        save(top / f"data/{'impaired' if seed < 6 else 'unimpaired'}/s{seed}.edf", eeg(8, seed))
    data = ["data=files", f"data.root={top}/data", "data.preprocessing.ica=false", "data.jobs=1"]
    overrides = [*data, "model=spectral", "data.window=4", "split=kfold", "split.folds=2"]
    run(top / "run", base=overrides)
    return top / "run", overrides


def recall(folder, name):
    rows = read_csv(folder / "subjects.csv")
    return recall_score(*([row[key] == name for row in rows] for key in ("label", "predicted")))


def test_data_positive_scores_again_without_training_and_the_class_is_named(job, tmp_path, capsys):
    folder = shutil.copytree(job[0], tmp_path / "run")
    usual, trained = read_json(folder / "metrics.json"), (folder / "fold-00/model.ckpt").stat()
    assert usual["test/subject_sensitivity"] == recall(folder, "IMPAIRED")
    other = run(folder, "data.positive=unimpaired", base=job[1])
    assert other["test/subject_sensitivity"] == recall(folder, "UNIMPAIRED")
    assert other["test/subject_sensitivity"] != usual["test/subject_sensitivity"]
    assert other["val/subject_sensitivity"] == usual["val/subject_specificity"]
    assert (folder / "fold-00/model.ckpt").stat().st_mtime_ns == trained.st_mtime_ns
    assert "Sensitivity for UNIMPAIRED" in capsys.readouterr().out
    assert "Sensitivity for UNIMPAIRED" in (folder / "report.html").read_text()
    with pytest.raises(EegadError, match=r"data\.positive=impared.*Did you mean IMPAIRED"):
        run(folder, "data.positive=impared", base=job[1])


def test_a_stored_run_with_the_wrong_class_is_corrected(job, tmp_path):
    folder = shutil.copytree(job[0], tmp_path / "run")
    record = read_json(folder / "run.json") | {"positive": "UNIMPAIRED"}
    (folder / "run.json").write_text(json.dumps(record))
    (folder / "metrics.json").write_text("{}")
    assert run(folder, base=job[1])["test/subject_sensitivity"] == recall(folder, "IMPAIRED")


@pytest.mark.parametrize(
    ("labels", "predicted", "said"),
    [
        ("01 01", "00 00", "every test person HC"),
        ("01 01", "00 11", "one class in each fold"),
        ("0 1 1", "1 1 1", "every test person AD"),
        ("0 1 1", "0 1 0", None),
        ("01 01", "00 01", None),
        ("00 00", "00 00", None),
    ],
)
def test_a_model_that_gives_everyone_one_class_has_collapsed(labels, predicted, said):
    decisions = [
        Decision("d", f"{fold}{place}", 0, fold, int(label), int(answer), (0.5, 0.5), (1, 1))
        for fold, pair in enumerate(zip(labels.split(), predicted.split(), strict=True))
        for place, (label, answer) in enumerate(zip(*pair, strict=True))
    ]
    network = Run(Path(), {"classes": ["HC", "AD"], "folds": [{"epochs": 6}]}, {}, {}, decisions)
    assert len(network.notes) == bool(said)
    if said:
        assert said in network.notes[0] and "optim.class_weights" in network.notes[0]
        assert "optim." not in replace(network, info={"classes": ["HC", "AD"]}).notes[0]
