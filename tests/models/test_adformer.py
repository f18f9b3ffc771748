import math

import pytest
import torch
import torch.nn.functional as F
from torch.testing import assert_close

from eegad.bench.networks import Stock
from eegad.errors import EegadError
from eegad.models import LEAD, ADformer, adformer
from eegad.models.layers import compiled, sinusoidal

TINY = {"d_model": 8, "d_ff": 12, "n_heads": 2, "n_layers": 3}
TINY |= {"patch_lengths": [4, 7], "channel_counts": [2, 5]}
VARIANTS = [
    {},
    {"router": "last_token"},
    {"inter_attention": False},
    {"patch_lengths": []},
    {"channel_counts": []},
    {"patch_lengths": [4], "gating": True},
]


def tiny(kind=ADformer, **options):
    torch.manual_seed(0)
    return kind(3, 20, 2, **TINY | options)


def plain_attention(attention, z):
    q, k, v = F.linear(z, attention.qkv.weight, attention.qkv.bias).chunk(3, -1)
    heads = zip(q.chunk(2, -1), k.chunk(2, -1), v.chunk(2, -1), strict=True)
    mixed = [(q @ k.T / math.sqrt(4)).softmax(-1) @ v for q, k, v in heads]
    return F.linear(torch.cat(mixed, -1), attention.out.weight, attention.out.bias)


def plain_patches(embedding, x, explicit):
    length, positions = embedding.length, sinusoidal(30, 8)
    padding = x.new_zeros(3, -20 % length) if explicit else x[:, -1:].repeat(1, length)
    kernel = embedding.project.weight.view(8, 3, length)
    tokens = F.conv1d(torch.cat([x, padding], 1), kernel, stride=length).T
    tokens = tokens + positions[: len(tokens)] + embedding.granularity
    router = positions[len(tokens)] + embedding.granularity
    return torch.vstack([tokens, router]) if explicit else tokens


def plain_channels(embedding, x, explicit):
    x, mix = x + sinusoidal(3, 20), embedding.mix.weight
    mixed = mix.squeeze(-1) @ x if explicit else F.conv1d(x, mix, padding=1)
    tokens = mixed @ embedding.project.weight.T + embedding.project.bias + embedding.granularity
    return torch.vstack([tokens, embedding.granularity]) if explicit else tokens


def plain_layer(layer, groups, inter_attention):
    attended = [plain_attention(*pair) for pair in zip(layer.intra, groups, strict=True)]
    if inter_attention and len(groups) > 1:
        routers = plain_attention(layer.inter, torch.stack([a[-1] for a in attended]))
        attended = [torch.vstack([a[:-1], u]) for a, u in zip(attended, routers, strict=True)]
    block = layer.feed_forward
    groups = [block.norm1(z + a) for z, a in zip(groups, attended, strict=True)]
    return [block.norm2(z + block.linear2(F.gelu(block.linear1(z)))) for z in groups]


def plain_logits(model, x, router="explicit", inter_attention=True, gating=False, **options):
    """One window through the paper's equations, with every token computed in every layer."""
    routers = []
    for branch, embed in (("temporal", plain_patches), ("spatial", plain_channels)):
        if branch in model.embeddings:
            groups = [embed(e, x, router == "explicit") for e in model.embeddings[branch]]
            for level in model.layers:
                groups = plain_layer(level[branch], groups, inter_attention)
            routers += [z[-1] for z in groups]
    if options.get("final_norm"):
        routers = [F.layer_norm(u, [8], model.norm.weight, model.norm.bias) for u in routers]
    if gating:
        shares = model.gate.logits.softmax(0)
        routers = [len(routers) * share * u for share, u in zip(shares, routers, strict=True)]
    return model.head(F.gelu(torch.cat(routers)))


@pytest.mark.parametrize(
    ("kind", "options"),
    [(ADformer, v) for v in VARIANTS] + [(LEAD, {"router": "last_token", "final_norm": True})],
)
def test_logits_and_every_gradient_follow_the_equations(kind, options):
    model = tiny(kind, dropout=0.0, augmentations=[], **options).double()
    weights, x = list(model.parameters()), torch.randn(2, 3, 20).double()
    for weight in weights:
        weight.data += 0.1 * torch.randn_like(weight)
    ours, plain = model(x), torch.stack([plain_logits(model, window, **options) for window in x])
    assert_close(ours, plain)
    # `grad` refuses a weight that the output does not use, as DDP does.
    assert_close(*(torch.autograd.grad(y.square().sum(), weights) for y in (ours, plain)))


@pytest.mark.parametrize(
    ("n_classes", "lengths", "counts", "n_layers", "expected"),
    [
        (2, [2], [19], 6, 1_612_989),
        (2, [4, 8], [38, 76], 12, 6_420_068),
        (2, [4, 8, 16], [38, 76, 152], 12, 8_070_076),
        (3, [8, 8, 8, 16, 16, 16], [76, 76, 76], 6, 5_398_599),
        (3, [4, 8], [38, 76], 6, 3_245_669),
        (5, [4, 8, 16], [38], 6, 2_868_475),
        (3, [8, 8, 8], [76, 76, 76], 12, 8_058_951),
        (2, [4], [76], 12, 3_210_862),
    ],
)
def test_last_token_form_has_the_authors_size(n_classes, lengths, counts, n_layers, expected):
    model = ADformer(19, 128, n_classes, lengths, counts, n_layers, router="last_token")
    assert sum(weight.numel() for weight in model.parameters()) == expected


def test_lead_has_the_authors_size_and_representation():
    model = LEAD(19, 128, 2)
    assert sum(weight.numel() for weight in model.parameters()) == 3_211_118
    assert model.encode(torch.randn(2, 19, 128)).shape == (2, 256)


@pytest.mark.parametrize("kind", [ADformer, LEAD])
def test_stock_reference_computes_the_same_logits(kind):
    model, x = tiny(kind, patch_lengths=[4], channel_counts=[5]).eval(), torch.randn(4, 3, 20)
    assert_close(Stock(model).eval()(x), model(x))


@pytest.mark.long
def test_full_width_routes_give_the_stock_layers_logits_and_gradients(monkeypatch):
    monkeypatch.setattr(compiled, "_MEASURED", True)
    torch.manual_seed(0)
    model = ADformer(19, 128, 2, [4], [19], 2, dropout=0.0, augmentations=[])
    x = torch.randn(16, 19, 128, requires_grad=True)
    ours, stock = model(x), Stock(model)(x)
    assert_close(ours, stock)
    gradients = (torch.autograd.grad(y.square().sum(), x) for y in (ours, stock))
    assert_close(*gradients, atol=1e-6, rtol=1e-4)


def test_inference_in_pieces_equals_inference_at_once(monkeypatch):
    model, x = tiny().eval(), torch.randn(7, 3, 20)
    whole = model(x)
    monkeypatch.setattr(adformer, "_CACHED_VALUES", 100 / torch.get_num_threads())
    assert len(model._pieces(x)) > 1
    assert_close(model(x), whole)


def test_each_granularity_gets_its_own_view_of_the_signal():
    model, views = tiny(patch_lengths=[4, 4], augmentations=["jitter"]), []
    for embedding in (*model.embeddings["temporal"], *model.embeddings["spatial"]):
        embedding.register_forward_pre_hook(lambda _, inputs: views.append(inputs[0]))
    model(torch.zeros(50, 3, 20))
    assert len({view.sum().item() for view in views}) == 4
    assert [view.std().item() for view in views] == pytest.approx([0.1] * 4, rel=0.1)


def test_training_passes_repeat_with_the_seed_only():
    model, x, passes = tiny(), torch.randn(4, 3, 20), []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        passes.append(model(x))
    assert torch.equal(passes[0], passes[1])
    assert not torch.equal(passes[0], passes[2])


def test_stages_hold_each_weight_once_and_both_branches_at_each_depth():
    model = tiny(LEAD)
    stages = model.stages()
    assert stages[:4] == [model.embeddings, *model.layers]
    assert all(list(stage) == ["temporal", "spatial"] for stage in stages[:4])
    assert stages[-1] is model.head
    assert [id(p) for s in stages for p in s.parameters()] == list(map(id, model.parameters()))


def test_gate_reports_a_share_for_each_granularity():
    model = tiny(patch_lengths=[4, 4], channel_counts=[5], gating=True)
    model.gate.logits.data = torch.tensor([1.0, 2.0, 5.0]).log()
    expected = {"gate/patch_4": 1 / 8, "gate/patch_4_2": 2 / 8, "gate/channels_5": 5 / 8}
    assert model.summary() == pytest.approx(expected)
    assert tiny().summary() == {}


@pytest.mark.parametrize("kind", [ADformer, LEAD])
def test_saved_arguments_rebuild_the_model(kind):
    model, x = tiny(kind, gating=True).eval(), torch.randn(2, 3, 20)
    rebuilt = kind(**model.hparams).eval()
    rebuilt.load_state_dict(model.state_dict())
    assert torch.equal(rebuilt(x), model(x))


@pytest.mark.parametrize("options", VARIANTS[:2])
def test_bf16_autocast_stays_close_and_trains(options):
    model, x = tiny(**options), torch.randn(4, 3, 20)
    exact = model.eval()(x)
    with torch.autocast("cpu", torch.bfloat16):
        assert_close(model(x).float(), exact, atol=0.05, rtol=0)
        loss = model.train()(x).float().square().sum()
    assert all(g.isfinite().all() for g in torch.autograd.grad(loss, list(model.parameters())))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patch_lengths": [], "channel_counts": []}, "no branch is left"),
        ({"patch_lengths": [21]}, "only 20 samples"),
        ({"patch_lengths": 4}, "model.patch_lengths=4"),
        ({"channel_counts": [0]}, "model.channel_counts"),
        ({"n_layers": 0}, "model.n_layers=0"),
        ({"router": "first"}, "model.router=first"),
        ({"dropout": 1.0}, "model.dropout=1.0"),
        ({"gating": "no"}, "model.gating=no"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(EegadError, match=message):
        tiny(**options)
