"""What a later release, or a change to the files, keeps and what it computes again."""

import logging
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import NETWORK, QUICK, command, edit, run
from signals import eeg, folder_config, save

import eegad
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.io import edf
from eegad.entry import CONF
from eegad.provenance import code, stages
from eegad.storage.files import read_json
from eegad.training.spec import JobSpec

TINY = ["model=adformer_small", *NETWORK, *QUICK, "trainer.max_epochs=1"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    top = tmp_path_factory.mktemp("original")
    for seed in range(10):
        save(top / f"data/{'HC' if seed % 2 else 'AD'}/s{seed}.edf", eeg(3, seed))
    run(top / "run", base=overrides(top))
    return top


@pytest.fixture
def top(original, tmp_path, caplog):
    """A finished job with its data and its cache, all copied to another place."""
    caplog.set_level(logging.INFO, "eegad")
    return shutil.copytree(original, tmp_path / "copy")


def overrides(top):
    data = ["data=files", f"data.root={top}/data", "data.preprocessing.ica=false", "data.jobs=1"]
    return [*data, f"paths.cache={top}/cache", *TINY]


def written(top):
    """When the signals, the weights and the scores were last written."""
    patterns = {"signals": "cache/store/*/signal.npy", "weights": "run/model.ckpt"}
    return {
        what: {path: path.stat().st_mtime_ns for path in top.glob(pattern)}
        for what, pattern in (patterns | {"scores": "run/metrics.json"}).items()
    }


def redone(top, *more):
    before = written(top)
    run(top / "run", *more, base=overrides(top))
    return [what for what, now in written(top).items() if now != before[what]]


def test_files_that_are_copied_touched_or_chmodded_keep_everything(top):
    assert redone(top) == []
    for path in top.glob("data/*/*.edf"):
        os.utime(path, (1, 1))
        path.chmod(0o400)
    assert redone(top) == []


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        ("reading/neuroscan", []),
        ("model/mtdnet", []),
        ("features/spectral", []),
        ("objective/contrastive", []),
        ("scoring", ["scores"]),
        ("model/adformer", ["weights", "scores"]),
        ("training", ["weights", "scores"]),
        ("preprocessing", ["signals", "weights", "scores"]),
    ],
)
def test_a_new_version_of_a_stage_redoes_only_what_went_through_it(
    top, monkeypatch, caplog, stage, expected
):
    monkeypatch.setitem(stages.STAGES, stage, stages.STAGES[stage]._replace(version=99))
    assert redone(top) == expected
    assert (f"stage {stage} changed" in caplog.text) == bool(expected)
    assert redone(top) == []
    assert not read_json(top / "run/run.json")["mixed_code"]


@pytest.mark.parametrize("stage", ["reading/edf", "reading/inspection"])
def test_a_corrected_reader_redoes_only_the_files_that_it_reads_differently(
    top, monkeypatch, caplog, stage
):
    raised = stages.STAGES[stage]._replace(version=98)
    monkeypatch.setitem(stages.STAGES, stage, raised)
    assert redone(top) == [] and "Reading 10 of 10 subjects again" in caplog.text
    caplog.clear()
    assert redone(top) == [] and "Reading" not in caplog.text

    def corrected(path, *options, read=edf.read):
        return read(path, *options).crop(0.5 * (path.name == "s3.edf"))

    monkeypatch.setattr(edf, "read", corrected)
    monkeypatch.setitem(stages.STAGES, stage, raised._replace(version=99))
    assert redone(top) == ["signals", "weights", "scores"]
    assert len(written(top)["signals"]) == 11


def test_the_same_samples_under_exchanged_names_are_other_data(top, caplog):
    path = top / "data/AD/s0.edf"
    content = path.read_bytes()  # its first two channels' labels start at byte 256
    path.write_bytes(content[:256] + content[272:288] + content[256:272] + content[288:])
    assert redone(top) == ["signals", "weights", "scores"]
    assert "the order of the channels" in caplog.text


def test_other_seeds_for_the_folds_train_again(top, monkeypatch, caplog):
    monkeypatch.setattr(JobSpec, "fold_seed", lambda spec, position: spec.settings.seed + 1)
    assert redone(top) == ["weights", "scores"]
    assert "the folds' seeds" in caplog.text


def test_a_job_that_trains_again_names_the_option(top, caplog):
    assert redone(top, "+trainer.accumulate_grad_batches=1") == []  # Lightning's default
    assert redone(top, "+trainer.accumulate_grad_batches=2", "resume=any") == ["weights", "scores"]
    assert "differs from the last in this folder in trainer.accumulate_grad_batches" in caplog.text


@pytest.fixture
def clone(tmp_path):
    """A copy of eegad's source, and how to run Python on it."""
    package, ignored = tmp_path / "clone/src/eegad", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(eegad.__file__).parent, package, ignore=ignored)
    shutil.copytree(CONF, tmp_path / "clone/conf")
    return package, {"env": os.environ | {"PYTHONPATH": str(package.parent)}}


def test_a_release_that_rewords_renames_and_adds_options_keeps_everything(top, clone):
    package, python = clone
    edit(package / "data/splits.py", "raise EegadError(", "raise EegadError('Sorry. ' + ")
    edit(package / "datasets/io/xdf.py", "def read(", "LIMIT = 3\n\n\ndef read(")
    (package / "data/samplers.py").rename(package / "data/drawing.py")
    edit(package / "data/datamodule.py", "data.samplers", "data.drawing")
    edit(package / "models/adformer.py", "**common: Any", "novel: int = 0, **common: Any")
    edit(package / "config/blocks.py", "    patience:", "    novel: Flag = False\n    patience:")
    edit(package / "preprocessing/settings.py", "    ica:", "    novel: int = 0\n    ica:")
    conf = package.parents[1] / "conf"
    edit(conf / "model/adformer.yaml", "  n_layers:", "  novel: 0\n  n_layers:")
    edit(conf / "train.yaml", "  patience:", "  novel: false\n  patience:")
    edit(conf / "data/_base.yaml", "  ica:", "  novel: 0\n  ica:")
    assert command("eegad.provenance", **python).returncode == 0

    before = written(top)
    done = command("eegad.train", *overrides(top), f"hydra.run.dir={top}/run", **python)
    assert "already finished" in done.stdout, done.stderr
    assert written(top) == before


def test_a_users_edit_in_a_clone_counts_unless_it_only_rewords(clone):
    package, python = clone
    edit(package / "models/adformer.py", "class ADformer", "LIMIT = 3\n\n\nclass ADformer")
    edit(package / "models/recipe.py", "takes no optim", "accepts no optim")
    edit(package / "datasets/io/xdf.py", "def read(", "LIMIT = 3\n\n\ndef read(")
    used = "eegad.models.ADformer", "eegad.data.preprocess_subject", "eegad.datasets.io.edf"
    script = f"from eegad.provenance.code import *; print(code_of(*{used}).changed_since(Code()))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **python)
    raised = code.code_of(*used).changed_since(code.Code())
    assert done.stdout.strip() == str(sorted(["eegad.models.adformer", *raised]))


def test_an_edited_model_trains_again_and_undoing_the_edit_finds_the_old_result(top, monkeypatch):
    first = (top / "run/model.ckpt").stat().st_mtime_ns
    with monkeypatch.context() as edited:
        edited.setitem(code._listed_sources(), "eegad.models.adformer", "as it was shipped")
        assert redone(top) == ["weights", "scores"]
    redone(top)
    assert (top / "run/model.ckpt").stat().st_mtime_ns == first


READER = """
from functools import partial
from pathlib import Path
import mne
from eegad.datasets.records import Entry, Listing, Recording

def load(path):
    return mne.io.read_raw(path)

def read(cfg, cache):
    header = Path(cfg["root"])
    return Listing([Entry("a", "HC", (Recording("a", (header,), partial(load, header)),))])
"""


def test_equal_headers_that_lead_to_other_samples_get_their_own_entries(workspace):
    (workspace / "reader.py").write_text(READER)
    headers = [save(workspace / f"{seed}/a.vhdr", eeg(4, seed)) for seed in (0, 1)]
    assert headers[0].read_bytes() == headers[1].read_bytes()

    def subject(header):
        data = folder_config(header) | {"reader": "reader.read"}
        return load_cohort(data, workspace / "cache", labelled=False).subjects[0]

    first, second = map(subject, headers)
    assert not np.array_equal(first.signal(), second.signal())
    moved = shutil.copytree(headers[0].parent, workspace / "moved") / "a.vhdr"
    assert [subject(h).folder for h in (moved, headers[1])] == [first.folder, second.folder]
