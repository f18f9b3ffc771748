"""EEGNet against braindecode's. It is the one baseline that braindecode has in the same form."""

import logging
from collections.abc import Callable

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.bench.measurement import Measurement, seconds_each
from eegad.errors import EegadError
from eegad.models.baselines.eegnet import EEGNet
from eegad.models.braindecode_import import import_braindecode

log = logging.getLogger(__name__)


def measure(quick: bool) -> list[Measurement]:
    """A training step and inference on 19 channels of 128 samples, on a GPU if there is one."""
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
    for name, task in (("EEGNet training step", _training), ("EEGNet inference", _inference)):
        ours, reference = seconds_each(*(task(model, x) for model in models), rounds=rounds)
        results.append(Measurement(name, batch / ours, batch / reference, "windows/s", note))
    return results


def _training(model: nn.Module, x: Tensor) -> Callable[[], object]:
    optimizer = torch.optim.AdamW(model.train().parameters(), fused=True)
    y = torch.arange(len(x), device=x.device) % 2

    def step() -> None:
        optimizer.zero_grad()
        F.cross_entropy(model(x), y).backward()
        optimizer.step()

    return step


def _inference(model: nn.Module, x: Tensor) -> Callable[[], object]:
    model.eval()
    return torch.no_grad()(lambda: model(x))
