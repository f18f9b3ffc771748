"""What a release has written must open in every later one. Never regenerate `stored/<format>`."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from eegad import report
from eegad.data.store import read_entry
from eegad.files import read_csv
from eegad.models.checkpoint import load_checkpoint
from eegad.reporting.run_page import write_run_report

FIRST = Path(__file__).parent / "stored" / "1"


def test_a_format_1_checkpoint_scores_a_format_1_store_entry_as_it_did():
    checkpoint, entry = load_checkpoint(FIRST / "run/model.ckpt"), read_entry(FIRST / "entry")
    assert (entry.channels, entry.segments) == (checkpoint.channels, [[0, 256]])
    windows = np.stack(np.split(np.load(FIRST / "entry/signal.npy"), 2, axis=1))
    assert checkpoint.model.predict_windows(windows)[:, 1] == pytest.approx(
        [0.677577, 0.676826], abs=1e-5
    )


def test_a_format_1_run_folder_is_reported(tmp_path):
    folder = shutil.copytree(FIRST / "run", tmp_path / "run")
    assert "sim-HC02" in write_run_report(folder).read_text()
    report.main([str(tmp_path)])
    (row,) = read_csv(tmp_path / "report.csv")
    assert any("subject_f1" in name and value.startswith("0.3333") for name, value in row.items())
