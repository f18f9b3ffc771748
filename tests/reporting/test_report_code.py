"""What a comparison says about the code behind its rows."""

import shutil
from pathlib import Path

import yaml
from made_runs import make_run

from eegad.entry import compose
from eegad.reporting.run import Run
from eegad.reporting.sweep import layout
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_json, write_json


def code(**files):
    return {"digest": "".join(files.values()), "files": files}


def only_table(root):
    (table,) = compare(root).tables
    return table


def test_only_a_module_that_two_runs_share_can_differ(tmp_path):
    make_run(tmp_path / "a", model="a", code=code(base="1", mine="1"))
    make_run(tmp_path / "b", model="b", wrong=[1], code=code(base="1", theirs="2"))
    table = only_table(tmp_path)
    assert not table.warnings and "Code" not in layout.summary(table)[0]

    make_run(tmp_path / "c", model="c", code=code(base="1", mine="2"))
    make_run(tmp_path / "d", model="d")
    table = only_table(tmp_path)
    assert any("different code: mine changed" in warning for warning in table.warnings)
    assert [row["Code"] for row in layout.summary(table)] == ["A", "–", "B", "?"]


def test_seeds_or_folds_of_other_code_are_flagged_within_a_row(tmp_path):
    make_run(tmp_path / "seeds/41", code=code(mine="1"))
    make_run(tmp_path / "seeds/42", code=code(mine="2"), seed=42)
    path = make_run(tmp_path / "folds", folds=2, code=code(mine="2")) / "run.json"
    record = read_json(path)
    for fold, hashed in zip(record["folds"], "12", strict=True):
        fold["code"] = code(mine=hashed)
    write_json(path, record | {"mixed_code": True, "notes": ["Folds were kept."]})
    for name in ("seeds", "folds"):
        assert [cell.code for cell in only_table(tmp_path / name).cells] == ["A+B"]
    assert "Folds were kept." in only_table(tmp_path / "folds").warnings


def test_one_job_before_and_after_an_edit_is_two_rows(tmp_path):
    make_run(tmp_path / "before", code=code(mine="1"))
    make_run(tmp_path / "after", code=code(mine="2"))
    assert [cell.label for cell in only_table(tmp_path).cells] == ["net (code A)", "net (code B)"]


def test_a_first_release_run_has_an_estimate_and_a_note(tmp_path):
    run = shutil.copytree(Path(__file__).parents[1] / "stored/1/run", tmp_path / "run")
    table = only_table(tmp_path)
    assert table.selected.scores["subject_f1"] == Run.load(run).metrics["test/subject_f1"]
    assert sum("first release" in warning for warning in table.warnings) == 1


def test_an_interrupted_job_is_named_and_dot_folders_are_not_runs(tmp_path):
    make_run(tmp_path / "3-moved")
    make_run(tmp_path / "1", status="interrupted")
    make_run(tmp_path / ".staging/0", model="other")
    comparison = compare(tmp_path)
    assert [job.status for job in comparison.left_out] == ["interrupted"]
    assert len(comparison.tables[0].cells) == 1


def test_a_first_release_seed_and_a_new_seed_are_one_row(tmp_path):
    old = Run.load(shutil.copytree(Path(__file__).parents[1] / "stored/1/run", tmp_path / "old"))
    new = shutil.copytree(old.folder, tmp_path / "new")
    config = compose("train", [*old.info["overrides"], "seed=42"])
    assert config["optim"].keys() > old.config["optim"].keys()
    (new / "config.yaml").write_text(yaml.safe_dump(config))
    write_json(new / "run.json", old.info | {"seed": 42, "code": code(mine="1")})
    assert [cell.seeds for cell in only_table(tmp_path).cells] == [[41, 42]]
