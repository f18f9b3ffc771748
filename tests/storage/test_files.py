import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegad.storage.files import atomic_path, read_csv, write_csv


def test_a_failed_write_keeps_the_old_file_and_leaves_no_scratch(tmp_path):
    path = tmp_path / "scores.json"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("scores.json", "old")]


@given(text=st.text("=+-@'\",\n\ra é", max_size=6))
def test_any_text_survives_a_csv(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_csv(path, [{"subject": text, "score": -1.5}])
    assert read_csv(path) == [{"subject": text, "score": "-1.5"}]


def test_a_formula_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "table.csv", [{"subject": "=1+1"}])
    assert (tmp_path / "table.csv").read_text().split() == ["subject", "'=1+1"]
