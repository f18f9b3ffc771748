"""What every model in conf/model must do, at reduced sizes."""

import pkgutil
from functools import cache
from importlib import import_module

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from hydra.utils import get_class
from stubs import braindecode_models

import eegad.models
from eegad.data.batch import FeatureRows
from eegad.entry import CONF, compose
from eegad.evaluation.voting import Vote
from eegad.models.base import Classifier, FeatureClassifier, SignalClassifier
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.checkpoint import Checkpoint, load_checkpoint
from eegad.preprocessing.names import STANDARD
from eegad.training.checks import check_config
from eegad.training.fold.supervised import build_model

WRAPPERS = {"module", "braindecode"}  # they need a network, and have tests of their own
MODELS = sorted({path.stem for path in (CONF / "model").glob("*.yaml")} - WRAPPERS)
PROMISED = """
    adformer adformer_small lead lead_small mtdnet dtca screener spectral gradient_boosting mlp
    manualfeature eegnet tst transformer eeginception eegconformer biot medgnn medformer tcn
    timesnet crossformer itransformer lcadnet dicenet ts2vec eeg2rep labram eegpt lead2
    lead2_small cbramod reve luna
"""

# Each applies to the models that have the option.
SMALL = {
    "d_model": 16,
    "d_ff": 16,
    "n_layers": 2,
    "n_heads": 1,
    "d_out": 16,
    "widths": [12, 12],
    "n_kernels": 2,
    "resolutions": [4, 8],
    "n_trees": 10,
    "weights": None,
}
# Two window lengths in seconds; the models not named here take 0.75 and 1.3.
SECONDS = {"dtca": (10, 16), "dicenet": (7, 9), "labram": (1, 2), "eegpt": (0.25, 0.6)}
SECONDS |= {"cbramod": (1, 2), "reve": (1, 2.3), "luna": (0.625, 1.25)}
SPECTRAL_SECONDS = (4, 6)
NINE = ["F7", "F8", "T3", "Cz", "T4", "P3", "P4", "O1", "O2"]

every_model = pytest.mark.parametrize("name", MODELS)


@cache
def config(name):
    return compose("train", [f"model={name}"])


def architecture(name):
    return get_class(config(name)["model"]["_target_"])


def build(name, channels=NINE, longer=False, n_classes=2):
    cfg, kind = config(name), architecture(name)
    if issubclass(kind, FoundationModel):
        braindecode_models()
    seconds = SECONDS.get(name, (0.75, 1.3) if kind.iterative else SPECTRAL_SECONDS)[longer]
    small = {key: SMALL.get(key, value) for key, value in cfg["model"].items()}
    torch.manual_seed(0)
    reduced = {"model": small, "data": {"window": seconds}}
    return build_model(reduced, channels, cfg["data"]["preprocessing"]["sfreq"], n_classes)


def windows_of(model, count):
    """µV noise, with a rhythm whose frequency gives the class away."""
    rng, y = np.random.default_rng(0), np.arange(count) % model.n_classes
    shape = count, model.n_channels, model.n_times
    angle = 2 * np.pi * (10 - 3 * y[:, None, None]) * np.arange(model.n_times) / model.sfreq
    rhythm = np.sin(angle + rng.uniform(0, 2 * np.pi, (*shape[:2], 1)))
    return (30 * rhythm + 10 * rng.standard_normal(shape)).astype(np.float32), y


def fitted(model):
    """Run the model's own `fit`, and return µV windows, their model inputs and their classes."""
    windows, y = windows_of(model, (3 if model.iterative else 24) * model.n_classes)
    rows = extract(windows) if (extract := model.features()) else windows
    if isinstance(model, FeatureClassifier):
        model.fit(FeatureRows(rows, y, np.arange(len(y))), 0)
    return windows, model.inputs(torch.from_numpy(rows)), torch.from_numpy(y)


def test_no_model_is_missing():
    for module in pkgutil.walk_packages(eegad.models.__path__, "eegad.models."):
        import_module(module.name)

    def leaves(kind):
        own = [child for child in kind.__subclasses__() if child.__module__.startswith("eegad.")]
        return {leaf for child in own for leaf in leaves(child)} or {kind}

    own = {kind for kind in leaves(Classifier) if kind.__module__ != "eegad.models.module"}
    assert own <= {architecture(name) for name in MODELS}
    assert set(PROMISED.split()) <= set(MODELS)


@every_model
def test_config_is_valid_and_carries_its_name(name):
    check_config(config(name))
    assert config(name)["model"]["name"] == name


@every_model
@pytest.mark.parametrize(
    ("channels", "longer", "n_classes"),
    [(list(STANDARD), False, 3), (NINE, True, 2), ([*NINE, "Fz"], False, 4)],
    ids=["19", "9-longer", "10"],
)
def test_each_window_gets_probabilities_of_its_own(name, channels, longer, n_classes):
    model = build(name, channels, longer, n_classes)
    windows = windows_of(model, 3)[0] if model.iterative else fitted(model)[0][:3]
    windows[1], windows[2, 0] = 0, 0  # flat, wholly and in one channel
    together = model.predict_windows(windows)
    assert together.shape == (3, n_classes)
    np.testing.assert_allclose(together.sum(1), 1, atol=1e-5, equal_nan=False)
    np.testing.assert_allclose(model.predict_windows(windows[:1]), together[:1], atol=1e-5)


@every_model
@pytest.mark.parametrize("bf16", [False, True], ids=["fp32", "bf16"])
def test_every_parameter_gets_a_gradient(name, bf16):
    model = build(name)
    _, x, y = fitted(model)
    with torch.autocast("cpu", torch.bfloat16, enabled=bf16):
        loss = F.cross_entropy(model(x), y)
    assert loss.isfinite()
    if not model.iterative:
        assert not list(model.parameters())
        return
    loss.backward()
    gradients = {key: weight.grad for key, weight in model.named_parameters()}
    assert [key for key, g in gradients.items() if g is None or not g.isfinite().all()] == []
    # Some biases are cancelled by a norm, so only the others must move.
    assert [key for key, g in gradients.items() if g.ndim > 1 and not g.any()] == []


@every_model
def test_overfits_a_batch_and_survives_a_checkpoint(name, tmp_path):
    model = build(name)
    windows, x, y = fitted(model)
    if model.iterative:
        optimizer = torch.optim.Adam(model.parameters(), 3e-3)
        for step in range(300):
            optimizer.zero_grad()
            F.cross_entropy(model.train()(x), y).backward()
            optimizer.step()
            if step % 5 == 4 and F.cross_entropy(model.eval()(x), y, reduction="none").max() < 0.4:
                break
    expected = model.predict_windows(windows)
    assert expected[np.arange(len(y)), y].min() > (0.65 if model.iterative else 0.5)

    about = ["HC", "AD"], NINE, model.sfreq, {}, model.n_times / model.sfreq, 0.0, False
    Checkpoint(model, name, *about, Vote(), True, []).save(tmp_path / "model.ckpt")
    restored = load_checkpoint(tmp_path / "model.ckpt").model
    assert type(restored) is type(model)
    np.testing.assert_array_equal(restored.predict_windows(windows), expected)


@pytest.mark.parametrize(
    "name", [name for name in MODELS if issubclass(architecture(name), SignalClassifier)]
)
def test_only_the_head_depends_on_the_classes(name):
    def encoder_shapes(model):
        return {k: v.shape for k, v in model.state_dict().items() if not k.startswith("head.")}

    model = build(name).eval()
    assert encoder_shapes(model) == encoder_shapes(build(name, n_classes=5))
    x = torch.randn(2, model.n_channels, model.n_times)
    assert model.encode(x).ndim == 2
    torch.testing.assert_close(model(x), model.head(model.encode(x)))
