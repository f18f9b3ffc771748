"""The tutorial and the page on extending work as they are written."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from jobs import write

import eegad
from eegad import cli
from eegad.storage.files import read_json

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.M | re.S)


def follow(page):
    """Save each block that has a title as that file, and run each other one."""
    for language, title, text in BLOCK.findall((ROOT / "docs" / page).read_text()):
        if title:
            write(title, text)
        elif language == "python":
            exec(compile(text, page, "exec"), {"__name__": "example"})
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line)
                assert program == "eegad"
                cli.main(arguments)


def test_the_tutorial_ends_with_a_nested_estimate_and_a_prediction(workspace):
    follow("tutorial.md")
    (table,) = read_json(workspace / "study/report.json")["tables"]
    assert len(table["rows"]) == 3 and 0 <= table["selected"]["subject_f1"] <= 1
    assert list(workspace.glob("predictions/*.html"))


def test_the_extension_pages_model_reader_and_experiment_work_together(workspace):
    follow("extending.md")
    assert (workspace / "outputs/power/explain.html").exists()
    records = [read_json(path) for path in sorted(workspace.glob("multirun/my_study/*/run.json"))]
    assert [(r["model"], r["data"], r["status"]) for r in records] == [
        ("sparse", "my_clinic", "finished"),
        ("spectral", "my_clinic", "finished"),
    ]
    assert {"my_reader", "my_full_model"} <= set(records[0]["code"]["files"])


def test_the_lightning_pages_module_is_trained(workspace):
    follow("lightning.md")
    assert "configure_optimizers" in " ".join(
        read_json(workspace / "outputs/lit/run.json")["notes"]
    )


@pytest.mark.parametrize("name", sorted(set(eegad.__all__) - {"__version__"}))
def test_each_public_name_is_in_the_api_reference(name):
    assert getattr(eegad, name).__doc__
    assert re.search(rf"\.{name}\b", (ROOT / "docs/api.md").read_text())


def test_the_notebooks_hold_their_output_and_no_path_of_a_machine():
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        code = [cell for cell in read_json(path)["cells"] if cell["cell_type"] == "code"]
        kinds = {output["output_type"] for cell in code for output in cell["outputs"]}
        assert all(cell["execution_count"] for cell in code) and "error" not in kinds, path
        assert not re.search(r"site-packages|/home/|/tmp/", path.read_text()), path


def test_the_citation_has_this_version_and_the_four_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], len(citation["references"])) == (eegad.__version__, 4)
