import re
from urllib.parse import unquote

import numpy as np
import pytest
from edf_files import edf
from signals import CHANNELS, eeg, folder_config, raw_of

from eegad.cli import main
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.simulation import Traits, simulate
from eegad.preprocessing.pipeline import preprocess
from eegad.reporting.quality.overview import write_quality_report
from eegad.storage.files import read_csv


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for seed in range(4):
        edf(folder / f"good{seed}.edf", eeg(32, seed))
    edf(folder / "<b>lacking.edf", eeg(32, 4)[:17], CHANNELS[:17])
    marks = [(0, 0, "Eyes closed"), (4, 20, "BAD movement"), (28, 0, "Eyes open")]
    edf(folder / "moved.edf", eeg(32, 5), marks=marks)
    edf(folder / "noisy.edf", eeg(32, 6) + np.random.default_rng(0).normal(0, 40, (19, 6400)))
    return folder


def linked_pages(overview):
    links = re.findall(r'<a href="([^"]+)">([^<]+)</a>', overview.read_text("utf-8"))
    return {name: (overview.parent / unquote(link)).read_text("utf-8") for link, name in links}


def test_prepare_reports_the_worst_recordings_first_with_a_page_each(root, tmp_path, capsys):
    options = [f"data.root={root}", "data.preprocessing.ica=false", "data.state=closed"]
    main(["prepare", "data=files", "data.jobs=1", *options, f"hydra.run.dir={tmp_path}"])
    assert f"Quality report: {tmp_path / 'quality.html'}" in capsys.readouterr().out
    pages = linked_pages(tmp_path / "quality.html")
    assert len(pages) == 7 and set(list(pages)[:2]) == {"noisy", "moved"}
    assert list(pages)[2] == "&lt;b&gt;lacking" and "<b>lacking" not in "".join(pages.values())
    for words in ("kept 8.0 s", "marked bad 20.0 s", "eyes open 4.0 s", "Before", "After"):
        assert words in pages["moved"]
    assert pages["moved"].count('vector-effect="non-scaling-stroke"') == 2 * 19
    row = next(row for row in read_csv(tmp_path / "quality.csv") if row["subject"] == "moved")
    assert (row["minutes_closed"], row["minutes_open"]) == ("0.47", "0.07")


def test_the_report_needs_only_the_store_and_drops_stale_pages(root, tmp_path, cache, monkeypatch):
    cohort = load_cohort(folder_config(root), cache, labelled=False)
    monkeypatch.setattr("mne.io.BaseRaw.get_data", None)
    write_quality_report(cohort, tmp_path)
    (tmp_path / "quality/mine.html").touch()
    cohort.subjects = cohort.subjects[:1]
    overview = write_quality_report(cohort, tmp_path)
    assert len(list((tmp_path / "quality").iterdir())) == 2
    assert max(map(len, linked_pages(overview).values())) < 250_000


def test_the_preview_shows_the_blink_its_map_and_its_removal(tmp_path, cache):
    signal = simulate(Traits(blink_uv=150), 30)
    cleaned = preprocess(raw_of(signal), {}, preview=True)
    shown = cleaned.preview
    start = round(float(shown.start) * 128)
    np.testing.assert_allclose(
        shown.after - np.median(shown.after, 1, keepdims=True),
        (part := cleaned.signal[:, start : start + 1024]) - np.median(part, 1, keepdims=True),
        atol=0.1,
    )
    assert np.ptp(shown.before[0]) > 2 * np.ptp(shown.after[0])
    blink = np.abs(shown.maps[list(shown.kinds).index("eye")].astype(float))
    assert blink[:8].mean() > 2 * blink[-16:].mean()
    freqs, _, before, _ = shown.spectrum_before
    assert freqs[np.where(freqs > 20, before, -np.inf).argmax()] == 50
    edf(tmp_path / "files/a.edf", signal)
    cohort = load_cohort(folder_config(tmp_path / "files", {"ica": True}), cache, labelled=False)
    (page,) = linked_pages(write_quality_report(cohort, tmp_path)).values()
    assert "<b>eye</b>, probability" in page and "Scalp map of a component labelled eye" in page
