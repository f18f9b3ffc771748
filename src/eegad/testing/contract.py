"""What every model must do for training, prediction and explanation to work."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from eegad.api.configs import composed, model_overrides
from eegad.callbacks.inputs import refusing_raw_inputs
from eegad.config.frames import user_frames
from eegad.config.jobs import TrainSettings
from eegad.data.batch import Batch, FeatureRows
from eegad.errors import EegadError
from eegad.evaluation.voting import Vote
from eegad.models.base import Classifier, FeatureClassifier, SignalClassifier
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.models.hooks import is_own, replaced, require_runnable
from eegad.preprocessing.names import STANDARD
from eegad.training.components import build_model

Build = Callable[[int], Classifier]  # from the number of classes
# On a GPU too, these operations may take their source or their index from the CPU.
_CROSSING = ("copy_", "_to_copy", "index", "index_put", "index_put_", "_index_put_impl_")


def check_model(
    model: str | type,
    overrides: Sequence[str] = (),
    channels: Sequence[str] = STANDARD,
    **options: Any,
) -> None:
    """Check a model on made-up windows, and raise an AssertionError that lists what is wrong.

    The model must give each window probabilities of its own, also for flat channels. Every weight
    must get a gradient, in fp32 and bf16. It must keep its tensors on one device, learn a small
    batch, and come back unchanged from a checkpoint. Only its `head` may depend on the classes.
    It must return logits, and a `training_step` of its own must use the inputs of scoring.

    Args:
        model: A class, its dotted path, or the name of a model's config. A plain `nn.Module` is
            wrapped as `model=module` wraps it.
        overrides: As for `eegad train`, such as `["data.window=4"]`.
        channels: The channels to build it for.
        **options: Arguments of its constructor. Small sizes make the check quick.
    """
    config = composed("train", [*model_overrides(model), *overrides])
    settings = TrainSettings.parse(config | {"model": config["model"] | options})

    def build(n_classes: int) -> Classifier:
        torch.manual_seed(0)
        return build_model(settings, channels, settings.data.preprocessing["sfreq"], n_classes)

    problems = []
    with torch.random.fork_rng(devices=[]):
        build(2)  # a model that cannot be built has one problem, and not five
        for check in CHECKS:
            try:
                check(build)
            except (AssertionError, EegadError, RuntimeError) as error:
                frames = user_frames(error) if isinstance(error, RuntimeError) else ""
                problems.append(f"- {str(error).strip()}{frames}")
    if problems:
        raise AssertionError("\n".join([f"{settings.model.name} breaks the contract:", *problems]))


def gives_each_window_its_own_probabilities(build: Build) -> None:
    model = build(3)
    windows = prepared(model)[0][:3]
    windows[1], windows[2, 0] = 0, 0  # flat, wholly and in one channel
    together = model.predict_windows(windows)
    _require(np.isfinite(together).all(), "A flat window or channel gives NaN.")
    alone = model.predict_windows(windows[:1])
    _require(
        np.allclose(alone, together[:1], atol=1e-4),
        "In eval mode, a window's output depends on the rest of its batch, or is random.",
    )


def is_trained_as_it_is_scored(build: Build) -> None:
    model = build(2)
    require_runnable(getattr(model, "network", model))
    windows, _, y = prepared(model)
    x = torch.from_numpy(extract(windows) if (extract := model.features()) else windows)
    model.require_logits(x)
    if any(is_own(model, step) for step in ("training_step", "batch_loss", "batch_logits")):
        with (
            replaced(model, "log", lambda *_, **__: None),
            refusing_raw_inputs(model, x, "training_step"),
            suppress(RuntimeError, AttributeError),  # it may go on to ask for a Trainer
        ):
            model.training_step(Batch(x, y, y, y, y), 0)


def gives_every_weight_a_gradient(build: Build) -> None:
    for precision in ("fp32", "bf16"):
        model = build(2).train()
        _, x, y = prepared(model)
        with torch.autocast("cpu", torch.bfloat16, enabled=precision == "bf16"):
            loss = F.cross_entropy(model(x), y)
        _require(bool(loss.isfinite()), f"The loss is not finite in {precision}.")
        if model.iterative:
            _require(loss.requires_grad, "No weight affects the loss.")
            loss.backward()
            gradients = {k: w.grad for k, w in model.named_parameters() if w.requires_grad}
            idle = [k for k, g in gradients.items() if g is None or not g.isfinite().all()]
            _require(
                not idle,
                f"{', '.join(idle)} get no finite gradient in {precision}. DDP refuses unused "
                "weights, so remove them.",
            )


def stays_on_one_device(build: Build) -> None:
    model = build(2)
    _, x, y = prepared(model)
    if model.iterative:
        model, x, y = deepcopy(model).to("meta"), x.to("meta"), y.to("meta")
        try:
            with refusing_mixed_devices():
                F.cross_entropy(model.train()(x), y).backward()
                model.eval()(x)
        except (RuntimeError, TypeError) as error:
            # A model that reads values cannot run on the meta device, which has none. That is fine.
            if "meta" not in str(error).lower():
                raise


def learns_and_survives_a_checkpoint(build: Build) -> None:
    model = build(2)
    windows, x, y = prepared(model)
    if model.iterative:
        optimizer = torch.optim.Adam(model.parameters(), 3e-3)
        for step in range(300):
            optimizer.zero_grad()
            F.cross_entropy(model.train()(x), y).backward()
            optimizer.step()
            if step % 5 == 4 and F.cross_entropy(model.eval()(x), y, reduction="none").max() < 0.4:
                break
    expected = model.predict_windows(windows)
    _require(
        (expected.argmax(1) == y.numpy()).all(),
        "It does not learn to tell a 10 Hz rhythm from a 7 Hz one in a handful of windows.",
    )
    names, seconds = list(model.channel_names or ()), model.n_times / model.sfreq
    about = ["HC", "AD"], names, model.sfreq, dict[str, Any](), seconds, 0.0, False
    with tempfile.TemporaryDirectory() as folder:
        Checkpoint(model, "checked", *about, Vote(), True, []).save(path := Path(folder, "x.ckpt"))
        try:
            restored = load_checkpoint(path).model
        except EegadError as error:
            message = f"Its checkpoint does not load. Use only plain constructor arguments: {error}"
            raise AssertionError(message) from None
    _require(
        np.array_equal(restored.predict_windows(windows), expected),
        "It predicts differently after a checkpoint. Keep all fitted or random values in "
        "parameters or buffers.",
    )


def keeps_the_classes_in_its_head(build: Build) -> None:
    two, five = build(2).eval(), build(5)
    if isinstance(two, SignalClassifier) and isinstance(five, SignalClassifier):
        shapes = [{k: v.shape for k, v in m.encoder_state().items()} for m in (two, five)]
        _require(shapes[0] == shapes[1], "Weights outside `head` depend on the number of classes.")
        encoded = two.encode(torch.randn(2, two.n_channels, two.n_times))
        _require(encoded.ndim == 2, "encode() must return (batch, features).")


CHECKS = (
    gives_each_window_its_own_probabilities,
    is_trained_as_it_is_scored,
    gives_every_weight_a_gradient,
    stays_on_one_device,
    learns_and_survives_a_checkpoint,
    keeps_the_classes_in_its_head,
)


def rhythms(model: Classifier, count: int) -> tuple[np.ndarray, np.ndarray]:
    """µV noise, with a rhythm whose frequency gives the class away; and the classes."""
    rng, y = np.random.default_rng(0), np.arange(count) % model.n_classes
    shape = count, model.n_channels, model.n_times
    angle = 2 * np.pi * (10 - 3 * y[:, None, None]) * np.arange(model.n_times) / model.sfreq
    rhythm = np.sin(angle + rng.uniform(0, 2 * np.pi, (*shape[:2], 1)))
    return (30 * rhythm + 10 * rng.standard_normal(shape)).astype(np.float32), y


def prepared(model: Classifier) -> tuple[np.ndarray, Tensor, Tensor]:
    """Run the model's own `fit`, and return µV windows, their model inputs and their classes."""
    windows, y = rhythms(model, (3 if model.iterative else 24) * model.n_classes)
    rows = extract(windows) if (extract := model.features()) else windows
    if isinstance(model, FeatureClassifier):
        model.fit(FeatureRows(rows, y, np.arange(len(y))), 0)
    return windows, model.inputs(torch.from_numpy(rows)), torch.from_numpy(y)


def _require(holds: bool | np.bool_, problem: str) -> None:
    if not holds:
        raise AssertionError(problem)


@contextmanager
def refusing_mixed_devices() -> Iterator[None]:
    """Make torch's meta device a stand-in for a GPU. By itself it accepts some CPU tensors."""
    autocast = torch.autocast

    def unless_meta(device_type: str, *arguments: Any, **options: Any) -> Any:
        return (
            nullcontext() if device_type == "meta" else autocast(device_type, *arguments, **options)
        )

    with patch("torch.autocast", unless_meta), _OneDevice():
        yield


class MixedDevices(AssertionError):
    """An operation that would fail on a GPU."""


class _OneDevice(TorchDispatchMode):
    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        tensors = [value for value in tree_leaves((args, kwargs)) if isinstance(value, Tensor)]
        devices = {tensor.device.type for tensor in tensors if tensor.ndim}
        name = func.overloadpacket.__name__
        allowed = name in _CROSSING and (tensors[0].is_meta or "copy" in name)
        if len(devices) > 1 and not allowed:
            raise MixedDevices(
                f"{name} is given a tensor on the CPU beside one on the model's device, which "
                "fails on a GPU. Use register_buffer, or create it with device=x.device."
            )
        return func(*args, **kwargs or {})
