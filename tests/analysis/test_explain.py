import shutil

import mne
import numpy as np
import pytest
import torch
from made_runs import make_run

from eegad import explain
from eegad.analysis.explain import explain_run, explanation
from eegad.analysis.explain.importance import parts, regions
from eegad.analysis.explain.spectra import mean_frequency, scale_frequencies
from eegad.entry import compose
from eegad.models import MTDNet
from eegad.preprocessing.names import STANDARD
from eegad.reporting.sweep.tables import compare
from eegad.storage.files import read_json
from eegad.training.job import train

CHANNELS = list(STANDARD)
SECONDS = np.arange(24 * 128) / 128


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Noise for everyone; patients also have a 6 Hz rhythm at P4."""
    root, rng = tmp_path_factory.mktemp("planted"), np.random.default_rng(0)
    for index in range(12):
        label, signal = ("HC", "AD")[index % 2], rng.normal(0, 10, (19, len(SECONDS)))
        if label == "AD":
            signal[CHANNELS.index("P4")] += 40 * np.sin(2 * np.pi * 6.1 * SECONDS + index)
        (root / label).mkdir(exist_ok=True)
        raw = mne.io.RawArray(signal * 1e-6, mne.create_info(CHANNELS, 128, "eeg"), verbose=False)
        raw.save(root / label / f"p{index:02d}_eeg.fif", verbose=False)
    return root


def trained(folder, recordings, *overrides):
    data = [f"data.root={recordings}", "data.preprocessing.ica=false", "data.jobs=1"]
    split = ["split=kfold", "split.folds=2", "split.validation=0", "trainer=cpu"]
    train(compose("train", ["data=files", *data, *split, *overrides]), folder)
    return folder


@pytest.fixture(scope="module")
def runs(tmp_path_factory, recordings):
    root = tmp_path_factory.mktemp("runs")
    trained(root / "spectral", recordings, "model=spectral", "data.window=2")
    quick = ["trainer.max_epochs=8", "optim.lr=0.01", "data.batch_size=32", "model.n_features=8"]
    trained(root / "mtdnet", recordings, "model=mtdnet", "model.augmentations=[]", *quick)
    return root


@pytest.mark.parametrize(
    ("model", "mask"), [("spectral", "swap"), ("mtdnet", "swap"), ("mtdnet", "zero")]
)
def test_planted_channel_and_band_are_found(runs, model, mask):
    found = explain_run(runs / model, mask, seconds=8)
    for kind, name in (("region", "parietal"), ("channel", "P4"), ("band", "theta")):
        first, second, *_ = found.of(kind)
        assert first.name == name and first.drop > 2 * abs(second.drop)
        assert first.sample_f1 < found.importances[0].sample_f1
    freqs, quartiles = found.spectra
    assert freqs[(quartiles["AD"][1] - quartiles["HC"][1]).argmax()] == 6


def test_each_subject_meets_the_model_that_tested_it_and_work_is_capped(runs, monkeypatch):
    seen = []
    monkeypatch.setattr(explanation, "importances", lambda masked, _: seen.extend(masked))
    monkeypatch.setattr(explanation, "MAX_SUBJECTS", 6)
    run = explain_run(runs / "spectral", seconds=1000).run
    assert sorted(subject.label for subject in seen) == [0, 0, 0, 1, 1, 1]
    tested = {decision.id: decision.probabilities for decision in run.decisions}
    for subject in seen:
        assert subject.probabilities[0].mean(0) == pytest.approx(tested[subject.person], abs=1e-5)


def test_command_writes_a_page_with_mtdnets_scales(runs, tmp_path, capsys):
    explain.main([str(runs / "mtdnet"), "--seconds", "4", "--out", str(tmp_path)])
    assert "channel P4" in capsys.readouterr().out
    content = read_json(tmp_path / "explain.json")
    assert (content["subjects"], content["windows"]) == (12, 48)
    assert list(content["activation_frequencies"]) == ["10", "5", "2"]
    html = (tmp_path / "explain.html").read_text()
    assert "it is largest for P4" in html and "kernel of 5 samples" in html


def test_real_runs_with_their_own_windows_share_a_table(runs):
    (table,) = compare(runs).tables
    assert table.swept == ["model"] and table.pairs[0].result.people == 12
    for cell in table.cells:
        metrics = cell.runs[0].metrics
        stored = metrics["test/sample_f1_low"], metrics["test/sample_f1_high"]
        assert cell.interval("sample_f1") == pytest.approx(stored)


def test_changed_data_and_unsuitable_runs_are_refused(runs, recordings, tmp_path, capsys):
    changed = shutil.copytree(recordings, tmp_path / "changed")
    (changed / "AD/p01_eeg.fif").unlink()
    for arguments, message in (
        ([runs / "spectral", "--root", changed], "not those that"),
        ([runs / "spectral", "--root", tmp_path / "gone"], "--root"),
        ([runs / "spectral", "--seconds", "0"], "above 0"),
        ([runs], "not a run"),
        ([make_run(tmp_path / "a", status="running")], "did not finish"),
        ([make_run(tmp_path / "b", tested=[])], "no test subjects"),
    ):
        with pytest.raises(SystemExit, match="1"):
            explain.main(list(map(str, arguments)))
        assert message in capsys.readouterr().err


def test_band_mask_removes_its_band_and_keeps_the_rest():
    theta, alpha = (np.sin(2 * np.pi * hertz * SECONDS[:128])[None, None] for hertz in (4, 8))
    mask = next(part for part in parts(["Cz"], 128, 128) if part.name == "theta")
    np.testing.assert_allclose(mask.replaced(theta + alpha, 0 * alpha), alpha, atol=1e-9)
    assert "gamma" not in [part.name for part in parts(["Cz"], 50, 50)]


def test_regions_are_those_of_the_lead_paper():
    channels = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 T4 T5 T6 P3 Pz P4 O1 O2 C3 Cz C4 EOG".split()  # noqa: SIM905
    assert {name: " ".join(members) for name, members in regions(channels).items()} == {
        "frontopolar": "Fp1 Fp2",
        "frontal": "F7 F3 Fz F4 F8",
        "temporal": "T3 T4 T5 T6",
        "parietal": "P3 Pz P4",
        "occipital": "O1 O2",
        "central": "C3 Cz C4",
    }
    assert regions(["P7", "T8"]) == {"temporal": ["P7", "T8"]}


def test_activation_frequency_of_a_linear_filter_is_that_of_its_input():
    model = MTDNet(n_channels=1, n_times=640, n_classes=2, n_features=2, sfreq=128.0)
    with torch.no_grad():
        for scale in model.scales:
            scale.convolution.weight.fill_(0.1)
            scale.norm.bias.fill_(5)  # keeps the ReLU open
    found = scale_frequencies(model, np.sin(2 * np.pi * 3 * SECONDS[:640])[None, None])
    np.testing.assert_allclose(list(found.values()), np.full((3, 1, 2), 3), atol=0.01)
    assert np.isnan(mean_frequency(np.full(12, 0.1), 12.8))
