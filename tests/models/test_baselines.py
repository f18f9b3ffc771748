"""The supervised baselines: published sizes, and each shortcut against its plain form."""

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from mne.time_frequency import tfr_array_morlet
from torch import nn

from eegad.data.batch import FeatureRows
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.features.dice import DICEFeatures
from eegad.features.manual import ManualFeatures, manual_features
from eegad.models.baselines.eegconformer import EEGConformer
from eegad.models.baselines.eeginception import EEGInception
from eegad.models.baselines.eegnet import EEGNet
from eegad.models.baselines.manualfeature import ManualFeature
from eegad.models.baselines.medgnn import MedGNN
from eegad.models.baselines.tcn import TCN
from eegad.models.baselines.timesnet import TimesNet
from eegad.preprocessing.names import STANDARD
from eegad.training.components import build_model

MTDNET_MEDFORMER = {
    "patch_lengths": [2, 4, 8, 8, *[16] * 4, *[32] * 8],
    "n_layers": 6,
    "final_norm": True,
    "channel_positions": True,
}


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def build(name, options=None, window=None, n_classes=2, channels=STANDARD, sfreq=128.0):
    cfg = compose("train", [f"model={name}", *[f"data.window={window}"] * bool(window)])
    cfg["model"] |= options or {}
    return build_model(cfg, list(channels), sfreq, n_classes)


@pytest.mark.parametrize(
    ("name", "options", "window", "n_classes", "count"),
    [
        ("manualfeature", {}, 1, 2, 19 * 31 * 2 + 2),
        ("eegnet", {}, 1, 2, 1_538),
        ("tst", {}, 1, 2, 1_630_082),
        ("transformer", {"n_layers": 6}, 1, 2, 835_202),
        ("eegconformer", {}, 1, 2, 1_934_594),
        ("eegconformer", {"n_layers": 6}, 1, 2, 1_139_714),
        ("eeginception", {}, 1, 2, 803_106),
        ("biot", {}, 1, 2, 1_633_026),
        ("medformer", {}, 1, 2, 4_002_690),
        ("medformer", {"n_layers": 6, "final_norm": True}, 1, 2, 2_019_202),
        ("medformer", MTDNET_MEDFORMER, 2, 3, 7_975_683),
        ("medgnn", {}, 1, 2, 8_200_177),
        ("tcn", {}, 1, 2, 1_024_706),
        ("timesnet", {}, 1, 2, 2_354_146),
        ("crossformer", {}, 2, 3, 2_221_443),
        ("itransformer", {}, 2, 3, 835_331),
        ("lcadnet", {}, 2, 2, 36_302),
        ("dicenet", {}, None, 2, 173_985),
        ("ts2vec", {}, 1, 2, 2_607_522),
        ("eeg2rep", {}, 1, 2, 2_570_802),
    ],
)
def test_published_parameter_counts(name, options, window, n_classes, count):
    assert build(name, options, window, n_classes).size() == count


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("eegnet", 32),
        ("eegconformer", 28),
        ("lcadnet", 65),
        ("timesnet", 6),
        ("eeg2rep", 8),
        ("dicenet", 768),
    ],
)
def test_shortest_window_runs_and_a_shorter_one_is_refused(name, least):
    model = build(name, window=least / 128)
    assert np.isfinite(model.predict_windows(torch.randn(2, 19, least).numpy())).all()
    with pytest.raises(EegadError, match=r"data\.window"):
        build(name, window=(least - 1) / 128)


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("lcadnet", {"channels": STANDARD[:7]}, "data.preprocessing.channels"),
        ("dicenet", {"sfreq": 64.0}, "data.preprocessing.sfreq"),
        ("eeginception", {"options": {"widths": [10]}}, "model.widths"),
        ("medgnn", {"options": {"resolutions": []}}, "model.resolutions"),
    ],
)
def test_impossible_settings_name_their_option(name, change, named):
    with pytest.raises(EegadError, match=named):
        build(name, **change)


def assert_same_with_gradients(fast, plain, module):
    direction, weights = torch.randn_like(plain), list(module.parameters())
    gradients = [torch.autograd.grad((y * direction).sum(), weights) for y in (fast, plain)]
    torch.testing.assert_close(fast, plain)
    torch.testing.assert_close(*gradients)


@pytest.mark.parametrize(("n_times", "length"), [(70, 16), (40, 63), (1100, 8)])
def test_eegnet_filters_equal_convolution_norm_convolution(n_times, length):
    filters = EEGNet(5, n_times, 2, kernel_length=length).double().filters
    nn.init.normal_(filters.spatial, std=0.5)  # norms on both sides of 1
    nn.init.normal_(filters.norm.weight), nn.init.normal_(filters.norm.bias)
    norm = nn.BatchNorm2d(8, 1e-3).double()
    norm.weight, norm.bias = filters.norm.weight, filters.norm.bias
    for training in (True, True, False):
        x = 3 * torch.randn(4, 5, n_times, dtype=torch.double) + 1
        padded = F.pad(x, ((length - 1) // 2, length // 2))[:, None]
        filtered = norm.train(training)(F.conv2d(padded, filters.temporal[:, None]))
        spatial = filters.spatial.renorm(2, 0, 1)[:, None, :, None]
        plain = F.conv2d(filtered, spatial, groups=8)[:, :, 0]
        assert_same_with_gradients(filters.train(training)(x), plain, filters)
    with torch.no_grad():
        torch.testing.assert_close(filters(x), plain)


def test_conformer_kernel_equals_its_two_convolutions():
    both = EEGConformer(5, 40, 2, d_model=8, n_layers=1).double().embedding[0]
    x = torch.randn(2, 5, 40, dtype=torch.double)
    assert_same_with_gradients(both(x), both.spatial(both.temporal(x[:, None]))[:, :, 0], both)


def test_inception_stage_equals_its_layers_in_turn():
    stage = EEGInception(5, 40, 2, widths=[6], dropout=0).double().blocks[0]
    x = torch.randn(3, 5, 40, dtype=torch.double)
    joined = torch.cat([branch(stage.bottleneck(x)) for branch in stage.branches], 1)
    plain = stage.out(stage.pointwise(stage.depthwise(stage.middle(joined))))
    assert_same_with_gradients(stage(x), plain, stage)


def test_timesnet_block_equals_separate_convolutions_at_the_strongest_periods():
    block = TimesNet(3, 50, 2, d_model=4, d_ff=6, top_k=2, n_kernels=4).blocks[0]
    for bias in (p for p in block.parameters() if p.ndim == 1):
        nn.init.normal_(bias)
    waves = sum(torch.sin(2 * torch.pi * cycles * torch.arange(50) / 50) for cycles in (3, 20))
    x = 5 + waves[:, None] + 0.1 * torch.randn(2, 50, 4)
    shares = torch.fft.rfft(x, dim=1).abs().mean(-1)[:, [3, 20]].softmax(-1)
    plain = x
    for share, period in zip(shares.T, (16, 2), strict=True):
        image = F.pad(x.transpose(1, 2), (0, -50 % period)).reshape(2, 4, -1, period)
        image = F.gelu(sum(conv(image) for conv in block.up) / 4)
        image = sum(conv(image) for conv in block.down) / 4
        plain = plain + share[:, None, None] * image.flatten(2)[..., :50].transpose(1, 2)
    torch.testing.assert_close(block(x), plain)
    torch.testing.assert_close(block.eval()(x), plain)  # it remembers the training periods


def test_tcn_does_not_look_ahead():
    blocks, x = TCN(3, 64, 2, d_model=4, d_out=4).blocks, torch.randn(1, 3, 64, requires_grad=True)
    blocks(x)[..., 40].sum().backward()
    assert x.grad.abs().sum((0, 1)).nonzero()[:, 0].tolist() == list(range(41))


def test_medgnn_graph_equals_its_equation():
    graph, x = MedGNN(5, 32, 2, d_model=8, n_layers=1).graphs[0], torch.randn(2, 5, 8)
    a = torch.einsum("bie,bje->bij", graph.sources(x), graph.targets(x)).relu().softmax(-1)
    hops = torch.cat([x.mT, x.mT @ a, x.mT @ a @ a], 1)
    plain = F.conv1d(hops, graph.mix.weight[..., None], graph.mix.bias).relu()
    torch.testing.assert_close(graph(x), plain.mT)


def test_manual_features_match_the_authors_values(shared):
    golden = np.load(shared / "facts/golden/manual_features.npz")
    features = manual_features(golden["x"].astype(np.float64), 128)
    np.testing.assert_allclose(features, golden["features"], rtol=1e-6, atol=1e-6)


def test_standardising_does_not_inflate_features_that_zscoring_made_constant():
    rows = ManualFeatures(128)(np.random.default_rng(0).normal(5, 20, (50, 2, 128)))
    model = ManualFeature(2, 128, 2)
    model.fit(FeatureRows(rows, np.zeros(50), np.zeros(50)), 0)
    spread = model.inputs(torch.from_numpy(rows)).std(0, correction=0)
    constant = [0, 1, 4, 8, 14]  # mean, variance, SD, mean again, total power
    assert spread[:, constant[:4]].max() < 1e-5
    np.testing.assert_allclose(np.delete(spread.numpy(), constant, 1), 1, atol=1e-4)


def test_dice_features_equal_band_shares_and_morlet_coherence():
    x = np.random.default_rng(0).standard_normal((3, 4 * 128))
    x[0] += 30 * np.sin(2 * np.pi * 10 * np.arange(512) / 128)
    ((power, coherence),) = DICEFeatures(128)(x[None])
    assert power.shape == (3, 3, 5)
    np.testing.assert_allclose(power.sum(-1), 1, atol=1e-6)
    assert power[0, :, 2].min() > 0.99

    (tfr,) = tfr_array_morlet(x[None, :, 128:384], 128, [2, 6, 10, 18, 35], [2, 4, 7, 7, 7])
    energy = (np.abs(tfr) ** 2).mean(-1)
    pairs = [
        np.abs((tfr[0] * tfr[j].conj()).mean(-1)) / np.sqrt(energy[0] * energy[j]) for j in (1, 2)
    ]
    np.testing.assert_allclose(coherence[0, 1], np.mean(pairs, 0), atol=1e-6)
