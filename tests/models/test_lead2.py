"""LEAD's 2026 model: its network, its windows at several rates and its training."""

import itertools

import mne
import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from jobs import COHORT, run

from eegad.data.augment import AugmentationBank
from eegad.data.batch import RatedBatch
from eegad.data.cohort import Cohort, Subject
from eegad.data.rates import downsampled_starts
from eegad.data.samplers import TrainingBatches
from eegad.data.window_dataset import CohortWindows
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.models import LEAD2
from eegad.models.checkpoint import load_checkpoint
from eegad.models.electrodes import electrode_positions
from eegad.models.layers.gated import GatedLayer
from eegad.models.multirate import predict_lower_rates
from eegad.preprocessing.names import STANDARD
from eegad.pretraining.biot import BIOTObjective
from eegad.storage.files import read_csv
from eegad.training.components import build, build_model
from eegad.training.job import pretrain

TINY = {"n_layers": 2, "d_model": 12, "d_ff": 8, "n_heads": 2}
TINY_RUN = ["model=lead2", *(f"model.{k}={v}" for k, v in TINY.items()), "trainer.max_epochs=1"]


def test_has_the_published_sizes():
    cfg = compose("pretrain", ["model=lead2", "objective=lead2"])
    assert [build_model(cfg, STANDARD, 200.0, n).size() for n in (2, 3)] == [3_322_498, 3_324_931]
    objective = build("objective", cfg["objective"], build_model(cfg, STANDARD, 200.0, 2))
    assert objective.encoder.size() == 3_317_632
    assert sum(p.numel() for p in objective.parameters()) == 3_973_376


def test_the_last_layers_shortcut_is_exact():
    layer, h = GatedLayer(12, 2, 8, 0.1).eval(), torch.randn(2, 5, 4, 12)
    torch.testing.assert_close(layer.last_patch(h), layer(h)[:, :, -1])


def test_a_channel_is_known_by_its_position_and_not_its_row():
    names, order = ["Fp1", "T3", "Oz", "CP4"], [2, 0, 3, 1]
    model = LEAD2(4, 130, 2, channel_names=names, stride=25, **TINY).eval()
    other = LEAD2(4, 130, 2, channel_names=[names[i] for i in order], stride=25, **TINY).eval()
    other.load_state_dict(model.state_dict())
    x = torch.randn(2, 4, 130)
    expected = model.encode(x).view(2, 4, -1)[:, order].flatten(1)
    torch.testing.assert_close(other.encode(x[:, order]), expected)
    assert not torch.allclose(model.encode(x[:, order]), expected, atol=1e-4)
    np.testing.assert_allclose(model.hparams.positions[0], [-0.02944, 0.08392, -0.00699], atol=1e-5)


def test_a_caps_labels_are_not_taken_for_sites():
    labels = mne.channels.make_standard_montage("biosemi128").ch_names
    cap = dict(zip(labels, electrode_positions(128, labels), strict=True))
    cz, c3 = electrode_positions(2, ["Cz", "C3"])
    assert np.linalg.norm(np.subtract(cap["A1"], cz)) < 0.03  # BioSemi's A1 is the vertex
    assert np.linalg.norm(np.subtract(cap["C3"], c3)) > 0.07


def test_positions_travel_with_the_model_and_need_no_montage(tmp_path):
    labels = [f"E{i}" for i in range(1, 21)]
    with pytest.raises(EegadError, match=r"none for E1.*montage"):
        LEAD2(20, 100, 2, channel_names=labels, **TINY)
    model = LEAD2(20, 100, 2, channel_names=labels, montage="GSN-HydroCel-32", **TINY)
    rebuilt = LEAD2(**model.hparams | {"montage": str(tmp_path / "gone.elc")})
    assert torch.equal(rebuilt.embedding.electrodes, model.embedding.electrodes)


@pytest.mark.parametrize(
    ("change", "fix"),
    [
        ({"sfreq": 128.0}, "sfreq=200"),
        ({"rates": [256]}, "model.rates"),
        ({"n_times": 40}, "data.window"),
        ({"positions": [[0, 0, 95]] * 19}, "metres"),
    ],
)
def test_impossible_settings_name_the_fix(change, fix):
    with pytest.raises(EegadError, match=fix):
        LEAD2(**{"n_channels": 19, "n_times": 400, "n_classes": 2} | TINY | change)


def test_the_patch_augmentation_zeroes_whole_patches_alike_in_the_batch():
    zeroed = AugmentationBank(["patch0.2"])(torch.ones(3, 19, 420)) == 0
    patches = zeroed[..., :400].unflatten(-1, (8, 50))
    assert torch.equal(patches.all(-1), patches.any(-1)) and not zeroed[..., 400:].any()
    assert patches[0].all(-1).sum() == 30 and (zeroed == zeroed[0]).all()


def test_each_rate_has_its_own_windows_in_training_and_in_prediction(tmp_path):
    time = np.arange(8000) / 200
    signal = np.float32([np.sin(2 * np.pi * 10 * time), np.sin(2 * np.pi * 40 * time)])
    np.save(tmp_path / "signal.npy", signal)
    subject = Subject("d", "s", "d/s", "AD", tmp_path, ((0, 8000),))
    cohort = Cohort([subject], [subject], ["HC", "AD"], ["O1", "O2"], 200.0, {}, "")
    model = LEAD2(2, 400, 2, channel_names=cohort.channels, **TINY).eval()
    torch.nn.init.normal_(model.embedding.rates)
    windows = CohortWindows(cohort, {"window": 2, "overlap": 0.5})
    rows = windows.dataset(["d/s"], None, model.window_rates)
    batch = rows[np.arange(len(rows))]
    assert isinstance(batch, RatedBatch)
    assert [int((batch.rate == rate).sum()) for rate in (200, 100, 50)] == [39, 19, 9]
    peaks = np.abs(np.fft.rfft(batch.x[:, 0].numpy())).argmax(1) * batch.rate.numpy() / 400
    np.testing.assert_array_equal(peaks, 10)
    assert batch.x[batch.rate == 50, 1].abs().max() < 1e-3  # 40 Hz is removed, not aliased

    lower, centres = predict_lower_rates(model, signal, subject.segments, (), 0.5)
    np.testing.assert_allclose(lower, model.batch_logits(batch).softmax(1)[39:].detach(), atol=1e-5)
    assert centres[[0, 19]].tolist() == [400, 800]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    edges=st.lists(st.integers(0, 600), min_size=2, max_size=6, unique=True).map(sorted),
    ratio=st.sampled_from([0.5, 0.25]),
)
def test_no_downsampled_window_leaves_its_segment(edges, ratio):
    segments = list(itertools.pairwise(edges))
    for start in downsampled_starts(segments, (), ratio, 10, 5):
        assert any(a <= start / ratio and (start + 10) / ratio <= b for a, b in segments)


def test_fixed_groups_are_consecutive_windows_in_a_new_order_each_epoch():
    person = np.repeat([1, 0], [10, 14])
    batches = TrainingBatches(person, person, 4, 0, group_size=4, fixed_groups=True)
    first = [sorted(batch.tolist()) for batch in batches]
    batches.set_epoch(1)
    second = [sorted(batch.tolist()) for batch in batches]
    expected = np.sort(np.r_[10:24, 0:10].reshape(6, 4)).tolist()
    assert sorted(first) == sorted(second) == sorted(expected) and first != second


def test_an_objective_for_one_rate_says_so():
    with pytest.raises(EegadError, match=r"model\.rates=\[200\]"):
        BIOTObjective(LEAD2(19, 400, 2, **TINY))


def test_pretrains_and_fine_tunes_on_other_channels_and_votes_over_all_rates(tmp_path):
    data = [*COHORT, "data.seconds=16", "data.batch_size=32", "data.overlap=0"]
    cfg = compose("pretrain", [*TINY_RUN, *data, "objective=lead2", "split=mccv"])
    assert "probe/subject_f1" in pretrain(cfg, tmp_path / "encoder")
    encoder = load_checkpoint(tmp_path / "encoder" / "model.ckpt", allow_encoder=True).model
    assert encoder.embedding.rates.abs().sum(1).all()  # each row starts at zero

    fewer = ["data.preprocessing.channels=[O1,O2,Cz]", "data.window=1"]
    run(tmp_path / "run", *TINY_RUN, *fewer, f"pretrained={tmp_path / 'encoder'}", base=data)
    counts = {row["n_windows"] for row in read_csv(tmp_path / "run" / "subjects.csv")}
    assert counts == {str(16 + 8 + 4)}
