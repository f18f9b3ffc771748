"""Real processes on loopback. Without dropout and augmentation, two must equal one."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch
from jobs import COHORT, TINY, command, run, weights

from eegad.entry import compose
from eegad.storage.files import read_csv, read_json
from eegad.training.job import evaluate, pretrain

EXACT = [*TINY, "model.dropout=0", "model.augmentations=[]", "trainer.max_epochs=2"]


def assert_close(one, other):
    # A key's bias has no effect on attention, so Adam turns its rounding noise into steps.
    one, other = (
        {k: v for k, v in weights(f / "model.ckpt").items() if "qkv.bias" not in k}
        for f in (one, other)
    )
    torch.testing.assert_close(one, other, atol=2e-5, rtol=0)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    run(folder, base=EXACT)
    return folder


@pytest.mark.long
def test_a_two_job_sweep_on_two_processes_trains_the_recipe_of_one(alone, tmp_path):
    sweep = ["-m", "trainer=ddp", "seed=41,42", "logger=wandb", f"hydra.sweep.dir={tmp_path}"]
    done = command("eegad.train", *EXACT, *sweep)
    assert done.returncode == 0, done.stderr
    assert_close(alone, tmp_path / "0")
    for job in "01":
        assert read_json(tmp_path / job / "run.json")["device"].startswith("2 x cpu")
        assert "test/subject_f1" in read_json(tmp_path / job / "metrics.json")
        assert len(list(tmp_path.glob(f"{job}/wandb/offline-run-*"))) == 1


def test_one_and_two_processes_score_an_odd_number_of_windows_alike(alone, tmp_path):
    controls = ["data.seed=3", "data.subjects=5", "data.classes=[HC]", "data.batch_size=42"]
    overrides = [*COHORT, *controls, f"checkpoint={alone}", "allow_seen=true"]
    one = evaluate(compose("evaluate", overrides), tmp_path / "one")
    two = evaluate(compose("evaluate", [*overrides, "trainer=ddp"]), tmp_path / "two")
    counts = [
        [row["n_windows"] for row in read_csv(tmp_path / f / "subjects.csv")]
        for f in ("one", "two")
    ]
    assert counts[0] == counts[1]
    assert sum(map(int, counts[0])) % 2 == 1
    assert two == pytest.approx(one)


def test_negatives_gathered_across_processes_give_the_gradient_of_one(tmp_path):
    plain = [*EXACT, "objective.dropout=0", "data.group_size=1", "probe.every=1"]
    for name, trainer in (("one", "cpu"), ("two", "ddp")):
        pretrain(compose("pretrain", [*plain, f"trainer={trainer}"]), tmp_path / name)
    assert_close(tmp_path / "one", tmp_path / "two")


@pytest.mark.long
def test_two_nodes_on_loopback_train_the_recipe_of_one(alone, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])

    def node(rank):
        env = os.environ | {"MASTER_PORT": port, "NODE_RANK": rank}
        return command(
            "eegad.train", *EXACT, "trainer.num_nodes=2", f"hydra.run.dir={tmp_path}", env=env
        )

    with ThreadPoolExecutor() as pool:
        for done in pool.map(node, "01"):
            assert done.returncode == 0, done.stderr
    assert read_json(tmp_path / "run.json")["device"].startswith("2 x cpu")
    assert_close(alone, tmp_path)
