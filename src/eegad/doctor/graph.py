"""Whether `trainer.compile=graph` works on this GPU, and whether it pays."""

import os
import statistics
import time
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor

from eegad.data.batch import Batch
from eegad.doctor.finding import Finding, Status
from eegad.models.adformer import ADformer
from eegad.models.base import Classifier
from eegad.testing.contract import rhythms
from eegad.training.fold.compilation import capture_step

_CHECK = "trainer.compile=graph"
_WORTHWHILE, _AGREEMENT = 1.1, 0.05
WITHOUT_GPU = Finding(_CHECK, Status.SKIPPED, "It pays only on a GPU.")


def against_eager(
    device: str, batch_size: int = 128, sizes: dict[str, Any] | None = None, **options: Any
) -> Finding:
    """Time ADformer's forward and backward pass both ways. Dropout and augmentation are off, so
    that the gradients can be compared. The option is not needed, so a failure is only a note."""
    torch.manual_seed(0)
    eager = ADformer(19, 128, 2, dropout=0, augmentations=[], **sizes or {}).to(device).train()
    captured, (x, y) = deepcopy(eager), rhythms(eager, batch_size)
    batch = Batch(*(torch.tensor(column, device=device) for column in (x, y, y, y, y)))
    try:
        slow, expected = _timed(eager, eager.batch_loss, batch)
        fast, gradient = _timed(captured, capture_step(captured, **options), batch)
    except Exception as error:
        if os.environ.get("EEGAD_DEBUG"):
            raise
        cause = repr(error).partition("\\n")[0]
        return Finding(_CHECK, Status.NOTE, f"It fails here: {cause}", "Do not use it.")
    if not (gap := float((gradient - expected).norm() / expected.norm())) <= _AGREEMENT:
        detail = f"Its gradients differ from eager mode's by {gap:.0%}."
        return Finding(_CHECK, Status.FAILED, detail, "Do not use it, and report this.")
    advice = f"Add {_CHECK} to your jobs." if slow / fast >= _WORTHWHILE else "Leave it off."
    times = f"{1000 * fast:.1f} ms against {1000 * slow:.1f} ms in eager mode"
    return Finding(_CHECK, Status.OK, f"ADformer takes {times}, and agrees with it. {advice}")


def _timed(
    model: Classifier, loss: Callable[[Batch], Tensor], batch: Batch
) -> tuple[float, Tensor]:
    """The median seconds of a step after its warm-up, and its gradient."""
    cuda, times = batch.x.is_cuda, []
    bf16 = cuda and torch.cuda.is_bf16_supported(including_emulation=False)
    for _ in range(15):
        model.zero_grad()
        started = time.perf_counter()
        with torch.autocast(batch.x.device.type, torch.bfloat16, enabled=bf16):
            value = loss(batch)
        value.backward()
        if cuda:
            torch.cuda.synchronize(batch.x.device)
        times.append(time.perf_counter() - started)
    gradients = [weight.grad.flatten() for weight in model.parameters() if weight.grad is not None]
    return statistics.median(times[5:]), torch.cat(gradients)
