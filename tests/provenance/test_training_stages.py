"""Golden values of the stages from a stored signal to the scores; see golden.py."""

import inspect
import json

import golden
import numpy as np
import pytest
import torch
from jobs import NET, run, write
from small_models import MODELS, architecture, build

from eegad.config.plugins import constructor_arguments
from eegad.data.batch import Batch
from eegad.data.rates import downsample, downsampled_starts
from eegad.entry import CONF, compose
from eegad.models.module import ModuleClassifier
from eegad.preprocessing.names import STANDARD
from eegad.provenance import stages
from eegad.provenance.code import SOURCES, list_sources
from eegad.storage.files import read_csv, read_json, write_json
from eegad.testing.contract import prepared
from eegad.training import components

#: The first config of each architecture, by its stage.
MODEL_OF = {stages.stage_of(architecture(name).__module__): name for name in reversed(MODELS)}
OBJECTIVES = [name.partition("/")[2] for name in stages.STAGES if name.startswith("objective/")]

READER = """
    from functools import partial
    import mne, numpy as np
    from eegad.datasets.records import Entry, Listing, Recording

    def load(seed):
        signal = np.random.default_rng(seed).normal(size=(3, 640)) * [[10], [12 + seed % 2], [9]]
        return mne.io.RawArray(signal * 1e-6, mne.create_info(["O1", "O2", "Cz"], 128, "eeg"))

    def read(cfg, cache):
        people = [(f"s{i:02}", ["HC", "AD"][i % 2], partial(load, i)) for i in range(20)]
        return Listing([Entry(n, label, (Recording(n, (), f),)) for n, label, f in people])
"""
# Preprocessing leaves these signals as they are, so its changes do not show here.
JOB = [
    *("data=demo", "data.reader=reader.read", "data.jobs=1", "data.batch_size=16"),
    "data.preprocessing={ica:false,l_freq:null,h_freq:null,notch:null,reference:null}",
    *("data.preprocessing.channels=native", "model=module", "model.network=mine.Net"),
    *("split=kfold", "split.folds=2", "trainer.max_epochs=3", "optim.lr=0.01"),
]


@pytest.fixture
def job(workspace):
    write("reader.py", READER)
    write("mine.py", NET)
    return workspace / "run"


def defaults(kind):
    """A run that was given no value for an argument depends on its default."""
    arguments = constructor_arguments(kind).items()
    given = {k: a.default for k, a in arguments if a.default is not inspect.Parameter.empty}
    return {f"default of {name}": repr(value) for name, value in given.items()}


def loss_and_gradient(module, loss):
    loss.backward()
    gradients = [p.grad.square().sum() for p in module.parameters() if p.grad is not None]
    return {"loss": loss.item(), "gradient": torch.stack(gradients).sum().sqrt().item()}


def model_values(model):
    torch.manual_seed(1)
    windows, x, y = prepared(model)
    values = {"size": model.size(), "probabilities": model.predict_windows(windows[:4])[:, 1]}
    if model.iterative:
        values |= loss_and_gradient(model, model.loss(model.train()(x), Batch(x, y, y, y, y)))
    return values


def test_the_list_of_sources_is_that_of_the_source():
    assert SOURCES.read_text("utf-8") == list_sources(), "Run `make sources`, and commit the list."


def test_every_model_has_a_stage_and_every_stage_has_a_module_and_golden_values():
    assert None not in MODEL_OF
    objectives = {path.stem for path in (CONF / "objective").glob("*.yaml")} - {"lead2"}
    assert objectives == set(OBJECTIVES)  # lead2 is the contrastive objective with other options
    listed = dict(line.split() for line in SOURCES.read_text("utf-8").splitlines())
    for name, stage in stages.STAGES.items():
        assert f"eegad.{stage.module}" in listed, name
        assert json.loads(golden.path_of(name).read_text())["version"] == stage.version, name


def test_a_changed_output_fails_until_the_version_is_raised(monkeypatch, tmp_path):
    monkeypatch.setattr(golden, "FOLDER", tmp_path)
    monkeypatch.setenv("EEGAD_RECORD_GOLDEN", "1")
    golden.check("rates", {"x": [1.0, 2.0]})
    with pytest.raises(pytest.fail.Exception, match="raise its version"):
        golden.check("rates", {"x": [1.0, 2.01]})
    monkeypatch.setitem(stages.STAGES, "rates", stages.STAGES["rates"]._replace(version=99))
    golden.check("rates", {"x": [1.0, 2.01]})


@pytest.mark.parametrize("stage", sorted(filter(None, MODEL_OF)))
def test_model(stage):
    model = build(MODEL_OF[stage])
    golden.check(stage, model_values(model) | defaults(type(model)), rtol=2e-3)


def test_a_wrapped_network(job):
    torch.manual_seed(0)
    cfg = compose("train", ["model=module", "model.network=mine.Net"])
    model = components.build_model(cfg, ["O1", "O2", "Cz"], 128.0, 2)
    golden.check("model/module", model_values(model) | defaults(ModuleClassifier), rtol=2e-3)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_objective(name):
    sizes = ["model.d_model=16", "model.d_ff=16", "model.n_heads=2", "model.n_layers=1"]
    model = "lead_small" if name == "contrastive" else name
    cfg = compose("pretrain", [f"objective={name}", f"model={model}", "data.window=0.25", *sizes])
    torch.manual_seed(0)
    encoder = components.build_model(cfg, list(STANDARD), 128.0, 2)
    objective = components.build("objective", cfg["objective"], encoder)
    people = torch.arange(8) // 2
    batch = Batch(torch.randn(8, 19, 32), people % 2, people, people, torch.arange(8))
    values = loss_and_gradient(objective, objective.training_step(batch, 0))
    golden.check(f"objective/{name}", values | defaults(type(objective)), rtol=2e-3)


def test_rates():
    signal, segments = np.random.default_rng(0).normal(size=(1, 60)), [(0, 25), (30, 60)]
    starts = downsampled_starts(segments, [44], 0.5, 4, 2)
    golden.check("rates", {"signal": downsample(signal, segments, 0.5), "starts": starts})


def test_training_and_scoring(job):
    run(job, base=JOB)
    values, rng = {}, np.random.default_rng(0)
    for fold in sorted(job.glob("fold-*")):
        history, windows = read_csv(fold / "history.csv"), dict(np.load(fold / "windows.npz"))
        for column in ("lr", "train/loss", "val/loss"):
            values[f"{fold.name} {column}"] = [float(row[column]) for row in history]
        values[f"{fold.name} probabilities"] = windows["probabilities"][::9, 1]
        # The scores below come from made-up probabilities, so that training's changes do not show.
        windows["probabilities"] = rng.dirichlet([1, 1], len(windows["subject"]))
        np.savez(fold / "windows.npz", **windows)
    golden.check("training", values, rtol=2e-3)

    write_json(job / "run.json", read_json(job / "run.json") | {"status": "interrupted"})
    scores = {k: v for k, v in run(job, base=JOB).items() if k.startswith("test/")}
    subjects = read_csv(job / "subjects.csv")
    values = {"names": list(scores), "scores": list(scores.values()), "columns": list(subjects[0])}
    values["predicted"] = [row["predicted"] for row in subjects]
    golden.check("scoring", values | {"p_AD": [float(row["p_AD"]) for row in subjects]})
