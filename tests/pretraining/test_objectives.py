"""The self-supervised baselines, against their equations."""

from copy import deepcopy

import pytest
import torch
import torch.nn.functional as F

from eegad.entry import compose
from eegad.errors import EegadError
from eegad.preprocessing.names import STANDARD
from eegad.pretraining.eeg2rep import choose_tokens, collapse_penalty
from eegad.pretraining.ts2vec import hierarchical_loss
from eegad.training.components import build, build_model

SMALL = ["model.d_model=16", "model.d_ff=16", "model.n_heads=2", "model.n_layers=1"]
NAMES = ["ts2vec", "biot", "eeg2rep"]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def objective(name, *overrides):
    cfg = compose("pretrain", [f"objective={name}", *overrides])
    return build("objective", cfg["objective"], build_model(cfg, list(STANDARD), 128.0, 2))


def small(name, *overrides):
    return objective(name, f"model={name}", "data.window=0.25", *SMALL, *overrides)


def plain_level(a, b):
    """Each token picks its twin among the windows at its step, and among its window's steps."""
    terms = []
    for own, other in ((a, b), (b, a)):
        for i in range(a.shape[0]):
            for t in range(a.shape[1]):
                windows = [*other[:, t], *own[:i, t], *own[i + 1 :, t]]
                steps = [*other[i], *own[i, :t], *own[i, t + 1 :]]
                for rivals in (windows, steps):
                    total = sum((own[i, t] @ rival).exp() for rival in rivals)
                    terms.append(-((own[i, t] @ other[i, t]).exp() / total).log())
    return sum(terms) / len(terms)


@pytest.mark.parametrize(("levels", "used"), [(None, 3), (1, 1), (2, 2), (9, 3)])
def test_ts2vec_loss_equals_its_equation(levels, used):
    a, b = torch.randn(2, 3, 5, 4, dtype=torch.double)
    pyramid = [[z, F.max_pool1d(z.mT, 2).mT, z[:, :4].amax(1, keepdim=True)] for z in (a, b)]
    expected = sum(map(plain_level, pyramid[0][:used], pyramid[1][:used])) / used
    torch.testing.assert_close(hierarchical_loss(a, b, levels), expected)


def test_biot_loss_is_symmetric_cross_entropy_against_the_prediction():
    biot, x = small("biot").eval(), torch.randn(5, 19, 32)
    z = biot.projection(biot.encoder.encode(x))
    scores = F.cosine_similarity(z[:, None], biot.predictor(z)[None], -1) / 0.1
    expected = sum(F.cross_entropy(s, torch.arange(5)) for s in (scores, scores.T)) / 2
    torch.testing.assert_close(biot.loss(x, torch.zeros(5)), expected)


def test_biot_has_the_published_size():
    sizes = ["model.n_layers=20", "model.n_heads=12", "model.d_head=10"]
    biot = objective("biot", "model=biot", *sizes)
    assert sum(weight.numel() for weight in biot.parameters()) == 4_159_264


def test_collapse_penalty_equals_its_equation():
    z = torch.randn(9, 4, dtype=torch.double) * torch.tensor([0.1, 0.5, 1, 3])
    covariance = torch.cov(z.T)
    between = sum(covariance[i, j] ** 2 for i in range(4) for j in range(4) if i != j)
    expected = (1 - (z.var(0) + 1e-4).sqrt()).relu().mean() + between / 4
    torch.testing.assert_close(collapse_penalty(z), expected)


def test_eeg2rep_sees_two_runs_and_predicts_the_rest():
    sizes = set()
    for _ in range(100):
        visible, hidden = choose_tokens(64)
        assert sorted([*visible.tolist(), *hidden.tolist()]) == list(range(64))
        gaps = int((visible.diff() > 1).sum())
        assert gaps == 0 or (gaps == 1 and len(visible) == 32)
        sizes.add(len(visible))
    assert min(sizes) >= 16 and max(sizes) == 32 and len(sizes) > 2


def test_eeg2rep_scores_hidden_tokens_against_the_whole_window():
    eeg2rep, x = small("eeg2rep").eval(), torch.randn(5, 19, 32)
    with torch.random.fork_rng(devices=[]):
        visible, hidden = choose_tokens(16)
    tokens, transformer = eeg2rep.encoder.embedding(x), eeg2rep.encoder.encoder
    predicted = eeg2rep.decoder(hidden, transformer(tokens[:, visible]))
    error = (predicted - transformer(tokens)[:, hidden]).square().mean()
    expected = error + collapse_penalty(predicted.mean(1))
    torch.testing.assert_close(eeg2rep.loss(x, torch.zeros(5)), expected)


def test_eeg2rep_target_trails_the_encoder():
    eeg2rep = small("eeg2rep", "objective.momentum=0.9")
    before = deepcopy(eeg2rep.target)
    for weight in eeg2rep.encoder.parameters():
        weight.data += 1
    eeg2rep.on_train_batch_end(None, None, 0)
    for new, old in zip(eeg2rep.target.parameters(), before.parameters(), strict=True):
        torch.testing.assert_close(new, old + 0.1)


@pytest.mark.parametrize("name", NAMES)
def test_loss_falls_and_reaches_every_trained_weight(name):
    model, x, losses = small(name), torch.randn(8, 19, 32), []
    trained = [weight for weight in model.parameters() if weight.requires_grad]
    with torch.autocast("cpu", torch.bfloat16):
        loss = model.loss(x, torch.arange(8))
    assert all(gradient.isfinite().all() for gradient in torch.autograd.grad(loss, trained))
    optimizer = torch.optim.Adam(trained, 1e-2)
    for _ in range(12):
        optimizer.zero_grad()
        torch.manual_seed(1)  # the same views and masks at every step
        (loss := model.loss(x, torch.arange(8))).backward()
        optimizer.step()
        losses.append(loss.item())
    assert losses[-1] < 0.8 * losses[0]


@pytest.mark.parametrize("name", ["ts2vec", "eeg2rep"])
def test_an_encoder_without_time_tokens_is_refused(name):
    with pytest.raises(EegadError, match=f"model={name}"):
        objective(name, "model=eegnet")
