"""`eegad report --wandb`, read back from the offline run that it would upload."""

import json

import pytest
from made_runs import make_run
from offline_wandb import wandb_records

from eegad import report
from eegad.reporting import wandb_logging
from eegad.storage.files import read_json


def sweep(folder, **logger):
    config = {f"logger.{key}": value for key, value in logger.items()}
    for job, (overlap, val, wrong) in enumerate([(0, 0.6, [1]), (0.5, 0.8, [2, 3, 4])]):
        chosen = config | {"data.overlap": overlap}
        make_run(folder / str(job), val=val, wrong=wrong, config=chosen, sweep="grid")
    return folder


def test_the_nested_estimate_rows_and_plots_are_one_run_in_the_sweeps_group(tmp_path, capsys):
    report.main([str(sweep(tmp_path, name="wandb", project="lab")), "--wandb"])
    assert "wandb sync" in capsys.readouterr().out
    assert len(list(tmp_path.glob("wandb/offline-run-*"))) == 1
    records = wandb_records(tmp_path)
    (run,) = (record.run for record in records if record.HasField("run"))
    assert (run.project, run.run_group, run.job_type) == ("lab", "grid", "summary")
    summary = {u.key: json.loads(u.value_json) for r in records for u in r.summary.update}
    selected = read_json(tmp_path / "report.json")["tables"][0]["selected"]
    assert summary["nested/subject_accuracy"] == selected["subject_accuracy"] == 17 / 20
    assert summary["nested/subject_f1_low"] == selected["subject_f1_low"]
    assert summary["nested/positive"] == "AD"
    (table,) = tmp_path.glob("wandb/offline-run-*/files/media/table/nested/rows*.json")
    assert [row[0] for row in read_json(table)["data"]] == ["overlap=0.5", "overlap=0"]
    assert list(tmp_path.glob("wandb/offline-run-*/files/media/images/nested/plots*.png"))
    assert "s03" not in table.read_text() + "".join(map(str, records))


@pytest.mark.parametrize(("theirs", "asked"), [("offline", "offline"), ("online", None)])
def test_a_folder_can_keep_it_offline_and_cannot_put_it_online(
    tmp_path, monkeypatch, theirs, asked
):
    def start_run(arguments, mode):
        raise SystemExit(f"mode {mode}")

    monkeypatch.setattr(wandb_logging, "start_run", start_run)
    with pytest.raises(SystemExit, match=f"mode {asked}"):
        report.main([str(sweep(tmp_path, name="wandb", mode=theirs)), "--wandb"])
