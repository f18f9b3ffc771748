"""Checks that train: each paper's model, the captured graph, and DDP against one process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from eegad.bench.networks import compare_graph
from eegad.config.composition import compose
from eegad.config.jobs import TrainSettings
from eegad.doctor.finding import Finding, Status
from eegad.models.base import Classifier
from eegad.models.checkpoint import read_tensors
from eegad.preprocessing.names import STANDARD
from eegad.testing.contract import prepared
from eegad.training.components import build_model

MODELS = ("adformer", "lead", "mtdnet", "dtca")
_STEPS = 3
# As a share of the largest logit, or of 1. A GPU's convolutions use TF32, with 10 bits.
_TOLERANCE = {"fp32": 0.01, "bf16": 0.15}
_GRAPH = "trainer.compile=graph"
GRAPH_WITHOUT_GPU = Finding(_GRAPH, Status.SKIPPED, "It pays only on a GPU.")
_WORTHWHILE_SPEEDUP, _GRADIENT_TOLERANCE = 1.1, 0.05
_REPORT = "Run again with EEGAD_DEBUG=1, and put the output in a bug report."
_JOB_SECONDS = 300
# Without dropout and augmentation, several processes must take the same steps as one.
_JOB = (
    *("data=demo", "data.subjects=5", "data.seconds=9", "data.jobs=1", "data.workers=1"),
    *("data.preprocessing.ica=false", "model=adformer_small", "model.n_layers=1"),
    *("model.dropout=0", "model.augmentations=[]", "optim.optimizer=sgd", "optim.lr=0.02"),
    *("trainer.max_epochs=2", "trainer.precision=32-true", "select.weights=last"),
    "data.drop_last=true",
)


def models_on(device: str) -> Iterator[Finding]:
    for name in MODELS:
        yield check_steps(name, device, "fp32")
    if device != "cpu" and torch.cuda.get_device_capability(device)[0] < 8:
        yield Finding(f"bf16 on {device}", Status.SKIPPED, "This GPU has none; eegad uses fp32.")
        return
    findings = [check_steps(name, device, "bf16") for name in MODELS]
    failed = [finding for finding in findings if finding.status == Status.FAILED]
    yield from failed or [Finding(f"bf16 on {device}", Status.OK, "All four models train in it.")]


def check_steps(name: str, device: str, precision: str) -> Finding:
    """Train a few steps, and compare the logits with those of the same weights on the CPU. On the
    CPU itself, the reference is computed in double precision."""
    check = f"{name} on {device}" + " in bf16" * (precision == "bf16")
    fix = "Train with trainer.precision=32-true." if precision == "bf16" else _REPORT
    try:
        template, x, y = _model(name)
        model = deepcopy(template).to(device)
        autocast = torch.autocast(device.partition(":")[0], torch.bfloat16, precision == "bf16")
        optimizer = torch.optim.AdamW(model.parameters(), 1e-4)
        for _ in range(_STEPS):
            optimizer.zero_grad()
            with autocast:
                loss = F.cross_entropy(model.train()(x.to(device)), y.to(device))
            loss.backward()
            optimizer.step()
        exact = torch.float64 if device == "cpu" else torch.float32
        with torch.no_grad():
            with autocast:
                logits = model.eval()(x.to(device)).cpu().double()
            reference = model.to("cpu", exact)(x.to(exact)).double()
    except Exception as error:
        if os.environ.get("EEGAD_DEBUG"):
            raise
        if isinstance(error, torch.OutOfMemoryError):
            fix = "Another job fills this GPU. Leave it out with CUDA_VISIBLE_DEVICES."
        return Finding(check, Status.FAILED, repr(error).partition("\\n")[0], fix)
    error_size = float((logits - reference).abs().max() / reference.abs().max().clamp(min=1))
    against = "double precision" if device == "cpu" else "the CPU's"
    detail = f"After {_STEPS} steps its logits are within {error_size:.0e} of {against}."
    if error_size <= _TOLERANCE[precision]:
        return Finding(check, Status.OK, detail)
    return Finding(check, Status.FAILED, f"Its logits are {error_size:.2g} from {against}.", fix)


def graph_against_eager(
    device: str, batch_size: int = 128, sizes: dict[str, Any] | None = None, **options: Any
) -> Finding:
    """Time ADformer's step both ways. The option is not needed, so a failure is only a note."""
    try:
        fast, slow, gap = compare_graph(device, batch_size, sizes, **options)
    except Exception as error:
        if os.environ.get("EEGAD_DEBUG"):
            raise
        cause = repr(error).partition("\\n")[0]
        return Finding(_GRAPH, Status.NOTE, f"It fails here: {cause}", "Do not use it.")
    if not gap <= _GRADIENT_TOLERANCE:
        detail = f"Its gradients differ from eager mode's by {gap:.0%}."
        return Finding(_GRAPH, Status.FAILED, detail, "Do not use it, and report this.")
    advice = (
        f"Add {_GRAPH} to your jobs." if slow / fast >= _WORTHWHILE_SPEEDUP else "Leave it off."
    )
    times = f"{1000 * fast:.1f} ms against {1000 * slow:.1f} ms in eager mode"
    return Finding(_GRAPH, Status.OK, f"ADformer takes {times}, and agrees with it. {advice}")


def ddp_against_one_process(gpus: int) -> Finding:
    """Run a small job twice, through the real command, with loader workers."""
    count, on_gpus = (gpus, True) if gpus > 1 else (2, False)
    check = f"DDP on {count} {'GPUs' if on_gpus else 'CPU processes'}"
    fix = _REPORT
    if on_gpus:
        fix = (
            "Try NCCL_P2P_DISABLE=1, which cures most hangs on workstations, and read the output "
            "with NCCL_DEBUG=INFO. trainer=per_gpu and trainer=gpu need no DDP."
        )
    with tempfile.TemporaryDirectory() as folder:
        weights = []
        for devices in (1, count):
            run = Path(folder, str(devices))
            overrides = [
                *_JOB,
                f"data.batch_size={8 * count}",
                f"trainer.accelerator={'gpu' if on_gpus else 'cpu'}",
                f"trainer.devices={devices}",
                f"paths.cache={folder}/cache",
                f"hydra.run.dir={run}",
            ]
            if failure := _train(overrides):
                return Finding(check, Status.FAILED, f"With {devices}: {failure}", fix)
            weights.append(read_tensors(run / "model.ckpt")["state_dict"])
    gap = max(float((weights[0][key] - weights[1][key]).abs().max()) for key in weights[0])
    if gap <= (2e-3 if on_gpus else 1e-4):
        return Finding(check, Status.OK, f"Its weights are within {gap:.0e} of one process's.")
    return Finding(check, Status.FAILED, f"Its weights are {gap:.2g} from one process's.", fix)


@cache
def _model(name: str) -> tuple[Classifier, Tensor, Tensor]:
    """The model at its default size, and a batch of its inputs."""
    settings = TrainSettings.parse(compose("train", [f"model={name}"]))
    torch.manual_seed(0)
    model = build_model(settings, STANDARD, settings.data.preprocessing["sfreq"], 2)
    _, x, y = prepared(model)
    return model, x, y


def _train(overrides: list[str]) -> str | None:
    """The last line of the job's errors, if it fails."""
    line = [sys.executable, "-m", "eegad.train", *overrides]
    try:
        done = subprocess.run(line, capture_output=True, text=True, timeout=_JOB_SECONDS)
    except subprocess.TimeoutExpired:
        return f"the job hung for {_JOB_SECONDS // 60} minutes."
    if os.environ.get("EEGAD_DEBUG"):
        print(done.stdout, done.stderr)
    said = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
    return said if done.returncode else None
