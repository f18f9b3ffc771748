"""`eegad status`, and what `eegad report` says of the jobs that have no result."""

import json
import os
import subprocess
import sys
import time

import pytest
from fold_hooks import hook, wait_for
from jobs import COHORT, TINY

from eegad import report, status, train
from eegad.config.sweeps import sweep_jobs
from eegad.reporting.run.state import Progress, job_state, marked_as_running
from eegad.storage.files import read_json, write_json

SPECTRAL = [*COHORT, "model=spectral", "data.window=2"]


def listed(folder, capsys):
    capsys.readouterr()
    status.main([str(folder), "--json"])
    return json.loads(capsys.readouterr().out)


def states(folder, capsys):
    return [job["status"] for job in listed(folder, capsys)]


@pytest.mark.parametrize(
    ("stop", "left", "launcher"),
    [
        ("kill", "killed", []),
        pytest.param("terminate", "interrupted", [], marks=pytest.mark.long),
        pytest.param(
            *("terminate", "interrupted", ["trainer=per_gpu", "hydra.launcher.n_jobs=1"]),
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_sweep_that_is_stopped_in_its_second_job_of_six(tmp_path, capsys, stop, left, launcher):
    sweep = ["-m", *TINY, hook("Trouble"), "seed=range(1,7)", f"hydra.sweep.dir={tmp_path}"]
    env = os.environ | {"TROUBLE": "hold 1", "PYTHONPATH": ":".join(sys.path)}
    with subprocess.Popen([sys.executable, "-m", "eegad.train", *sweep, *launcher], env=env) as job:
        try:
            wait_for((tmp_path / "1/held").exists)
            during = listed(tmp_path, capsys)
        finally:
            getattr(job, stop)()
    assert [one["status"] for one in during] == ["finished", "running", *["waiting"] * 4]
    assert (during[1]["fold"], during[1]["epoch"], during[1]["epochs"]) == (1, 1, 3)
    assert during[1]["seconds_left"] is not None and "seed=6" in during[5]["overrides"]
    assert states(tmp_path, capsys) == ["finished", left, *["waiting"] * 4]

    status.main([str(tmp_path)])
    assert f"1 finished, 1 {left}, 4 waiting." in capsys.readouterr().out
    report.main([str(tmp_path)])
    assert "5: waiting. It has not started." in capsys.readouterr().out
    without = read_json(tmp_path / "report.json")["left_out"]
    assert [one["jobs"] for one in without] == list("12345")
    assert ("killed" in without[0]["reason"]) == (left == "killed")
    assert "seed=6" in (tmp_path / "report.html").read_text()


def test_a_failed_job_has_its_reason_and_an_earlier_sweeps_job_does_not_count(tmp_path, capsys):
    with pytest.raises(SystemExit):
        train.main(["-m", *SPECTRAL, "data.window=2,99", f"hydra.sweep.dir={tmp_path}"])
    finished, failed = listed(tmp_path, capsys)
    assert (finished["status"], failed["status"]) == ("finished", "failed")
    assert "data.window=99 s is longer" in failed["reason"]
    assert states(tmp_path / "0", capsys) == ["finished"]

    time.sleep(0.02)
    plan = tmp_path / "multirun.yaml"
    plan.write_text(plan.read_text().replace("window=2,99", "window=3,99"))
    assert states(tmp_path, capsys) == ["waiting", "failed"]
    (tmp_path / "1/run.json").write_text("{")
    assert states(tmp_path, capsys)[1] == "unreadable"


def test_jobs_in_folders_of_other_names_are_matched_by_their_settings(tmp_path, capsys):
    named = [f"hydra.sweep.dir={tmp_path}", "hydra.sweep.subdir=seed${seed}"]
    train.main(["-m", *SPECTRAL, "seed=1", *named])
    plan = tmp_path / "multirun.yaml"
    plan.write_text(plan.read_text().replace("- seed=1", "- seed=2,1"))
    found = {job["overrides"][-1]: job["status"] for job in listed(tmp_path, capsys)}
    assert found == {"seed=1": "finished", "seed=2": "waiting"}


def test_the_time_left_counts_the_folds_that_wait(tmp_path):
    write_json(tmp_path / "run.json", {"format": 1, "status": "running"})
    write_json(tmp_path / "split.json", [{}] * 6)
    write_json(tmp_path / "fold-00/fold.json", {})
    Progress(8, 10, 0.75, 100).save(tmp_path / "fold-01")
    Progress(3, 10, 0.25, 100).save(tmp_path / "fold-02")
    with marked_as_running(tmp_path):
        state = job_state(tmp_path)
    assert (state.folds_finished, list(state.training)) == (1, [2, 3])
    assert state.seconds_left == 25 + 100 + 100
    (tmp_path / ".running").touch()
    assert job_state(tmp_path).status == "killed"
    Progress(4, 10, 0.3, 100, host="another node").save(tmp_path / "fold-02")
    assert job_state(tmp_path).status == "running"


def test_jobs_are_numbered_as_hydra_does_also_under_glob():
    jobs = sweep_jobs(["model=glob(adformer*)"], {"seed": "1,2"})
    assert [" ".join(job) for job in jobs] == [
        f"seed={seed} model={model}" for seed in (1, 2) for model in ("adformer", "adformer_small")
    ]


def test_a_folder_without_jobs_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit, match="1"):
        status.main([str(tmp_path)])
    assert "There are no jobs under" in capsys.readouterr().err
