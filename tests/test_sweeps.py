import json
import signal
import sys
import threading
import time

import psutil
import pytest
from jobs import TINY, command, run
from wandb.proto.wandb_internal_pb2 import Record

from eegad import train
from eegad.files import read_json
from eegad.training.devices.gpu_slots import free_slot


def wandb_records(job):
    """The records of a job's one offline run: a LevelDB log of 32 KiB blocks."""
    (path,) = job.glob("wandb/offline-run-*/*.wandb")
    data, at, parts, records = path.read_bytes(), 7, b"", []
    while at + 7 <= len(data):
        if (left := -at % 32768) and left < 7:
            at += left
        size, kind = int.from_bytes(data[at + 4 : at + 6], "little"), data[at + 6]
        parts, at = parts + data[at + 7 : at + 7 + size], at + 7 + size
        if kind in (1, 4):
            records.append(Record.FromString(parts))
            parts = b""
    return records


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


def test_a_submitit_job_that_is_requeued_resumes_to_the_same_result(tmp_path):
    longer = ["trainer.max_epochs=12", "select.patience=null"]
    local = ["trainer=slurm", "hydra/launcher=submitit_local", f"hydra.sweep.dir={tmp_path}"]
    with psutil.Popen([sys.executable, "-m", "eegad.train", "-m", *TINY, *longer, *local]) as sweep:
        while sweep.poll() is None and not (tmp_path / "0/last.ckpt").exists():
            time.sleep(0.005)
        (task,) = (
            p for p in sweep.children(recursive=True) if "submitit.core._submit" in p.cmdline()
        )
        task.send_signal(signal.SIGUSR2)  # what SLURM sends shortly before the time limit
        assert sweep.wait(300) == 0
    assert "Resuming from" in (tmp_path / "0/train.log").read_text()
    assert read_json(tmp_path / "0/metrics.json") == run(tmp_path / "plain", *longer)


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
