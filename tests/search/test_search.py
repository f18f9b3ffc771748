"""`eegad search`, from its space to real trials in CPU processes."""

import math
import re
import subprocess
import sys
import time

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobs import COHORT

from eegad import search
from eegad.errors import EegadError
from eegad.storage.files import read_json

pytest.importorskip("optuna")

from eegad.search import loop
from eegad.search.loop import propose
from eegad.search.record import Method, SearchRecord, Trial
from eegad.search.space import Space

SPECTRAL = [*COHORT, "model=spectral", "data.window=2"]
METHOD = Method(by="val/subject_f1")
# Its process dies at one value of c, and waits for a file to go at another.
MODEL = """
import os, pathlib, signal, time
from eegad.models.baselines.spectral import Spectral

class Moody(Spectral):
    def fit_standardised(self, *arguments):
        here, c = pathlib.Path(__file__).parent, self.c
        with (here / "fits").open("a") as fits:
            print(int(c), os.getpid(), file=fits)
        if c == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        while c == 2 and (here / "hold").exists():
            time.sleep(0.05)
        return super().fit_standardised(*arguments)
"""


def simulated(space, score, count, method=METHOD):
    dimensions, trials = Space.parse(space).dimensions, []
    while len(trials) < count and (values := propose(dimensions, method, trials)):
        trial, value = Trial(number=len(trials), values=values), score(values)
        trials.append(trial.changed(status="failed" if value is None else "finished", score=value))
    return trials


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("[4],[4,8]", {"[4]", "[4,8]"}),
        ("choice(a,'b c')", {"a", r"b\ c"}),
        ("null,1", {"null", "1"}),
        ("range(1,7,2)", {"1", "3", "5"}),
        ("range(3,0,-1)", {"1", "2", "3"}),
        ("range(0,0.4,0.1)", {"0.0", "0.1", "0.2", "0.3"}),
        ("int(interval(2,4))", {"2", "3", "4"}),
        ("tag(log,int(interval(1,3)))", {"1", "2", "3"}),
    ],
)
def test_a_finite_space_gives_each_of_its_values_once(sweep, values):
    space = [f"+model.x={sweep}"]
    assert Space.parse(space).size == len(values)
    tried = [trial.values["+model.x"] for trial in simulated(space, lambda _: 0.5, len(values))]
    assert sorted(tried) == sorted(values)


@given(st.floats(1e-9, 1e6), st.floats(1e-6, 1e3), st.floats(0, 1))
def test_a_drawn_number_is_rounded_within_its_interval(low, width, place):
    high = low * (1 + width)
    (dimension,) = Space.parse([f"optim.lr=interval({low!r},{high!r})"]).dimensions
    drawn = low + place * (high - low)
    shown = float(dimension.text(drawn))
    assert low <= shown <= high and abs(shown - drawn) < (high - low) / 100


@pytest.mark.parametrize("by", ["val/subject_f1", "val/loss"])
def test_tpe_approaches_the_best_value_on_a_log_scale(by):
    def distance(values):
        return abs(math.log10(float(values["optim.lr"])) + 6)

    space, sign = ["optim.lr=tag(log,interval(1e-8,1))"], 1 if "loss" in by else -1
    trials = simulated(space, lambda values: sign * distance(values), 25, Method(by=by))
    assert sum(distance(trial.values) < 1 for trial in trials[-10:]) >= 6  # 2.5 by chance


def test_random_proposals_ignore_the_scores_and_tpe_avoids_failures():
    space, random = ["model.c=interval(0,1)"], METHOD.changed(sampler="random")
    up, down = (
        simulated(space, lambda v, s=s: s * float(v["model.c"]), 14, random) for s in (1, -1)
    )
    assert [trial.values for trial in up] == [trial.values for trial in down]
    trials = simulated(space, lambda v: 0.5 if float(v["model.c"]) < 0.4 else None, 25)
    assert sum(trial.status == "failed" for trial in trials[-10:]) <= 3  # 6 by chance


def test_an_experiments_sweep_is_the_space_and_its_seeds_are_repeats():
    space = Space.parse(["experiment=adformer/binary", "model=eegnet,spectral"])
    assert [dimension.examples for dimension in space.dimensions] == [["eegnet", "spectral"]]
    assert list(space.runs({"model": "eegnet"})) == [f"seed-{seed}" for seed in range(41, 46)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model.c=1", "nothing to search"),
        ("model.c=1,2 split.folds=3,5", "split.folds cannot be searched"),
        ("model.c=1,2 seed=interval(1,9)", "seed cannot be searched"),
        ("model.c=tag(log,interval(0,1))", "must start above 0"),
        ("model.c=interval(2,1)", "the lower one first"),
        ("model.c=tag(lgo,interval(1,2))", "The only tag is log"),
        ("model.c=1,2 trainer=slurm", "remove trainer=slurm"),
        ("model.cc=1,2", "model.cc"),
        ("vote.rule=mean,meen", "vote.rule=meen"),
        ("model.c=1,2 split=kfold split.validation=0", "needs validation people"),
        ("model.c=1,2 --by test/subject_f1", "not a validation score"),
    ],
)
def test_a_bad_search_is_refused_before_anything_is_written(tmp_path, capsys, arguments, message):
    with pytest.raises(SystemExit, match="1"):
        search.main([*SPECTRAL, *arguments.split(), "--out", str(tmp_path / "search")])
    assert message in capsys.readouterr().err and not (tmp_path / "search").exists()


def test_a_folder_keeps_its_own_search_whatever_the_hardware(tmp_path):
    typed = Space.parse(["model.c=1,2", "seed=7"]).typed
    done = Trial(number=0, values={"model.c": "1"}, status="finished", score=0.5)
    SearchRecord.open(tmp_path, typed, METHOD).saved_with(done, tmp_path)
    moved = Space.parse(["trainer=cpu", "seed=7", "resume=any", "model.c=1,2"]).typed
    assert SearchRecord.open(tmp_path, moved, METHOD).trials == (done,)
    with pytest.raises(EegadError, match="It had seed=7 where this one has seed=8"):
        SearchRecord.open(tmp_path, ["model.c=1,2", "seed=8"], METHOD)


def test_each_gpu_gets_a_trial_that_waits_for_a_free_one(tmp_path, monkeypatch):
    started = []

    def run(self, n_trials):
        started.append((self.workers.size, self.placement))

    monkeypatch.setattr("torch.cuda.device_count", lambda: 4)
    monkeypatch.setattr(loop._Search, "run", run)
    for trainer in ("auto", "ddp", "cpu"):
        loop.search(Space.parse(["data.window=1,2", f"trainer={trainer}"]), METHOD, 2, out=tmp_path)
    assert started == [(4, ["trainer.devices=free"]), (1, []), (1, [])]


def test_a_search_stops_when_its_first_trials_all_fail(tmp_path, capsys):
    with pytest.raises(SystemExit, match="1"):
        search.main(
            [
                "data=adftd",
                f"data.root={tmp_path}/no",
                "optim.lr=interval(0.1,1)",
                "--out",
                str(tmp_path),
            ]
        )
    out, error = capsys.readouterr()
    assert "first 5 trials all failed" in error and f"{tmp_path}/no" in out


def wait_until(condition):
    deadline = time.monotonic() + 400
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.long
def test_parallel_search_survives_failures_and_a_kill(tmp_path, monkeypatch, capsys):
    def fits():
        path = tmp_path / "fits"
        return [line.split() for line in path.read_text().splitlines()] if path.exists() else []

    def statuses():
        path = tmp_path / "search/search.json"
        trials = read_json(path)["trials"] if path.exists() else []
        return {trial["values"]["model.c"]: trial["status"] for trial in trials}

    def ended():
        return sum(status != "running" for status in statuses().values())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "moody.py").write_text(MODEL)
    (tmp_path / "hold").touch()
    arguments = [*SPECTRAL, "model._target_=moody.Moody", "model.c=-1,1,2,3", "seed=41,42"]
    arguments += ["--jobs", "2", "--out", "search"]
    first = subprocess.Popen([sys.executable, "-m", "eegad.search", *arguments])
    try:  # the other three trials end while one is held, so two run at once
        held = {"-1": "failed", "1": "finished", "2": "running", "3": "failed"}
        wait_until(lambda: first.poll() is not None or (ended() == 3 and "2" in dict(fits())))
        assert statuses() == held
        trial = psutil.Process(int(dict(fits())["2"]))
    finally:
        first.kill()
        first.wait()
    wait_until(lambda: not trial.is_running() or trial.status() == psutil.STATUS_ZOMBIE)

    (tmp_path / "hold").unlink()
    search.main(arguments)

    assert statuses() == held | {"2": "finished"}
    assert [c for c, _ in fits()].count("1") == 2  # once for each seed, and not again
    progress, _, report = capsys.readouterr().out.partition("Nested estimate")
    assert "signal 9" in progress and not re.search(r"[Tt]est\b", progress.partition("\n")[2])
    assert "as valid as for a grid" in report
    (table,) = read_json(tmp_path / "search/report.json")["tables"]
    assert [row["seeds"] for row in table["rows"]] == [[41, 42], [41, 42]]
    for trial in read_json(tmp_path / "search/search.json")["trials"]:
        runs = (tmp_path / f"search/trial-{trial['number']:03d}").glob("seed-*/metrics.json")
        scores = [read_json(path)["val/subject_f1"] for path in runs]
        assert trial["score"] == (pytest.approx(sum(scores) / 2) if scores else None)
