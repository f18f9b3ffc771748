import json
import re

import pytest

from eegad import dashboard
from eegad.entry import compose
from eegad.reporting.run import SCORES
from eegad.reporting.sweep.settings import flatten

workspaces = pytest.importorskip("wandb_workspaces.workspaces")


def test_view_is_built_offline_from_keys_that_runs_log(capsys):
    dashboard.main(["--entity", "team", "--group", "grid", "--dry-run"])
    out = capsys.readouterr().out
    view = json.loads(out)["section"]
    names = [section["name"] for section in view["panelBankConfig"]["sections"]]
    assert names[:3] == ["The score to report", "Leaderboard", "Granularity by overlap"]
    (runs,) = view["runSets"]
    assert "grid" in [condition["value"] for condition in runs["filters"]["filters"]]

    used = [*re.findall(r'"config:([^"]+)"', out), *(key["name"] for key in runs["grouping"])]
    logged = {*flatten(compose("train")), "granularity"}
    assert {"data.overlap", "granularity"} <= {key.replace(".value", "") for key in used} <= logged
    scores = {
        re.sub(r"^(test|val|nested)/|_(low|high)$", "", k)
        for k in re.findall(r'"summary:([^"]+)"', out)
    }
    assert "subject_f1" in scores and scores <= {*SCORES, "parameters"}


def test_nothing_is_sorted_plotted_or_coloured_by_a_test_score(capsys):
    dashboard.main(["--entity", "team", "--dry-run"])
    view = json.loads(capsys.readouterr().out)["section"]
    panels = json.dumps(view["panelBankConfig"])
    assert "val/subject_f1" in panels and "test/" not in panels
    (order,) = view["runSets"][0]["sort"]["keys"]
    assert (order["key"]["name"], order["ascending"]) == ("val/subject_f1", False)
    patterns = [json.loads(p) for p in re.findall(r'"metricRegex": ("[^"]+")', panels)]
    for key in ("fold-00/val/loss", "fold-12/train/loss", "fold-03/val/subject_f1"):
        assert sum(bool(re.search(pattern, key)) for pattern in patterns) == 1


def test_upload_is_refused_offline_and_a_failure_is_one_message(monkeypatch, capsys):
    saved = []

    def save(workspace):
        saved.append(workspace.project)
        raise ConnectionError("no route")

    monkeypatch.setattr(workspaces.Workspace, "save", save)
    for mode, message, calls in (
        ("offline", "--dry-run", []),
        ("online", "wandb login", ["eegad"]),
    ):
        monkeypatch.setenv("WANDB_MODE", mode)
        with pytest.raises(SystemExit, match="1"):
            dashboard.main(["--entity", "team"])
        assert message in capsys.readouterr().err and saved == calls
