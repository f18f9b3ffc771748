"""The same command never returns the result of other code, and never repeats finished work."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from jobs import COHORT, NET, NETWORK, OWN, edit, interrupt, run, same_weights, write
from signals import eeg, save

import eegad
from eegad import train
from eegad.errors import EegadError
from eegad.models.checkpoint import load_checkpoint
from eegad.provenance.code import code_of, edited_while_running
from eegad.reporting.run import Run
from eegad.reporting.run.page import write_run_report
from eegad.storage.files import read_csv, read_json

FIRST = Path(__file__).parents[1] / "stored" / "1"


@pytest.fixture(autouse=True)
def log_lines(caplog):
    caplog.set_level(logging.INFO, "eegad")


@pytest.fixture
def fits(monkeypatch):
    """Grows by the module that is trained, each time that one is."""
    from eegad.training.trainer import FoldRunner

    calls, fit = [], FoldRunner.fit

    def counted(self, trainer, module, *data):
        calls.append(type(module).__name__)
        return fit(self, trainer, module, *data)

    monkeypatch.setattr(FoldRunner, "fit", counted)
    return calls


@pytest.fixture
def mine(workspace):
    write("helper.py", "POWER = 2\n")
    write("mine.py", NET.replace("from torch", "import helper\n    from torch"))
    edit("mine.py", ".square()", ".abs().pow(helper.POWER)")


def test_comments_docstrings_and_formatting_do_not_count(workspace):
    write("a.py", "def f(x):\n    return {'k': x+1}\n")
    before = code_of("a.f")
    write(
        "a.py", '"""Doc."""\n\n# why\ndef f(\n    x,\n):\n    """Doc."""\n    return {"k": x + 1}\n'
    )
    assert code_of("a.f") == before
    edit("a.py", "+ 1", "+ 2")
    assert code_of("a.f").changed_since(before) == ["a"]


def test_every_way_of_importing_is_followed_without_importing(workspace):
    write("pkg/__init__.py", "raise SystemExit")
    write(
        "pkg/net.py",
        """
        import json, numpy, plain
        from typing import TYPE_CHECKING
        from . import near
        from .deep.inner import thing
        if TYPE_CHECKING:
            import only_typed
        def f():
            import late
            importlib.import_module("named")
        """,
    )
    followed = ["plain", "pkg/near", "pkg/deep/inner", "late", "named"]
    for name in [*followed, "only_typed", "pkg/unused"]:
        write(f"{name}.py", "")
    expected = {"pkg", "pkg.net", *(name.replace("/", ".") for name in followed)}
    assert set(code_of("pkg.net.f").files) == expected


def test_a_model_depends_on_its_own_layers_and_not_on_reports_or_other_models():
    files = set(code_of("eegad.models.ADformer", "eegad.training.fold").files)
    assert {
        "eegad.models.adformer",
        "eegad.models.layers.attention",
        "eegad.data.samplers",
    } <= files
    parts = ("eegad.models.mtdnet", "eegad.reporting", "eegad.training.devices")
    assert not [module for module in files if module.startswith(parts)]


def test_a_class_from_a_notebook_is_versioned_by_what_it_uses(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))

    def after(cell):
        exec(cell, vars(notebook))
        return code_of("__main__.Net")

    first = after("K = 1\ndef g(): return K\nclass Net:\n  def f(self): return g()")
    assert after("other = 5\n\n\nclass Net:\n  def f(self):\n    return g()  # same") == first
    assert after("K = 2") != first


def test_an_edit_to_a_model_is_named_and_trained_and_undoing_it_finds_the_old_result(
    mine, tmp_path, fits, caplog
):
    folder = tmp_path / "run"
    first = run(folder, base=OWN)
    edit("mine.py", "class Net", "# a comment\nclass Net")
    assert (run(folder, "trainer=cpu", base=OWN), len(fits)) == (first, 1)

    edit("helper.py", "2", "1")
    assert run(folder, "resume=any", base=OWN) == first
    assert "helper.py changed" in (folder / "report.html").read_text()
    caplog.clear()
    assert run(folder, base=OWN)["val/loss"] != first["val/loss"]
    assert "helper.py changed" in caplog.text
    assert "helper.py" not in (folder / "report.html").read_text()
    (kept,) = folder.glob(".replaced/*/metrics.json")
    assert read_json(kept) == first

    edit("helper.py", "1", "2")
    assert (run(folder, base=OWN), len(fits)) == (first, 2)
    assert "helper.py" not in (folder / "report.html").read_text()


@pytest.mark.parametrize("resume", ["true", "any"])
def test_folds_of_two_versions_are_mixed_only_when_asked_and_then_said(
    mine, tmp_path, monkeypatch, fits, resume
):
    folds = ("split=kfold", "split.folds=2")
    with interrupt(monkeypatch, 3):
        run(tmp_path / "run", *folds, base=OWN)
    assert read_json(tmp_path / "run/run.json")["status"] == "interrupted"
    edit("helper.py", "2", "1")
    run(tmp_path / "run", *folds, f"resume={resume}", base=OWN)
    record = read_json(tmp_path / "run/run.json")
    assert (len(fits), record["mixed_code"]) == ((3, True) if resume == "any" else (4, False))
    assert ("mixes versions" in " ".join(record["notes"])) == (resume == "any")
    run(tmp_path / "run", *folds, base=OWN)
    assert not read_json(tmp_path / "run/run.json")["mixed_code"]


def test_a_resume_point_of_other_code_is_refused(mine, tmp_path):
    run(tmp_path / "a", base=OWN)
    edit("helper.py", "2", "1")
    with pytest.raises(EegadError, match=r"helper\.py changed after .*last\.ckpt"):
        run(tmp_path / "b", f"ckpt_path={tmp_path}/a", base=OWN)


def test_a_process_records_the_code_that_it_loaded_and_not_the_edited_file(workspace):
    write("loaded.py", "X = 1")
    __import__("loaded")
    running = code_of("loaded")
    edit("loaded.py", "1", "2")
    assert code_of("loaded") == running
    assert edited_while_running(running) == ["loaded"]


READER = """
    from functools import partial
    import mne, numpy as np
    from eegad.datasets.records import Entry, Listing, Recording
    from eegad.preprocessing.names import STANDARD

    def load(seed):
        signal = np.random.default_rng(seed).normal(size=(19, 1280)) * 10e-6
        return mne.io.RawArray(signal, mne.create_info(list(STANDARD), 128, "eeg"))

    def read(cfg, cache):
        return Listing([Entry("a", "HC", (Recording("a", (), partial(load, 0)),))])
"""


def test_an_edit_to_a_reader_rebuilds_its_entries_beside_the_old_ones(workspace, caplog):
    def subject(*more):
        overrides = [
            *COHORT,
            "data.reader=reader.read",
            "data.classes=[HC]",
            f"paths.cache={workspace}/cache",
            *more,
        ]
        cohort = eegad.load_cohort(*overrides)
        return cohort.subjects[0], " ".join(cohort.notes)

    write("reader.py", READER)
    old, _ = subject()
    edit("reader.py", "10e-6", "20e-6")
    kept, notes = subject("resume=any")
    assert kept.folder == old.folder and "reader.py changed" in notes
    new, notes = subject()
    assert "reader.py changed" in caplog.text and "reader.py" not in notes
    np.testing.assert_allclose(new.signal(), 2 * old.signal(), atol=1e-3)


def test_a_job_on_kept_signals_resumes_as_one_version(workspace, monkeypatch):
    write("mine.py", NET)
    people = 'Entry(f"s{i}", ["HC", "AD"][i % 2], (Recording(f"s{i}", (), partial(load, i)),))'
    one = 'Entry("a", "HC", (Recording("a", (), partial(load, 0)),))'
    write("reader.py", READER.replace(one, f"{people} for i in range(10)"))
    data = [*COHORT, "data.reader=reader.read", f"paths.cache={workspace}/cache"]
    eegad.load_cohort(*data)
    edit("reader.py", "10e-6", "20e-6")
    kept = [*OWN, *data[-2:], "resume=any", "split=kfold", "split.folds=2"]
    with interrupt(monkeypatch, 3):
        run("run", base=kept)
    run("run", base=kept)
    record = read_json(workspace / "run/run.json")
    assert not record["mixed_code"]
    assert sum("reader.py" in note for note in record["notes"]) == 1


def test_a_corrected_age_rewrites_the_results_and_trains_nothing(mine, tmp_path, fits):
    rows = [
        f"{save(tmp_path / f'{i}.edf', eeg(3, i))},{i},{'AD' if i % 2 else 'HC'},70"
        for i in range(10)
    ]
    write("subjects.csv", "\n".join(["path,subject,label,age", *rows]))
    files = ["data=files", "data.manifest=subjects.csv", *OWN[3:]]
    run(tmp_path / "run", base=files)
    edit("subjects.csv", ",70", ",81")
    run(tmp_path / "run", base=files)
    assert {float(row["age"]) for row in read_csv(tmp_path / "run/subjects.csv")} == {81}
    assert len(fits) == 1


FEATURES = """
    from dataclasses import dataclass

    @dataclass(frozen=True)
    class Spread:
        def __call__(self, windows):
            return windows.std(-1) * 1
"""


def test_an_edit_to_a_feature_extractor_is_not_served_from_the_cache(workspace):
    from eegad.data.feature_rows import FeatureCache
    from eegad.provenance.code import reload_edited
    from eegad.provenance.reuse import Reuse

    subject = eegad.load_cohort(*COHORT).subjects[0]

    def features(reuse=None):
        reload_edited("spread")
        return FeatureCache(__import__("spread").Spread(), reuse).get(subject, np.arange(2), 64)

    write("spread.py", FEATURES)
    old = features()
    edit("spread.py", "* 1", "* 3")
    np.testing.assert_array_equal(features(reuse := Reuse(keep=True)), old)
    assert "spread.py changed" in reuse.notes[0]
    np.testing.assert_allclose(features(), 3 * old, rtol=1e-6)


def test_an_encoder_is_shared_across_hardware_and_redone_for_new_code_or_on_request(
    mine, tmp_path, fits
):
    staged = [*OWN, "pretraining={objective:contrastive,max_epochs:1,batch_size:32}"]
    staged += [f"paths.cache={tmp_path}/cache"]

    def pretrainings(folder, *overrides):
        fits.clear()
        run(tmp_path / folder, *overrides, base=staged)
        return fits.count("Contrastive")

    assert pretrainings("a") == 1
    assert pretrainings("b", "trainer=cpu", "optim.lr=0.01", "data.workers=0") == 0
    assert pretrainings("a", "resume=false") == 1
    edit("helper.py", "2", "1")
    assert pretrainings("c", "resume=any") == 0
    assert "pretrained encoder" in (tmp_path / "c/report.html").read_text()
    assert pretrainings("c") == 1
    assert len(list(tmp_path.glob("cache/encoders/*/model.ckpt"))) == 3


@pytest.mark.parametrize("corpus", [False, True], ids=["own data", "other data too"])
def test_pretraining_follows_the_runs_exclusions_and_folds(tmp_path, corpus):
    (tmp_path / "selection.json").write_text(
        '{"format": 1, "channels": ["O1", "O2", "Cz"], "subjects": ["a/sim-AD02"]}'
    )
    overrides = [
        *("data=multi", "data.datasets=[a]", "+data.options.a={base:demo,subjects:6,seconds:9}"),
        *(*COHORT[3:], "model=lead_small", *NETWORK, "split=kfold", "split.folds=2"),
        *("exclude=[sim-HC01]", f"selection={tmp_path}/selection.json", "trainer.max_epochs=1"),
        "pretraining={objective:contrastive,max_epochs:1,batch_size:32}",
    ]
    if corpus:  # b holds copies of a's first two people of each class, under other ids
        overrides += [
            "pretraining.datasets=[a,b]",
            "+data.options.b={base:demo,subjects:2,seconds:9}",
        ]
    run(tmp_path / "run", base=overrides)
    encoders = Path(Run.load(tmp_path / "run").config["pretrained"])
    for index, split in enumerate(read_json(tmp_path / "run/split.json")):
        encoder = load_checkpoint(encoders / f"fold-0{index}/model.ckpt", allow_encoder=True)
        assert {one["id"].split("/")[1] for one in encoder.seen} == set(split["train"])
        assert not {"sim-HC01", "sim-AD02"} & set(split["train"])


def test_a_sweep_that_is_widened_and_reordered_trains_only_what_is_new(mine, tmp_path, fits):
    def sweep(rates):
        train.main(["-m", *OWN, f"optim.lr={rates}", f"hydra.sweep.dir={tmp_path}/sweep"])
        jobs = sorted((tmp_path / "sweep").glob("[0-9]/run.json"))
        runs = [Run.load(job.parent) for job in jobs]
        return {run.config["optim"]["lr"]: run.metrics for run in runs}

    first = sweep("0.1,0.2")
    wider = sweep("0.3,0.2,0.1")
    assert (list(wider), len(fits)) == ([0.3, 0.2, 0.1], 3)
    assert first.items() <= wider.items()
    assert (sweep("0.1,0.3,0.2"), len(fits)) == (wider, 3)
    assert len(eegad.compare(tmp_path / "sweep").rows) == 3


def test_the_default_folder_does_not_depend_on_the_hardware(mine, workspace, fits):
    train.main(OWN)
    train.main([*OWN, "trainer=cpu"])
    assert (len(list(workspace.glob("outputs/*"))), len(fits)) == (1, 1)


def test_a_run_of_the_first_release_counts_as_finished_until_it_is_asked_for_again(tmp_path, fits):
    folder = shutil.copytree(FIRST / "run", tmp_path / "run")
    write_run_report(folder)
    *overrides, _cache = read_json(folder / "run.json")["overrides"]
    assert run(folder, base=overrides) == read_json(FIRST / "run/metrics.json")
    assert not fits and same_weights(folder / "model.ckpt", FIRST / "run/model.ckpt")
    assert "first release" in (folder / "report.html").read_text()

    run(
        folder, "optim.warmup_epochs=1", "allow_unused=true", base=overrides
    )  # it had no such option
    assert len(fits) == 1 and list(folder.glob(".replaced/*/model.ckpt"))


def test_todays_code_trains_the_weights_that_the_first_release_did(tmp_path):
    *overrides, _cache = read_json(FIRST / "run/run.json")["overrides"]
    metrics, then = run(tmp_path, base=overrides), read_json(FIRST / "run/metrics.json")
    assert {key: metrics[key] for key in then} == pytest.approx(then, abs=1e-4)


def test_the_record_has_the_commit_and_whether_the_tree_was_dirty(mine, tmp_path):
    def git(*arguments):
        line = ["git", "-c", "user.name=t", "-c", "user.email=t@example.org", *arguments]
        return subprocess.run(line, check=True, capture_output=True, text=True).stdout.strip()

    def recorded():
        run(tmp_path / "run", base=OWN)
        return read_json(tmp_path / "run/run.json")["git"]

    git("init")
    git("add", "mine.py", "helper.py")
    git("commit", "-m", "First")
    assert recorded() == {"commit": git("rev-parse", "HEAD"), "dirty": False}
    edit("helper.py", "2", "1")
    assert recorded()["dirty"]
