"""The networks' speed, each against a plain implementation of the same computation.

ADformer and LEAD run against PyTorch's stock transformer layers, EEGNet against braindecode's, and
a captured graph against eager mode.
"""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor, nn
from torch.utils.flop_counter import FlopCounterMode

from eegad.bench.measurement import Measurement, seconds_each
from eegad.data.batch import Batch
from eegad.errors import EegadError
from eegad.models.adformer import ADformer, GranularTransformer
from eegad.models.base import Classifier
from eegad.models.baselines.eegnet import EEGNet
from eegad.models.braindecode_import import import_braindecode
from eegad.models.layers.granular import GranularLayer
from eegad.models.lead import LEAD
from eegad.testing.contract import rhythms
from eegad.training.trainer import capture_step

log = logging.getLogger(__name__)


_SHAPE = 19, 128  # channels, samples
# Our name of each weight and bias, by PyTorch's.
_WEIGHT_NAMES = {
    "self_attn.in_proj_": "intra.0.qkv.",
    "self_attn.out_proj.": "intra.0.out.",
    **{f"{name}.": f"feed_forward.{name}." for name in ("linear1", "linear2", "norm1", "norm2")},
}
_AVX2_LIMITS = {
    "ATEN_CPU_CAPABILITY": "avx2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "NUMBA_CPU_NAME": "x86-64-v3",
    "NUMBA_CPU_FEATURES": "",
    "CUDA_VISIBLE_DEVICES": "",
}


def measure(quick: bool) -> list[Measurement]:
    """A training step and inference in float32; on a GPU if there is one, and then in bf16 too."""
    return list(_each_against_stock(quick))


def measure_avx2(quick: bool) -> list[Measurement]:
    """ADformer's training step on an AVX-512 CPU, with every library held to AVX2. It runs in a
    process of its own, since the libraries read their limits when they are loaded."""
    if torch.backends.cpu.get_cpu_capability() != "AVX512":
        return []
    command = [sys.executable, "-m", __name__, *["quick"] * quick]
    printed = subprocess.run(
        command, env=os.environ | _AVX2_LIMITS, stdout=subprocess.PIPE, check=True
    )
    return [Measurement(**json.loads(printed.stdout))]


def _each_against_stock(quick: bool) -> Iterator[Measurement]:
    torch.manual_seed(0)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    models = {
        "ADformer": ADformer(*_SHAPE, 2, [2], [19], 2 if quick else 6, router="last_token"),
        "LEAD": LEAD(*_SHAPE, 2, n_layers=2 if quick else 12),
    }
    x = torch.randn(8 if quick else 128, *_SHAPE, device=device)
    rounds = 1 if quick else 20 if x.is_cuda else 9
    return (
        _against_stock(f"{name} {kind}", model.to(device), task, x, bf16, rounds)
        for name, model in models.items()
        for bf16 in ((False, True) if x.is_cuda else (False,))
        for kind, task in (("training step", training_step), ("inference", inference))
    )


def training_step(model: nn.Module, x: Tensor, bf16: bool = False) -> Callable[[], object]:
    """Forward, backward, clipping and AdamW."""
    optimizer = torch.optim.AdamW(model.train().parameters(), lr=1e-4, fused=True)
    y = torch.arange(len(x), device=x.device) % 2

    def step() -> None:
        optimizer.zero_grad()
        with torch.autocast(x.device.type, torch.bfloat16, enabled=bf16):
            loss = F.cross_entropy(model(x), y)
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 4.0)
        optimizer.step()

    return step


def inference(model: nn.Module, x: Tensor, bf16: bool = False) -> Callable[[], object]:
    model.eval()

    def step() -> None:
        with torch.inference_mode(), torch.autocast(x.device.type, torch.bfloat16, enabled=bf16):
            model(x)

    return step


def _against_stock(
    name: str,
    model: GranularTransformer,
    task: Callable[[nn.Module, Tensor, bool], Callable[[], object]],
    x: Tensor,
    bf16: bool,
    rounds: int,
) -> Measurement:
    flops = _flops(task(model, x[:2], False)) / 2 * len(x)
    side = 4096 if x.is_cuda else 8 * len(x)
    square = torch.randn(side, side, device=x.device).to(torch.bfloat16 if bf16 else torch.float32)
    tasks = task(model, x, bf16), task(Stock(model), x, bf16), lambda: square @ square
    ours, stock, product = seconds_each(*tasks, rounds=rounds)
    rate = 2 * side**3 / product
    note = (
        f"{len(model.layers)} layers, batch {len(x)}, {'bf16' if bf16 else 'fp32'}, against stock "
        f"layers; {flops / ours / rate:.0%} of the matmul rate of {rate / 1e9:.0f} GFLOP/s"
    )
    return Measurement(name, len(x) / ours, len(x) / stock, "windows/s", note)


def _flops(task: Callable[[], object]) -> int:
    """The operations in the matrix products that `task` really does."""

    def in_place(_: object, a: torch.Size, b: torch.Size, **__: object) -> int:
        return 2 * a.numel() * b[-1]

    with FlopCounterMode(display=False, custom_mapping={torch.ops.aten.baddbmm_: in_place}) as mode:
        task()
    return mode.get_total_flops()


class Stock(nn.Module):
    """A copy of `model`, which has one granularity per branch, with stock layers and its weights.

    The augmentation and the embeddings stay the model's own.
    """

    def __init__(self, model: GranularTransformer) -> None:
        super().__init__()
        self.augment = model.augment
        self.embeddings = deepcopy(nn.ModuleList(e for (e,) in model.embeddings.values()))
        self.stacks = nn.ModuleList(
            nn.Sequential(*(_stock_layer(layer[branch]) for layer in model.layers))
            for branch in model.embeddings
        )
        self.norm, self.head = deepcopy(model.norm), deepcopy(model.head)
        self.dropout = nn.Dropout(model.dropout.p)

    def forward(self, x: Tensor) -> Tensor:
        branches = zip(self.embeddings, self.stacks, strict=True)
        routers = torch.stack(
            [stack(embed(self.augment(x)))[:, -1] for embed, stack in branches], 1
        )
        return self.head(self.dropout(F.gelu(self.norm(routers))).flatten(1))


def _stock_layer(ours: GranularLayer) -> nn.Module:
    d_ff, d_model = ours.feed_forward.linear1.weight.shape
    sizes = d_model, ours.intra[0].n_heads, d_ff, ours.feed_forward.dropout.p
    layer = nn.TransformerEncoderLayer(*sizes, activation="gelu", batch_first=True)
    state = ours.state_dict()
    layer.load_state_dict(
        {a + kind: state[b + kind] for a, b in _WEIGHT_NAMES.items() for kind in ("weight", "bias")}
    )
    return layer


def measure_braindecode(quick: bool) -> list[Measurement]:
    """EEGNet's training step and inference, on a GPU if there is one. It is the one baseline that
    braindecode has in the same form."""
    try:
        theirs = import_braindecode().EEGNet(n_chans=19, n_times=128, n_outputs=2)
    except EegadError as error:
        log.warning("EEGNet is not compared with braindecode's: %s", error)
        return []
    device = "cuda" if torch.cuda.is_available() else "cpu"
    models = EEGNet(19, 128, 2).to(device), theirs.to(device)
    batch, rounds = (32, 3) if quick else (128, 15)
    x = torch.randn(batch, 19, 128, device=device)
    note = f"batch {batch}, against braindecode's EEGNet"
    results = []
    for name, task in (
        ("EEGNet training step", _plain_training_step),
        ("EEGNet inference", _plain_inference),
    ):
        ours, reference = seconds_each(*(task(model, x) for model in models), rounds=rounds)
        results.append(Measurement(name, batch / ours, batch / reference, "windows/s", note))
    return results


def _plain_training_step(model: nn.Module, x: Tensor) -> Callable[[], object]:
    optimizer = torch.optim.AdamW(model.train().parameters(), fused=True)
    y = torch.arange(len(x), device=x.device) % 2

    def step() -> None:
        optimizer.zero_grad()
        F.cross_entropy(model(x), y).backward()
        optimizer.step()

    return step


def _plain_inference(model: nn.Module, x: Tensor) -> Callable[[], object]:
    model.eval()
    return torch.no_grad()(lambda: model(x))


def measure_graph(quick: bool) -> list[Measurement]:
    """ADformer's forward and backward pass as one captured graph. Only on a GPU, since a CPU has no
    launches to save."""
    if not torch.cuda.is_available():
        return []
    size = 8 if quick else 128
    found = compare_graph("cuda", size, {"n_layers": 2} if quick else None)
    note = f"batch {size}, against eager mode; the gradients differ by {found.gap:.1%}"
    rates = size / found.captured, size / found.eager
    return [Measurement("ADformer step as a CUDA graph", *rates, "windows/s", note)]


class GraphComparison(NamedTuple):
    """Seconds per step, and the distance between the two gradients as a share of their length."""

    captured: float
    eager: float
    gap: float


def compare_graph(
    device: str, batch_size: int, sizes: dict[str, Any] | None = None, **options: Any
) -> GraphComparison:
    """Dropout and augmentation are off, so that the gradients can be compared."""
    torch.manual_seed(0)
    eager = ADformer(19, 128, 2, dropout=0, augmentations=[], **sizes or {}).to(device).train()
    captured, (x, y) = deepcopy(eager), rhythms(eager, batch_size)
    batch = Batch(*(torch.tensor(column, device=device) for column in (x, y, y, y, y)))
    slow, expected = _time_and_gradient(eager, eager.batch_loss, batch)
    fast, gradient = _time_and_gradient(captured, capture_step(captured, **options), batch)
    return GraphComparison(fast, slow, float((gradient - expected).norm() / expected.norm()))


def _time_and_gradient(
    model: Classifier, loss: Callable[[Batch], Tensor], batch: Batch
) -> tuple[float, Tensor]:
    """The median seconds of a step after its warm-up, and its gradient."""
    bf16 = batch.x.is_cuda and torch.cuda.is_bf16_supported(including_emulation=False)

    def step() -> None:
        model.zero_grad()
        with torch.autocast(batch.x.device.type, torch.bfloat16, enabled=bf16):
            value = loss(batch)
        value.backward()

    (seconds,) = seconds_each(step, rounds=10, warmup=5)
    gradients = [weight.grad.flatten() for weight in model.parameters() if weight.grad is not None]
    return seconds, torch.cat(gradients)


if __name__ == "__main__":  # the process that measure_avx2 starts
    found = next(_each_against_stock(quick="quick" in sys.argv))
    name = f"{found.name}, {torch.backends.cpu.get_cpu_capability()}"
    print(json.dumps(asdict(replace(found, name=name))))
