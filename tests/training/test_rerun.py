"""`eegad rerun`, on the folders that the last release left, as a colleague would send them."""

import logging
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from released_work import JOBS, unpack

from eegad import rerun
from eegad.reporting.run import Run
from eegad.storage.files import read_json


@pytest.fixture(autouse=True)
def theirs(workspace, monkeypatch, caplog):
    unpack(workspace, monkeypatch)
    caplog.set_level(logging.INFO, "eegad")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_sweep_is_repeated_on_data_that_lies_elsewhere(caplog):
    folder = Path(JOBS["sweep"]["folder"])
    before = contents(folder)
    Path("recordings").rename("moved")
    rerun.main([str(folder), "--out", "mine", "data.manifest=moved/subjects.csv"])
    assert contents(folder) == before
    for job in "01":
        old, new = Run.load(folder / job), Run.load(f"mine/{job}")
        assert {key: new.metrics[key] for key in old.metrics} == pytest.approx(
            old.metrics, abs=1e-3
        )
        assert "data.manifest=moved/subjects.csv" in new.command
        assert new.command in (new.folder / "report.html").read_text().replace("&#39;", "'")
    for said in ("the same signals and labels, and folds", "Code: the same", "eegad was 0.2.0"):
        assert said in caplog.text


def test_it_says_which_people_differ(caplog):
    manifest = Path("recordings/subjects.csv")
    rows = manifest.read_text().splitlines()
    manifest.write_text("\n".join(row for row in rows if "HC0" not in row))
    rerun.main([JOBS["spectral"]["folder"], "--out", "mine"])
    assert "1 subjects are missing here (HC0)" in caplog.text


def test_the_folder_alone_causes_no_import(capsys):
    folder = JOBS["own_module"]["folder"]
    with pytest.raises(SystemExit):
        rerun.main([folder, "--out", "mine"])
    assert "--import lab_model" in capsys.readouterr().err and "lab_model" not in sys.modules
    rerun.main([folder, "--out", "mine", "--import", "lab_model"])
    assert read_json(Path("mine/run.json"))["status"] == "finished"


@pytest.mark.parametrize(
    ("block", "values", "named"),
    [
        ("callbacks", {"x": {"_target_": "os.mkdir", "path": "ran"}}, "os.mkdir"),
        ("callbacks", {"x": {"_target_": "eegad.storage.files.make_folder"}}, "make_folder"),
        ("data", {"reader": "planted.read"}, "planted.read"),
        ("data", {"preprocessing": {"hook": "planted.read"}}, "planted.read"),
        ("optim", {"optimizer": "planted.Adam"}, "planted.Adam"),
    ],
)
def test_no_other_code_that_a_config_names_is_run(capsys, block, values, named):
    folder = shutil.copytree(JOBS["spectral"]["folder"], "sent")
    config = yaml.safe_load(Path(folder, "config.yaml").read_text())
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config | {block: config[block] | values}))
    Path("planted.py").write_text("import os; os.mkdir('ran')")
    with pytest.raises(SystemExit):
        rerun.main([folder, "--out", "mine"])
    assert named in capsys.readouterr().err and not Path("ran").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("{} --out mine optim.lr=1", "another job"),
        ("{} --out mine pretraining.root=x", "another job"),
        ("{} --out mine data.options.adftd.root=x", "has no data.options.adftd.root"),
        ("{0} --out {0}/again", "overlaps"),
        ("recordings --out mine", "no job under"),
    ],
)
def test_what_would_not_be_the_same_job_is_refused(capsys, arguments, message):
    with pytest.raises(SystemExit):
        rerun.main(arguments.format(JOBS["spectral"]["folder"]).split())
    assert message in capsys.readouterr().err and not Path("mine").exists()
