"""`eegad channels`."""

import numpy as np
import pytest

from eegad import channels
from eegad.analysis.channel_selection import (
    chosen_channels,
    rank_channels,
    select_channels,
    subject_dpte,
)
from eegad.config.jobs import TrainSettings
from eegad.data.cohort import Subject
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.features.dtca import band_dpte, band_signals
from eegad.storage.files import read_csv, read_json
from eegad.training.plan import plan_training

DATA = ["data.subjects=7", "data.seconds=12", "data.preprocessing.ica=false", "data.jobs=1"]


def test_rankings_count_appearances_and_not_strength():
    dpte = np.tile(0.5 * (1 - np.eye(4)), (3, 2, 1, 1))
    dpte[:2, :, 2, 0], dpte[:2, :, 0, 2] = 0.55, 0.45  # C to A: weak, in two subjects
    dpte[2, :, 1, 3], dpte[2, :, 3, 1] = 0.95, 0.05  # B to D: strong, in one
    rankings = rank_channels(dpte, "ABCD", top=1)
    assert rankings["sources"].items[:2] == [("C",), ("B",)]
    assert rankings["targets"].items[:2] == [("A",), ("D",)]
    assert rankings["connections"].items[:2] == [("C", "A"), ("B", "D")]
    assert rankings["connections"].totals.tolist() == [4, 2, *[0] * 10]
    assert chosen_channels(rankings["connections"], 2) == ["C", "A", "B", "D"]


def test_every_estimate_counts_alike_and_none_spans_two_stretches(tmp_path):
    signal = np.random.default_rng(0).standard_normal((3, 33 * 256)).astype(np.float32)
    np.save(tmp_path / "signal.npy", signal)
    stretches = (0, 2560), (2560, 7680), (7680, 8448)
    estimates = [band_dpte(band_signals(signal[:, a:b], 256), 256) for a, b in stretches[:2]]
    mean = subject_dpte(Subject("set", "s", "s", "HC", tmp_path, stretches), 256)
    np.testing.assert_allclose(mean, np.concatenate(estimates).mean(0), atol=1e-6)
    with pytest.raises(EegadError, match="set/s has no continuous 10 s"):
        subject_dpte(Subject("set", "s", "s", "HC", tmp_path, stretches[2:]), 256)


def test_the_choice_feeds_a_training_run_without_its_people(tmp_path, capsys):
    channels.main([*DATA, "per_class=2", "top=3", f"hydra.run.dir={tmp_path}"])
    choice, pairs = read_json(tmp_path / "selection.json"), read_csv(tmp_path / "connections.csv")
    assert len(choice["subjects"]) == 4
    assert set(choice["channels"]) == {
        row[end] for row in pairs[:3] for end in ("source", "target")
    }
    assert len(pairs) == 19 * 18
    assert sum(int(row["hits"]) for row in read_csv(tmp_path / "targets.csv")) == 4 * 5 * 3
    assert ", ".join(choice["channels"]) in capsys.readouterr().out
    assert "simulated" in (tmp_path / "channels.html").read_text()

    overrides = [*DATA, "model=dtca", "data.window=10", f"selection={tmp_path}/selection.json"]
    plan = plan_training(TrainSettings.parse(compose("train", overrides)), tmp_path / "run")
    used = {member for fold in plan.folds for member in fold.train + fold.val + fold.test}
    assert len(used) == 10 and not used & set(choice["subjects"])
    assert plan.settings.model.options["picks"] == choice["channels"]


def test_a_named_selection_set_may_hold_one_class():
    selection = select_channels(compose("channels", [*DATA, "subjects=[sim-AD02]"]))
    assert [subject.name for subject in selection.subjects] == ["sim-AD02"]


@pytest.mark.parametrize(
    ("override", "named"),
    [
        ("top=0", "top=0"),
        ("top=19", "top=19"),
        ("per_class=some", "per_class"),
        ("subjects=[nobody]", "names nobody"),
        ("subjects=sub-001", "not a list"),
        ("data.preprocessing.sfreq=200", "sfreq=256"),
    ],
)
def test_impossible_options_are_named(override, named):
    with pytest.raises(EegadError, match=named):
        select_channels(compose("channels", [*DATA, override]))
