"""ADformer's forward and backward pass as one captured graph, against eager mode."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import torch
from torch import Tensor

from eegad.bench.measurement import Measurement, seconds_each
from eegad.data.batch import Batch
from eegad.models.adformer import ADformer
from eegad.models.base import Classifier
from eegad.testing.contract import rhythms
from eegad.training.fold.compilation import capture_step


class Comparison(NamedTuple):
    """Seconds per step, and the distance between the two gradients as a share of their length."""

    captured: float
    eager: float
    gap: float


def measure(quick: bool) -> list[Measurement]:
    """Only on a GPU, since a CPU has no launches to save."""
    if not torch.cuda.is_available():
        return []
    size = 8 if quick else 128
    found = compare("cuda", size, {"n_layers": 2} if quick else None)
    note = f"batch {size}, against eager mode; the gradients differ by {found.gap:.1%}"
    rates = size / found.captured, size / found.eager
    return [Measurement("ADformer step as a CUDA graph", *rates, "windows/s", note)]


def compare(
    device: str, batch_size: int, sizes: dict[str, Any] | None = None, **options: Any
) -> Comparison:
    """Dropout and augmentation are off, so that the gradients can be compared."""
    torch.manual_seed(0)
    eager = ADformer(19, 128, 2, dropout=0, augmentations=[], **sizes or {}).to(device).train()
    captured, (x, y) = deepcopy(eager), rhythms(eager, batch_size)
    batch = Batch(*(torch.tensor(column, device=device) for column in (x, y, y, y, y)))
    slow, expected = _timed(eager, eager.batch_loss, batch)
    fast, gradient = _timed(captured, capture_step(captured, **options), batch)
    return Comparison(fast, slow, float((gradient - expected).norm() / expected.norm()))


def _timed(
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
