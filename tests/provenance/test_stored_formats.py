"""What a release has written must open in every later one. Never regenerate `stored/<release>`."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from released_work import FINISHED, JOBS, NEW, PINS, computed, unpack

import eegad
from eegad import cache, prepare, report
from eegad.data.store import read_entry
from eegad.models.checkpoint import load_checkpoint
from eegad.reporting.run.page import write_run_report
from eegad.storage.files import read_csv, read_json

FIRST = Path(__file__).parents[1] / "stored" / "1"


def test_a_format_1_checkpoint_scores_a_format_1_store_entry_as_it_did():
    checkpoint, entry = load_checkpoint(FIRST / "run/model.ckpt"), read_entry(FIRST / "entry")
    assert (entry.channels, entry.segments) == (checkpoint.channels, [[0, 256]])
    windows = np.stack(np.split(np.load(FIRST / "entry/signal.npy"), 2, axis=1))
    assert checkpoint.model.predict_windows(windows)[:, 1] == pytest.approx(
        [0.677577, 0.676826], abs=1e-5
    )


def test_a_format_1_run_folder_is_reported(tmp_path):
    folder = shutil.copytree(FIRST / "run", tmp_path / "run")
    assert "sim-HC02" in write_run_report(folder).read_text()
    report.main([str(tmp_path)])
    (row,) = read_csv(tmp_path / "report.csv")
    assert any("subject_f1" in name and value.startswith("0.3333") for name, value in row.items())


@pytest.fixture
def second(workspace, monkeypatch):
    unpack(workspace, monkeypatch)
    return workspace


MODELS = {name: (job["folder"], job["new"]) for name, job in JOBS.items() if "new" in job}
MODELS["marker_model"] = PINS["marker_model"]["file"], PINS["marker_model"]["new"]


@pytest.mark.parametrize(("path", "then"), MODELS.values(), ids=MODELS)
def test_release_2_models_and_calibration_folders_predict_as_they_did(second, path, then):
    now = eegad.load(path, imports=["lab_model"]).predict(NEW, cleaned=True)
    assert now["probabilities"] == pytest.approx(then["probabilities"], abs=1e-4)
    assert (now["status"], now["predicted"]) == (then["status"], then["predicted"])


@pytest.mark.parametrize("name", ["network", "spectral"])
def test_a_release_2_run_folder_gets_its_page(second, name):
    page = write_run_report(second / JOBS[name]["folder"]).read_text()
    assert all(subject in page for subject in JOBS[name]["tested"])


def test_release_2_runs_are_compared_with_their_stored_scores(second):
    report.main(["outputs"])
    found = {row["model"]: row for row in read_csv(second / "outputs/report.csv") if row["rank"]}
    for name in FINISHED:
        folder = second / JOBS[name]["folder"]
        row, metrics = (
            found[read_json(folder / "run.json")["model"]],
            read_json(folder / "metrics.json"),
        )
        for score in ("test/subject_f1", "test/subject_auroc", "test/sample_f1"):
            assert float(row[score]) == pytest.approx(metrics[score]), (name, score)


def test_a_release_2_store_gives_its_signals_and_their_previews(second):
    before, signals = computed("cache"), second.glob("cache/store/*/signal.npy")
    stored = sorted(np.load(path)[:, :100].tolist() for path in signals)
    data = [word for word in JOBS["markers"]["arguments"].split() if word.startswith("data")]
    x, _, groups = eegad.load_cohort(*data).windows()
    assert sorted(x[np.unique(groups, return_index=True)[1]].tolist()) == stored
    prepare.main([*data, "data.classes=[AD]", "hydra.run.dir=quality"])
    assert computed("cache") == before
    pages = [path.read_text() for path in second.glob("quality/*/*.html")]
    assert sum("AD3.edf" in page for page in pages) == 1


def test_a_release_2_cache_is_listed_and_pruned(second, capsys):
    cache.main([])
    assert "files" in capsys.readouterr().out
    cache.main(["prune", "--dataset", "files", "--older-than", "0", "--yes"])
    assert not [*second.glob("cache/**/*.npy"), *second.glob("cache/**/*.ckpt")]
