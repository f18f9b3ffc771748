import json
import threading

import pytest
from jobs import TINY, command, run
from offline_wandb import wandb_records

from eegad import train
from eegad.storage.files import read_json
from eegad.training.devices.hardware import free_slot


def test_a_sweep_outlives_a_failed_job_and_skips_finished_ones_when_restarted(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    sweep = ["-m", *TINY, "data.window=1,99,2", "logger=wandb", f"paths.cache={tmp_path}/cache"]
    with pytest.raises(SystemExit, match="1"):
        train.main(sweep)
    assert capsys.readouterr().out.count("Preprocessing") == 1
    jobs = sorted(tmp_path.glob("multirun/*/[0-9]"))
    assert [read_json(job / "run.json")["status"] for job in jobs] == [
        "finished",
        "failed",
        "finished",
    ]

    runs = [wandb_records(job) for job in jobs]
    assert [[r.exit.exit_code for r in rs if r.HasField("exit")] for rs in runs] == [[0], [1], [0]]
    starts = [next(r.run for r in records if r.HasField("run")) for records in runs]
    assert {start.run_group for start in starts} == {jobs[0].parent.name}
    assert (
        json.loads(next(i.value_json for i in starts[2].config.update if i.key == "data"))["window"]
        == 2
    )
    logged = [item.key or item.nested_key[0] for r in runs[0] for item in r.history.item]
    assert logged.count("val/subject_f1") == 3
    assert "test/subject_f1" in {
        item.key or item.nested_key[0] for r in runs[0] for item in r.summary.update
    }

    written = (jobs[2] / "model.ckpt").stat().st_mtime_ns
    with pytest.raises(SystemExit):
        train.main(sweep)
    assert (jobs[2] / "model.ckpt").stat().st_mtime_ns == written
    assert len(list(jobs[2].glob("wandb/offline-run-*"))) == 1


def test_the_per_gpu_preset_gives_the_result_of_a_plain_run(tmp_path):
    preset = ["trainer=per_gpu", "hydra.launcher.n_jobs=2"]
    done = command("eegad.train", "-m", *TINY, *preset, f"hydra.sweep.dir={tmp_path}")
    assert done.returncode == 0, done.stderr
    assert read_json(tmp_path / "0/metrics.json") == run(tmp_path / "plain")


def test_jobs_take_different_gpus_and_wait_when_all_are_held(tmp_path):
    locks, taken = [tmp_path / "a.lock", tmp_path / "b.lock"], []

    def third():
        with free_slot(locks) as slot:
            taken.append(slot)

    with free_slot(locks) as first:
        with free_slot(locks) as second:
            (waiting := threading.Thread(target=third)).start()
            waiting.join(0.5)
            assert (first, second, taken) == (0, 1, [])
        waiting.join(20)
    assert taken == [1]
