"""What the top of a sweep's report says about its score, and how the sweep was made."""

import yaml
from made_runs import make_run

from eegad import report
from eegad.storage.files import read_json


def reported(folder, wrong):
    for job, overlap in enumerate((0, 0.5)):
        typed, chosen = ["model=net", f"data.overlap={overlap}"], {"data.overlap": overlap}
        make_run(folder / str(job), val=0.6 + job / 10, wrong=wrong, config=chosen, overrides=typed)
    report.main([str(folder)])
    return (folder / "report.html").read_text()


def test_a_collapsed_model_is_not_the_score_to_report(tmp_path):
    page = reported(tmp_path / "collapsed", wrong=range(1, 20, 2))
    assert "the score to report" not in page and "optim.class_weights" in page
    assert "the score to report" in reported(tmp_path / "sound", wrong=[1, 2])


def test_it_names_the_positive_class_and_the_command(tmp_path):
    page = reported(tmp_path, wrong=[1])
    assert "Sensitivity for AD" in page and "eegad train model=net data.overlap=0.5" in page
    assert read_json(tmp_path / "report.json")["tables"][0]["positive"] == "AD"
    hydra = {"overrides": {"task": ["model=net", "data.overlap=0,0.5"]}}
    (tmp_path / "multirun.yaml").write_text(yaml.safe_dump({"hydra": hydra}))
    assert "eegad train -m model=net data.overlap=0,0.5" in reported(tmp_path, wrong=[1])
