"""ADformer and LEAD against the same networks on PyTorch's stock transformer layers."""

from collections.abc import Callable, Iterator

import torch
import torch.nn.functional as F
from torch import Tensor, nn
from torch.utils.flop_counter import FlopCounterMode

from eegad.bench.measurement import Measurement, seconds_each
from eegad.bench.stock import Stock
from eegad.models.adformer import ADformer, GranularTransformer
from eegad.models.lead import LEAD

_SHAPE = 19, 128  # channels, samples


def measure(quick: bool) -> list[Measurement]:
    """A training step and inference in float32; on a GPU if there is one, and then in bf16 too."""
    return list(each_measurement(quick))


def each_measurement(quick: bool) -> Iterator[Measurement]:
    torch.manual_seed(0)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    models = {
        "ADformer": ADformer(*_SHAPE, 2, [2], [19], 2 if quick else 6, router="last_token"),
        "LEAD": LEAD(*_SHAPE, 2, n_layers=2 if quick else 12),
    }
    x = torch.randn(8 if quick else 128, *_SHAPE, device=device)
    rounds = 1 if quick else 20 if x.is_cuda else 9
    return (
        _compare(f"{name} {kind}", model.to(device), task, x, bf16, rounds)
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


def _compare(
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
