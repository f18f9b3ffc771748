"""The whole training step as one graph. The tests trace it as the GPU's compiler would, and run
the traced graph with PyTorch's own operations."""

from collections import Counter
from copy import deepcopy
from functools import partial

import pytest
import torch
from jobs import run, weights
from scipy.stats import chi2_contingency
from torch._dynamo.testing import CompileCounterWithBackend

from eegad.data.augment import AugmentationBank
from eegad.data.batch import Batch
from eegad.doctor.finding import Status
from eegad.doctor.training import graph_against_eager
from eegad.models import LEAD, ADformer, MTDNet
from eegad.training import trainer as runner
from eegad.training.trainer import capture_step

SMALL = {"n_layers": 2, "d_model": 8, "d_ff": 8, "n_heads": 2}
MODELS = {
    "adformer": partial(ADformer, patch_lengths=[8, 16], channel_counts=[4], **SMALL),
    "lead": partial(LEAD, **SMALL),
    "mtdnet": partial(MTDNet, n_features=4),
}


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch._dynamo.reset()
    torch.manual_seed(0)


def batch_of(size):
    y = torch.arange(size) % 2
    return Batch(20 * torch.randn(size, 19, 32), y, y.clone(), y.clone(), torch.arange(size))


@pytest.mark.parametrize("name", MODELS)
def test_a_hundred_steps_and_a_short_one_are_one_graph(name):
    model, counter = MODELS[name](19, 32, 2).train(), CompileCounterWithBackend("eager")
    step = capture_step(model, backend=counter, fullgraph=True)
    optimizer = torch.optim.AdamW(model.parameters())
    for size in [*[20] * 100, 3]:
        optimizer.zero_grad()
        step(batch_of(size)).backward()
        optimizer.step()
    assert counter.frame_count == 1


@pytest.mark.parametrize("name", MODELS)
def test_the_graph_has_the_gradients_of_eager_mode(name):
    certain = (
        {"augmentations": []} if name == "mtdnet" else {"augmentations": ["flip1"], "dropout": 0}
    )
    eager, batch = MODELS[name](19, 32, 2, **certain).train(), batch_of(6)
    traced = deepcopy(eager)
    eager.batch_loss(batch).backward()
    capture_step(traced, backend="aot_eager", fullgraph=True)(batch).backward()
    for one, other in zip(eager.parameters(), traced.parameters(), strict=True):
        torch.testing.assert_close(other.grad, one.grad, atol=1e-4, rtol=1e-3)


def test_augmentations_are_drawn_as_often_and_as_strongly_in_the_graph():
    x = 1 + torch.rand(4, 20, 40)

    def kind(out):
        zero = out == 0
        if zero.all(-1).any():
            return "channel", int(zero.all(-1).sum())
        if zero.all(1).any():
            return "mask", int(zero.all(1).sum())
        if zero.any():
            return "drop", round(float(zero.float().mean()), 1), round(float((out / x).max()), 3)
        if torch.equal(out, x) or torch.equal(out, x.flip(-1)):
            return "flip", torch.equal(out, x)
        lost = torch.fft.rfft(out).abs() < 1e-4
        if lost.any():
            return "frequency", round(float(lost.float().mean()), 1)
        return "jitter", round(float((out - x).std()), 1)

    bank = AugmentationBank().train()
    traced = torch.compile(bank, backend="aot_eager", fullgraph=True)
    eager, graphed = (Counter(kind(draw(x)) for _ in range(600)) for draw in (bank, traced))
    assert eager.keys() == graphed.keys() and len(eager) == 7
    assert chi2_contingency([[count[k] for k in eager] for count in (eager, graphed)]).pvalue > 0.01


def test_a_job_with_the_graph_trains_the_weights_of_one_without(tmp_path, monkeypatch):
    counter = CompileCounterWithBackend("eager")
    monkeypatch.setattr(runner, "capture_step", partial(capture_step, backend=counter))
    exact = ["model.dropout=0", "model.augmentations=[]", "optim.optimizer=sgd"]
    run(tmp_path / "eager", *exact)
    run(tmp_path / "graph", *exact, "trainer.compile=graph")
    assert counter.frame_count == 1
    one, other = (weights(tmp_path / name / "model.ckpt") for name in ("eager", "graph"))
    torch.testing.assert_close(one, other, atol=1e-5, rtol=0)


def test_each_job_compiles_all_of_its_variants_and_leaves_none(tmp_path, monkeypatch):
    counter = CompileCounterWithBackend("eager")

    def layer(x):
        return x + 1

    def twelve_variants(module):
        compiled = torch.compile(layer, backend=counter, dynamic=False)
        for length in range(2, 14):
            compiled(torch.ones(length))

    monkeypatch.setattr(runner, "compile_layers", twelve_variants)
    for job in (1, 2):
        run(tmp_path / str(job), "trainer.compile=true", "trainer.max_epochs=1")
        assert counter.frame_count == 12 * job


def test_doctor_times_the_graph_and_notices_one_that_is_wrong():
    def doubling(module, _):
        return lambda *inputs: [2 * output for output in module(*inputs)]

    check = partial(graph_against_eager, "cpu", 4, SMALL | {"n_layers": 1})
    assert "ms in eager mode, and agrees" in check(backend="eager").detail
    assert check(backend=doubling).status == Status.FAILED


@pytest.mark.gpu
def test_cuda_graphs_agree_with_eager_mode_and_train_a_job(tmp_path):
    assert graph_against_eager("cuda:0", sizes=SMALL).status == Status.OK
    assert run(tmp_path, "trainer=gpu", "trainer.compile=graph")
