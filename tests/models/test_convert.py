"""`eegad convert`, on files in the authors' format whose logits their own code computed."""

import json
import os
import zlib
from functools import cache

import mne
import numpy as np
import pytest
import torch
from jobs import COHORT, run

from eegad.convert import main
from eegad.data.cohort import Cohort, Subject
from eegad.data.seen import already_seen, seen_in, seen_notes, whole_datasets
from eegad.datasets.configs import dataset_config
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.prediction.predictor import load_predictor
from eegad.preprocessing.pipeline import preprocess


@cache
def golden(shared):
    return json.loads((shared / "facts/golden/lead_weights.json").read_text())


@pytest.fixture
def authors(shared, tmp_path):
    """Saves a checkpoint as the authors' code does, with fewer layers if asked."""

    def save(version, pretraining=False, layers=1, folder="download", change=None):
        about = golden(shared)[version]
        shapes = {
            key: shape
            for key, shape in (about["weights"] | about["buffers"]).items()
            if "attn_layers" not in key or int(key.split(".")[2]) < layers
        }
        if pretraining:
            shapes = {k: v for k, v in shapes.items() if "classifier" not in k}
            shapes |= about["pretraining_head"]
        state = {"n_averaged": torch.tensor(30)}
        for key, shape in shapes.items():
            values = 0.05 * np.random.RandomState(zlib.crc32(key.encode())).standard_normal(shape)
            values += "norm" in key and key.endswith("weight")
            state[f"module.module.{key}"] = torch.from_numpy(values).float()
        for key, value in (change or {}).items():
            state[f"module.module.{key}"] = value
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        path = tmp_path / folder / "checkpoint.pth"
        torch.save({key: value for key, value in state.items() if value is not None}, path)
        return path

    return save


def convert(path, *options):
    main([str(path), "--out", str(path.parent / "out"), *options])
    return load_checkpoint(path.parent / "out" / "model.ckpt", allow_encoder=True)


@pytest.mark.parametrize("version", ["lead", "lead2"])
def test_a_converted_classifier_gives_the_authors_logits(shared, authors, version, capsys):
    checkpoint = convert(authors(version, layers=12), "--classes", "HC", "AD")
    about, model = golden(shared)[version], checkpoint.model
    x = torch.from_numpy(
        np.random.RandomState(0).standard_normal((2, 19, about["n_times"]))
    ).float()
    assert (checkpoint.name, checkpoint.classes) == (version, ["HC", "AD"])
    for rate, expected in about["logits"].items():
        logits = model(x) if float(rate) == model.sfreq else model(x, torch.full([2], float(rate)))
        np.testing.assert_allclose(logits.detach(), expected, atol=1e-5)
    assert "non-commercial" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("version", "pretraining", "folder", "options", "count", "adftd", "unknown"),
    [
        ("lead2", True, "x", [], 13, False, False),
        ("lead2", False, "x", [], 13, False, True),
        ("lead2", False, "x", ["--seen", "adftd"], 14, True, False),
        ("lead", True, "x", [], 0, False, True),
        ("lead", True, "P-11-Base/seed41", [], 11, False, False),
        ("lead", False, "P-11-Base/seed41", [], 11, False, True),
        ("lead", False, "P-11-F-5-Base/seed41", [], 16, True, False),
        ("lead", True, "P-16-Base", [], 16, True, False),
        ("lead", False, "S-5-Sup", [], 5, True, False),
    ],
)
def test_records_what_the_weights_have_seen(
    authors, version, pretraining, folder, options, count, adftd, unknown
):
    checkpoint = convert(authors(version, pretraining, folder=folder), *options)
    datasets = [one["dataset"] for one in checkpoint.seen if "dataset" in one]
    assert checkpoint.kind == "encoder"
    assert (len(datasets), "adftd" in datasets) == (count, adftd)
    assert bool(seen_notes(checkpoint.seen)) == unknown


@pytest.mark.parametrize(
    ("base", "change", "known"),
    [
        ("caueeg", {}, True),
        ("adftd_photic", {}, True),
        ("adsz", {}, True),  # ADFSU's people
        ("processed", {"root": "sets/CAUEEG-19"}, True),
        ("bids", {"root": "sets/ds003944"}, True),
        ("processed", {"root": "sets/APAVA"}, False),
        ("files", {}, False),
    ],
)
def test_a_seen_dataset_is_recognised_under_another_name(tmp_path, base, change, known):
    subject = Subject("mine", "1", "mine/1", "AD", tmp_path, ())
    cohort = Cohort([subject], [], [], [], 128.0, {}, "", {"mine": dataset_config(base) | change})
    seen = seen_in(whole_datasets(["caueeg", "adftd", "adfsu", "fepcr"]), cohort)
    assert already_seen(seen, [subject]) == ["mine/1"] * known


def test_the_first_versions_encoder_fits_the_lead_config(authors, tmp_path):
    convert(authors("lead", pretraining=True, folder="P-16-Base"))
    start = ["model=lead", "model.n_layers=1", f"pretrained={tmp_path / 'P-16-Base/out'}"]
    with pytest.raises(EegadError, match="already seen"):  # which is checked after the fit
        run(tmp_path / "run", *start, "data.name=adftd", base=COHORT)


def test_fine_tuning_refuses_a_seen_dataset_and_reports_an_unknown_one(authors, tmp_path):
    source = convert(authors("lead2"))
    start = ["model=lead2", "model.n_layers=1", f"pretrained={tmp_path / 'download/out'}"]
    start += ["data.preprocessing.channels=[O1,O2]", "trainer.max_epochs=1"]
    with pytest.raises(EegadError, match="already seen"):
        run(tmp_path / "refused", *start, "data.name=brainlat", base=COHORT)
    run(tmp_path / "run", *start, base=COHORT)
    assert "unknown which people" in (tmp_path / "run/report.html").read_text()
    tuned = load_checkpoint(tmp_path / "run/model.ckpt")
    assert tuned.seen[: len(source.seen)] == source.seen
    weights = (one.model.embedding.project.weight for one in (tuned, source))
    torch.testing.assert_close(*weights, atol=0.01, rtol=0)


@pytest.mark.parametrize(
    ("made", "options", "reason"),
    [
        ({"pretraining": True}, ["--classes", "HC", "AD"], "has no classifier"),
        ({}, ["--classes", "HC", "AD", "FTD"], "has 2 outputs"),
        ({}, ["--classes", "HC", "AD", "--channels", "O1", "O2"], "19 channels"),
        ({}, ["--seen", "adfdt"], "Did you mean adftd"),
        ({"change": {"encoder.norm.bias": None}}, [], "norm.bias is missing"),
        ({"change": {"encoder.norm.weight": None}}, [], "not a complete checkpoint"),
        ({"change": {"encoder.norm.bias": torch.ones(3)}}, [], "another shape"),
        ({"change": {"extra": torch.ones(3)}}, [], "extra is not expected"),
        ({"change": {"encoder.norm.bias": torch.full([128], torch.nan)}}, [], "finite"),
        ({"change": {"enc_embedding.sr_embedding.weight": None}}, [], "neither version"),
        ({"change": {"extra": os.getcwd}}, [], "more than tensors"),
    ],
)
def test_a_file_that_cannot_be_converted_says_why(authors, capsys, made, options, reason):
    path = authors("lead2", **made)
    with pytest.raises(SystemExit) as stop:
        convert(path, *options)
    assert reason in f"{stop.value} {capsys.readouterr().err}"
    assert not (path.parent / "out").exists()


def test_only_an_earlier_conversion_is_overwritten(authors):
    path = authors("lead2")
    convert(path)
    assert convert(path, "--classes", "HC", "AD").kind == "classifier"
    (path.parent / "out/model.ckpt").write_text("a week of training")
    with pytest.raises(SystemExit):
        convert(path)
    assert (path.parent / "out/model.ckpt").read_text() == "a week of training"


@pytest.mark.parametrize("version", ["lead", "lead2"])
def test_a_converted_classifier_scores_a_recording(shared, authors, version):
    path = authors(version)
    convert(path, "--classes", "HC", "AD")
    recording = next((shared / "data/eegmat").rglob("*.edf"))
    raw = mne.io.read_raw_edf(recording, verbose="ERROR").crop(0, 16.1)
    checkpoint = load_checkpoint(path.parent / "out/model.ckpt")
    cleaned = preprocess(raw, checkpoint.preprocessing | {"ica": False})
    predictor = load_predictor(path.parent / "out")
    scored = predictor.score(cleaned)
    assert len(scored.windows) == {"lead": 16, "lead2": 15 + 7 + 3}[version]
    assert (np.diff(scored.times) >= 0).all() and scored.probabilities.sum() == pytest.approx(1)
    assert any("unknown" in warning for warning in predictor.warnings(()))
