import math
import multiprocessing
import os
import subprocess
import sys

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.testing import assert_close

from eegad.data.augment import keep_mask
from eegad.errors import EegadError
from eegad.models import layers
from eegad.models.layers import compiled, dot_product, dropout, fused
from eegad.models.layers.kernels import products


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def assert_same_function(ours, plain, inputs, **tolerance):
    assert_close(ours, plain, **tolerance)
    weights = torch.randn_like(ours)
    assert_close(*(torch.autograd.grad(y, inputs, weights) for y in (ours, plain)), **tolerance)


@pytest.mark.parametrize("p", [0.1, 0.7])
@pytest.mark.parametrize("draw", [keep_mask, compiled.draw_mask])
def test_masks_drop_at_the_rate_and_independently(draw, p):
    dropped = 1 - draw((100_001, 4), p).double()
    assert_close(dropped.mean(0), torch.full((4,), p).double(), atol=0.006, rtol=0)
    assert_close(torch.corrcoef(dropped.T), torch.eye(4).double(), atol=0.015, rtol=0)


@pytest.mark.parametrize("draw", [keep_mask, compiled.draw_mask])
def test_masks_follow_torchs_seed_and_differ_between_calls(draw):
    first, second = draw((999,), 0.5), draw((999,), 0.5)
    torch.manual_seed(0)
    assert torch.equal(draw((999,), 0.5), first)
    assert not torch.equal(first, second)


@pytest.mark.parametrize("size", [50_000, 2**20 + 1])
def test_dropout_rescales_in_training_only(monkeypatch, size):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    layer, x = layers.Dropout(0.2), torch.ones(size, requires_grad=True)
    y = layer(x)
    assert y.unique().tolist() == [0, 1.25]
    assert y.mean().item() == pytest.approx(1, abs=0.01)
    assert torch.equal(torch.autograd.grad(y.sum(), x)[0], y)
    assert torch.equal(layer.eval()(x), x)


@pytest.mark.parametrize("p", [0.0, 0.3])
@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("spread", [1, 300])
def test_attention_and_its_gradients_follow_the_equation(monkeypatch, p, causal, spread):
    masks = []

    def recorded(shape, p):
        masks.append(keep_mask(shape, p))
        return masks[-1]

    monkeypatch.setattr(dot_product, "keep_mask", recorded)
    monkeypatch.setattr(dot_product, "_BLOCK", 4 * 5 * 7)  # a full block and a shorter one
    q, k, v = (torch.randn(2, 3, n, 4).double().requires_grad_() for n in (5, 7, 7))
    ours = dot_product.attend(q * spread, k, v, p, causal)
    scores = q * spread @ k.mT / 2
    if causal:
        scores = scores.masked_fill(torch.ones(5, 7).triu(1).bool(), -math.inf)
    keep = torch.cat(masks).view(2, 3, 5, 7) if p else 1
    assert_same_function(ours, (scores.softmax(-1) * keep / (1 - p)) @ v, (q, k, v))


@pytest.mark.parametrize("score", [-500, -27, 27, 500])
def test_attention_is_exact_in_float32_for_extreme_scores(score):
    q, k, v = torch.ones(1, 1, 3, 1), score + torch.arange(3.0).view(1, 1, 3, 1) / 4, torch.randn(3)
    ours = dot_product.attend(q, k, v.view_as(k), 0, False)
    assert_close(ours[0, 0, 0, 0], k.flatten().softmax(0) @ v, atol=1e-4, rtol=0)


@pytest.mark.parametrize("p", [0.0, 0.3])
@pytest.mark.parametrize("shift", [0, 15, 100, -100])
@pytest.mark.parametrize("d", [5, 20])
def test_compiled_attention_and_its_gradient_follow_the_equation(p, shift, d):
    qkv = torch.randn(2, 37, 3, 3, d)
    qkv[:, :, 0, :, 0], qkv[:, :, 1, :, 0] = 2.5, shift  # moves every score alike
    q, k, v = qkv.requires_grad_().double().permute(2, 0, 3, 1, 4)
    torch.manual_seed(1)
    keep = compiled.draw_mask((2, 3, 37, 37), p)
    plain = ((q @ k.mT / math.sqrt(d)).softmax(-1) * keep / (1 - p)) @ v
    torch.manual_seed(1)
    ours, tolerance = compiled.Attention.apply(qkv, p), 3e-6 * (1 + abs(shift))
    assert_same_function(ours, plain.transpose(1, 2).float(), qkv, atol=tolerance, rtol=1e-5)


def test_compiled_attention_passes_nan_on():
    qkv = torch.randn(2, 9, 3, 1, 4)
    qkv[0, 3, 1] = math.nan
    nan = compiled.Attention.apply(qkv, 0.0).isnan()
    assert nan[0].all()
    assert not nan[1].any()


def test_last_token_shortcut_is_full_attention_under_the_same_mask(monkeypatch):
    mask = keep_mask((2, 3, 6, 6), 0.4)
    monkeypatch.setattr(dot_product, "keep_mask", lambda *_: mask.flatten(0, 1))
    monkeypatch.setattr(dropout, "keep_mask", lambda *_: mask[:, :, -1])
    attention = layers.SelfAttention(8, 3, 0.4, d_head=5).double()
    x = torch.randn(2, 6, 8).double().requires_grad_()
    assert_same_function(attention.last(x), attention(x)[:, -1], (x, *attention.parameters()))


def test_cross_attention_is_pytorchs():
    ours, stock = layers.CrossAttention(8, 2), nn.MultiheadAttention(8, 2, batch_first=True)
    stock.in_proj_weight, stock.in_proj_bias = ours.qkv.weight, ours.qkv.bias
    stock.out_proj = ours.out
    x, context = torch.randn(2, 3, 8), torch.randn(2, 5, 8)
    assert_same_function(ours(x, context), stock(x, context, context)[0], list(ours.parameters()))


@pytest.mark.parametrize("tokens", [5, 130])
def test_encoder_layer_is_pytorchs(tokens):
    ours = layers.EncoderLayer(8, 2, 12, 0.0)
    stock = nn.TransformerEncoderLayer(8, 2, 12, 0.0, "gelu", batch_first=True)
    stock.self_attn.in_proj_weight, stock.self_attn.in_proj_bias = ours.attention.qkv.parameters()
    stock.self_attn.out_proj = ours.attention.out
    for name in ("linear1", "linear2", "norm1", "norm2"):
        setattr(stock, name, getattr(ours.feed_forward, name))
    ours, stock, x = ours.double(), stock.double(), torch.randn(2, tokens, 8).double()
    assert_same_function(ours(x), stock(x), list(ours.parameters()))


@given(st.integers(1, 20), st.integers(0, 9), st.integers(1, 150), st.booleans(), st.booleans())
def test_tiled_product_is_numpys_and_writes_nowhere_else(height, depth, width, turned, add):
    rng = np.random.default_rng(width)
    a = rng.standard_normal((height, depth), np.float32)
    a, b = np.asfortranarray(a) if turned else a, rng.standard_normal((depth, width), np.float32)
    frame = rng.standard_normal((height + 2, width + 2), np.float32)
    expected = frame.copy()
    expected[1:-1, 1:-1] = a @ b + add * frame[1:-1, 1:-1]
    products.product(a, b, frame[1:-1, 1:-1], add)
    np.testing.assert_allclose(frame, expected, atol=1e-5)


@pytest.mark.skipif(products.COLUMNS == 16, reason="the other tests use AVX2's tiles already")
def test_tiles_for_avx2_give_the_same_product():
    check = (
        "import numpy as np; from eegad.models.layers.kernels.products import COLUMNS, product\n"
        "a, b, out = (np.random.rand(*s).astype('f4') for s in ((13, 9), (9, 37), (13, 37)))\n"
        "product(a, b, out, False); print(COLUMNS, np.allclose(out, a @ b))"
    )
    limits = os.environ | {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    assert subprocess.check_output([sys.executable, "-c", check], env=limits) == b"16 True\n"


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("frozen", [False, True])
def test_compiled_linear_layer_and_its_gradients_are_pytorchs(monkeypatch, threads, frozen):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    layer = layers.Linear(128, 192).requires_grad_(not frozen)
    x = torch.randn(17, 128, 65, requires_grad=True)
    ours, plain = layer(x.mT), F.linear(x.mT, layer.weight, layer.bias)
    assert type(ours.grad_fn).__name__ == "LinearBackward"
    inputs = (x,) if frozen else (x, *layer.parameters())
    assert_same_function(ours, plain, inputs, atol=1e-3, rtol=1e-4)
    with pytest.raises(RuntimeError, match="cannot be multiplied"):
        layer(x)


@pytest.mark.skipif(sys.platform != "linux", reason="only there does eegad predict fork")
def test_a_process_forked_after_a_kernel_has_run_computes_the_same(monkeypatch):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    layer, x = layers.EncoderLayer(128, 8, 128, 0.0), torch.randn(16, 64, 128)
    expected = layer(x)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_close(layer(x), expected)
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_fused_gelu_and_dropout_follow_the_equation(monkeypatch):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    x = torch.linspace(-30, 30, 16 * 9 * 130).view(16, 9, 130).requires_grad_()
    keep = compiled.draw_mask(x.shape, 0.2)
    torch.manual_seed(0)
    ours = fused.dropped_activation(x, nn.GELU(), layers.Dropout(0.2))
    assert_same_function(ours, (F.gelu(x.double()) * keep / 0.8).float(), x, atol=3e-6, rtol=1e-6)
    assert fused.dropped_activation(x * math.nan, nn.GELU(), layers.Dropout(0.2)).isnan().all()


@pytest.mark.parametrize("threads", [1, 5])
def test_fused_sum_dropout_and_norm_follow_the_equation(monkeypatch, threads):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    keep, norm = compiled.draw_mask((16, 9, 130), 0.2), nn.LayerNorm(130)
    x, update = (torch.randn(16, 9, 130).add(3).requires_grad_() for _ in range(2))
    for weight in norm.parameters():
        nn.init.normal_(weight)
    torch.manual_seed(0)
    ours = fused.add_and_norm(x, update, layers.Dropout(0.2), norm)
    plain = norm(x + update * keep / 0.8)
    assert_same_function(ours, plain, (x, update, *norm.parameters()), atol=1e-4, rtol=1e-5)


def test_sinusoids_alternate_sine_and_cosine_at_an_odd_width():
    angles = [3, 3, 3 / 10000**0.4, 3 / 10000**0.4, 3 / 10000**0.8]
    expected = [(math.cos if i % 2 else math.sin)(angle) for i, angle in enumerate(angles)]
    assert_close(layers.sinusoidal(4, 5)[3], torch.tensor(expected))


def test_heads_must_divide_the_width():
    with pytest.raises(EegadError, match="n_heads=3"):
        layers.SelfAttention(8, 3)
