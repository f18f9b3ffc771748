"""What release 2 finished, began or cached is taken over, and not computed again.

Only public entry points are called, and work is detected by files and by the log, so that these
tests hold however eegad is arranged inside.
"""

import csv
import json
import re
from pathlib import Path

import pytest
from jobs import edit
from released_work import FINISHED, JOBS, SECOND, computed, unpack

import eegad
from eegad import report, search, train

OTHER_CPUS = 1e-3  # how far their rounding may move a few epochs' results


@pytest.fixture(autouse=True)
def work(workspace, monkeypatch):
    unpack(workspace, monkeypatch)


@pytest.fixture
def again(capsys):
    """Give a job's command again. It has to find its folder by itself. Returns what it printed."""

    def command(name, *more):
        train.main([*JOBS[name]["arguments"].split(), *more])
        return "".join(capsys.readouterr())

    return command


def read(path):
    return json.loads(Path(path).read_text())


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def probabilities(folder):
    return {row["subject"]: float(row["p_AD"]) for row in rows(f"{folder}/subjects.csv")}


def epochs(log):
    return [int(number) for number in re.findall(r"epoch +(\d+) +train/loss", log)]


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_job_is_already_finished(name, again):
    before, folder = computed("."), JOBS[name]["folder"]
    log = again(name)
    assert "already finished" in log
    assert "Preprocessing" not in log
    assert computed(".") == before
    assert probabilities(folder) == JOBS[name]["tested"]
    stored = read(SECOND / "work/jobs" / name / "metrics.json")
    assert stored.items() <= read(f"{folder}/metrics.json").items()


@pytest.mark.parametrize(
    ("name", "left"), [("interrupted", [2, 3]), ("interrupted_folds", [1, 2])], ids=["one", "folds"]
)
def test_an_interrupted_job_goes_on_from_its_epoch_to_the_uninterrupted_result(name, left, again):
    job = JOBS[name]
    kept = [Path("cache"), *Path(job["folder"]).glob("fold-00")]
    before = [computed(folder) for folder in kept]
    assert epochs(again(name)) == left
    assert [computed(folder) for folder in kept] == before
    assert probabilities(job["folder"]) == pytest.approx(job["tested"], abs=OTHER_CPUS)
    histories = sorted(Path(job["folder"]).rglob("history.csv"))
    loss = [float(row["train/loss"]) for path in histories for row in rows(path)]
    assert loss == pytest.approx(job["loss"], abs=OTHER_CPUS)


def test_a_resume_point_is_continued_in_another_folder(again):
    job = JOBS["interrupted"]
    log = again("interrupted", f"ckpt_path={job['folder']}/last.ckpt", "hydra.run.dir=elsewhere")
    assert epochs(log) == [2, 3]
    assert probabilities("elsewhere") == pytest.approx(job["tested"], abs=OTHER_CPUS)


@pytest.mark.parametrize(
    ("name", "used"),
    [
        ("spectral", "store/*/features-*.npy"),
        ("rates", "store/*/downsampled-*.npy"),
        ("pretrained", "encoders/*/model.ckpt"),
    ],
)
def test_a_new_job_uses_the_cache_and_gets_the_same_result(name, used):
    assert list(Path("cache").glob(used))
    before = computed("cache")
    eegad.run(*JOBS[name]["arguments"].split(), folder="new")
    assert computed("cache") == before
    assert probabilities("new") == pytest.approx(JOBS[name]["tested"], abs=OTHER_CPUS)


def test_a_sweep_is_skipped_and_reported_as_it_was(again):
    before, folder = computed("."), JOBS["sweep"]["folder"]
    assert again("sweep").count("already finished") == 2
    assert computed(".") == before
    report.main([folder, "--out", "anew"])
    for old, new in zip(rows(f"{folder}/report.csv"), rows("anew/report.csv"), strict=True):
        scores = {key: value for key, value in old.items() if re.search("f1|auroc|accuracy", key)}
        assert scores
        assert scores.items() <= new.items()
    (old,), (new,) = (read(f"{place}/report.json")["tables"] for place in (folder, "anew"))
    assert old.keys() <= new.keys()
    for key in ("winner", "people", "subject_f1", "subject_f1_low", "subject_auroc"):
        assert new["selected"][key] == old["selected"][key]


def test_a_search_goes_on_without_repeating_a_trial():
    folder = Path(JOBS["search"]["folder"])
    kept, earlier = [Path("cache"), *folder.glob("trial-*")], read(folder / "search.json")["trials"]
    before = [computed(path) for path in kept]
    search.main([*JOBS["search"]["arguments"].split(), "--trials", "3"])
    assert [computed(path) for path in kept] == before
    *old, new = read(folder / "search.json")["trials"]
    for trial, then in zip(old, earlier, strict=True):
        assert then.items() <= trial.items()
        assert new["values"] != then["values"]
    assert new["status"] == "finished"


def test_an_edit_to_the_users_module_is_still_noticed(again):
    edit("lab_model.py", ".square()", ".abs()")
    before = computed("cache")
    assert epochs(again("own_module")) == [0, 1]
    assert computed("cache") == before


def test_a_changed_recording_is_still_noticed(again):
    path = Path("recordings/HC0.edf")
    content = path.read_bytes()
    path.write_bytes(content[:-20] + content[-40:-20])
    before = computed("cache")
    log = again("own_module")
    assert "Preprocessing 1 of 10" in log
    assert epochs(log) == [0, 1]
    assert computed("cache") - before
