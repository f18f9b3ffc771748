"""DTCA-Net's features and network."""

import numpy as np
import pytest
import torch
from torch import nn

from eegad.bench.preprocessing import histogram_pte, measure_dpte
from eegad.data.batch import FeatureRows
from eegad.data.feature_rows import smote
from eegad.errors import EegadError
from eegad.features import dtca
from eegad.features.dtca import (
    DTCAFeatures,
    band_dpte,
    band_signals,
    binned_phases,
    differential_entropy,
    directed,
    pte,
    windowed_pte,
)
from eegad.models import DTCANet

MINUTE = 15360


@pytest.fixture(scope="module")
def golden(shared):
    return dict(np.load(shared / "facts/golden/dtca_features.npz"))


def close(actual, expected, atol=1e-8):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def test_every_step_matches_the_authors_values(golden):
    bands = band_signals(golden["x_uv"], 256)
    phases = [binned_phases(band) for band in bands]
    close(bands[..., :256], golden["band_signal_head"])
    close([p.bins[:, :256] for p in phases], golden["phase_bin_head"])
    close([p.delay for p in phases], golden["delay"])
    close([p.width for p in phases], golden["bin_width"])
    close(np.stack([windowed_pte(p, 256) for p in phases], 1), golden["pte"])
    close(band_dpte(bands, 256), golden["dpte_directed"])
    close(differential_entropy(bands).T, golden["de"])


@pytest.mark.parametrize("form", ["directed", "mirrored"])
def test_picks_are_cut_from_the_values_of_all_channels(golden, form):
    picks = [3, 0, 2]
    (row,) = DTCAFeatures(256, tuple(picks), form == "mirrored")(golden["x_uv"][None])
    expected = golden[f"dpte_{form}"][:, :, picks][..., picks], golden["de"][picks]
    close(row, np.concatenate([part.ravel() for part in expected]), 1e-6)


@pytest.mark.parametrize(("n_bins", "delay"), [(2, 1), (26, 7), (70, 40)])
def test_pte_equals_plain_histograms(n_bins, delay):
    bins = np.random.default_rng(0).integers(0, n_bins, (3, 500), np.uint8)
    close(pte(bins, delay), histogram_pte(bins, delay))


def test_information_flows_from_a_signal_to_its_delayed_copy():
    source = np.random.default_rng(0).integers(0, 4, 4000, np.uint8)
    flow = pte(np.stack([source, np.roll(source, 3)]), 3)
    assert flow[0, 1] == pytest.approx(2, abs=0.02)  # bits in one of four symbols
    assert directed(flow)[0, 1] > 0.98


@pytest.mark.parametrize("sfreq", [128, 256, 512])
def test_a_rhythm_lands_in_its_band(sfreq):
    rhythms = np.sin(2 * np.pi * np.outer([2, 6, 11, 22, 45], np.arange(10 * sfreq) / sfreq))
    assert band_signals(rhythms, sfreq).var(-1).argmax(0).tolist() == [0, 1, 2, 3, 4]


def test_flat_channels_have_no_direction():
    (row,) = DTCAFeatures(256, (0, 1))(np.zeros((1, 2, 2560)))
    assert row[:20].tolist() == [0, 0.5, 0.5, 0] * 5
    assert np.isfinite(row).all()


def test_pte_compiles_where_no_cache_can_be_written(monkeypatch):
    import numba

    def njit(cache=False, **_):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return lambda function: function

    monkeypatch.setattr(numba, "njit", njit)
    assert dtca._compiled_count_sums.__wrapped__() is dtca._count_sums


def test_benchmark_times_both_forms():
    (result,) = measure_dpte(quick=True)
    assert result.ratio > 1


@pytest.mark.parametrize(
    ("branches", "count", "head_inputs"),
    [("both", 738_696, 1408), ("pte", 660_070, 1408), ("de", 13_860, 768)],
)
def test_published_sizes(branches, count, head_inputs):
    model = DTCANet(19, MINUTE, 2, branches=branches)
    assert (model.size(), model.head[-1].in_features) == (count, head_inputs)
    assert model(torch.rand(3, 2010)).shape == (3, 2)


def test_dpte_tokens_query_the_entropy_tokens_with_a_residual():
    model, x = DTCANet(19, MINUTE, 2).eval(), torch.rand(2, 2010)
    stock, own = nn.MultiheadAttention(128, 8, batch_first=True), model.fusion.attention
    stock.in_proj_weight, stock.in_proj_bias, stock.out_proj = own.qkv.weight, own.qkv.bias, own.out
    queries = model.pte(x[:, :1980].view(2, 11, 180) + model.positions)
    context = model.de(x[:, 1980:].view(2, 6, 5))
    fused = nn.LayerNorm(128)(queries + stock(queries, context, context)[0])
    torch.testing.assert_close(model(x), model.head(fused))


def test_picks_are_found_under_old_and_new_names():
    model = DTCANet(3, MINUTE, 2, picks=["t4", "O1"], channel_names=["O1", "Cz", "T8"])
    assert model.features().picks == (2, 0)
    assert DTCANet(19, MINUTE, 2).features().picks == (17, 18, 11, 7, 2, 6)
    assert DTCANet(6, MINUTE, 2).features().picks == (0, 1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"n_times": 2000}, "data.window=10"),
        ({"sfreq": 200}, "data.preprocessing.sfreq=256"),
        ({"picks": ["O1", "Oz"]}, "model.picks names Oz"),
        ({"picks": ["T3", "T7"]}, "different channels"),
        ({"picks": "O1"}, "model.picks"),
        ({"branches": "none"}, "model.branches"),
        ({"cross_heads": 7}, "model.cross_heads"),
    ],
)
def test_impossible_settings_name_their_option(change, named):
    with pytest.raises(EegadError, match=named):
        DTCANet(**{"n_channels": 19, "n_times": MINUTE, "n_classes": 2} | change)


def examples(counts, width):
    y = np.repeat(np.arange(len(counts)), counts)
    x = np.random.default_rng(0).normal(10 * y[:, None], 1, (len(y), width)).astype(np.float32)
    return FeatureRows(x, y, np.arange(len(y)))


@pytest.mark.parametrize("counts", [(12, 7), (2, 9), (5, 1, 3), (4, 4)])
def test_smote_fills_each_class_from_its_own_rows(counts):
    train = examples(counts, 3)
    rows, real = smote(train, 0), sum(counts)
    assert set(np.bincount(rows.y)) == {max(counts)}
    np.testing.assert_array_equal(rows.x[:real], train.x)
    assert rows.person.tolist() == [*range(real), *[-1] * (len(rows.y) - real)]
    for row, label in zip(rows.x[real:], rows.y[real:], strict=True):
        own = train.x[train.y == label]
        assert (own.min(0) - 1e-5 <= row).all() and (row <= own.max(0) + 1e-5).all()


def test_scaler_spans_the_training_rows_and_does_not_clip():
    model, train = DTCANet(19, MINUTE, 2, d_ff=8), examples((9, 4), 2010)
    train.x[:, 0] = 0  # as on dPTE's diagonal
    rows = torch.from_numpy(model.fit(train, 0).x)
    scaled = model.inputs(rows)
    assert len(rows) == 18
    close(scaled.amin(0), 0, 1e-6)
    close(scaled.amax(0), [0] + [1] * 2009, 1e-6)
    assert model.inputs(rows + 100).min() > 1
