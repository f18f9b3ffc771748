"""A run's networks as one ONNX file, from preprocessed µV windows to class probabilities."""

import contextlib
import io
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.checkpoint import Checkpoint, find_checkpoints, load_checkpoint
from eegad.prediction import NOTICE
from eegad.provenance.releases import __version__
from eegad.storage.files import write_bytes, write_json

FORMAT = 1
TOLERANCE = 1e-4
_INPUT, _OUTPUT = "windows", "probabilities"
_TRACED_BATCH = 3
_CHECKED_BATCHES = (1, 2, 17)


class _Probabilities(nn.Module):
    """The mean over the folds' networks, each with its own normalisation."""

    def __init__(self, checkpoints: Sequence[Checkpoint]) -> None:
        super().__init__()
        self.models = [checkpoint.model for checkpoint in checkpoints]
        self.registered = nn.ModuleList(self.models)

    def forward(self, windows: Tensor) -> Tensor:
        each = [model(model.inputs(windows)).softmax(-1) for model in self.models]
        return torch.stack(each).mean(0)


def export_onnx(run: Path, path: Path) -> float:
    """Write `path` and `path`.json, and return the largest difference between onnxruntime's
    probabilities and eegad's. Nothing is written unless that is within `TOLERANCE`."""
    if missing := [name for name in ("onnx", "onnxscript", "onnxruntime") if not find_spec(name)]:
        raise EegadError(f"eegad export needs {missing[0]}. Install it: pip install 'eegad[onnx]'")
    if path.is_dir() or (path.exists() and path.suffix != ".onnx"):
        raise EegadError(f"--onnx {path} exists, and is no ONNX file. Give a name like model.onnx.")
    checkpoints = [load_checkpoint(found) for found in find_checkpoints(run)]
    first = checkpoints[0]
    if first.model.features() is not None or not first.model.iterative:
        raise EegadError(
            f"model={first.name} cannot be exported: it reads features that eegad computes, and "
            "not the signal. Score recordings with `eegad predict`."
        )
    windows = _example_windows(first, max(_CHECKED_BATCHES))
    expected = np.mean([one.model.predict_windows(windows) for one in checkpoints], axis=0)
    try:
        with _quietly():
            content = _convert(_Probabilities(checkpoints).eval(), windows[:_TRACED_BATCH])
            error = _largest_error(content, windows, expected)
    except Exception as failure:  # the exporter and the runtime have many errors of their own
        if os.environ.get("EEGAD_DEBUG"):
            raise
        raise EegadError(
            f"model={first.name} cannot be exported to ONNX ({_first_cause(failure)}). "
            "EEGAD_DEBUG=1 shows where."
        ) from None
    if not error <= TOLERANCE:
        raise EegadError(
            f"model={first.name} cannot be exported to ONNX: onnxruntime's probabilities differ "
            f"from eegad's by {error:.1e}, and at most {TOLERANCE:g} is accepted."
        )
    write_bytes(path, content)
    write_json(path.with_name(f"{path.name}.json"), _description(checkpoints, error))
    return error


def _example_windows(checkpoint: Checkpoint, count: int) -> np.ndarray:
    """Noise with a falling spectrum and a rhythm, at amplitudes and offsets that EEG has."""
    model, rng = checkpoint.model, np.random.default_rng(0)
    shape, each = (count, model.n_channels, model.n_times), (count, 1, 1)
    noise = rng.standard_normal(shape)
    angle = 2 * np.pi * rng.uniform(4, 12, each) * np.arange(model.n_times) / model.sfreq
    rhythm = np.sin(angle + rng.uniform(0, 2 * np.pi, (*shape[:2], 1)))
    signal = 0.5 * noise + 0.1 * noise.cumsum(-1) + rhythm
    return (rng.uniform(3, 40, each) * signal).astype(np.float32)


@torch.no_grad()
def _convert(module: nn.Module, example: np.ndarray) -> bytes:
    program = torch.onnx.export(
        module,
        (torch.from_numpy(example),),
        input_names=[_INPUT],
        output_names=[_OUTPUT],
        dynamic_shapes=({0: "batch"},),
        dynamo=True,
        verbose=False,
    )
    assert program is not None
    proto = program.model_proto
    for node in proto.graph.node:  # tracebacks, with the paths of this machine
        del node.metadata_props[:]
    return proto.SerializeToString()


def _largest_error(content: bytes, windows: np.ndarray, expected: np.ndarray) -> float:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    found = [session.run(None, {_INPUT: windows[:size]})[0] for size in _CHECKED_BATCHES]
    return float(np.max([np.abs(part - expected[: len(part)]).max() for part in found]))


def _description(checkpoints: Sequence[Checkpoint], error: float) -> dict[str, object]:
    first = checkpoints[0]
    thresholds = [one.vote.threshold for one in checkpoints if one.vote.threshold is not None]
    return {
        "format": FORMAT,
        "eegad": __version__,
        "model": first.name,
        "folds_averaged": len(checkpoints),
        "input": {
            "name": _INPUT,
            "shape": ["batch", len(first.channels), first.model.n_times],
            "dtype": "float32",
            "unit": "uV",
            "channels": first.channels,
            "sfreq": first.sfreq,
            "window": first.window,
            "overlap": first.overlap,
            "preprocessing": first.preprocessing,
        },
        "output": {
            "name": _OUTPUT,
            "shape": ["batch", len(first.classes)],
            "classes": first.classes,
            "meaning": "each window's class probabilities, not calibrated",
        },
        "vote": asdict(first.vote)
        | {"threshold": float(np.mean(thresholds)) if thresholds else None},
        "simulated": first.simulated,
        "largest_difference": error,
        "notice": NOTICE,
    }


def _first_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).strip().partition("\n")[0][:200].rstrip(".") or type(error).__name__


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The exporter warns about libraries that are not used, and prints a graph that fails."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(before)
