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
from eegad.entry import CONF, compose
from eegad.models.base import Classifier
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.cost import measure_cost
from eegad.preprocessing.names import STANDARD
from eegad.testing import check_model
from eegad.testing.contract import prepared, rhythms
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


def reduced(name, longer=False):
    """The model's small sizes, and a window for them."""
    kind = architecture(name)
    if issubclass(kind, FoundationModel):
        braindecode_models()
    seconds = SECONDS.get(name, (0.75, 1.3) if kind.iterative else SPECTRAL_SECONDS)[longer]
    return {key: value for key, value in SMALL.items() if key in config(name)["model"]}, seconds


def build(name, channels=NINE, longer=False, n_classes=2):
    cfg, (sizes, seconds) = config(name), reduced(name, longer)
    torch.manual_seed(0)
    small = {"model": cfg["model"] | sizes, "data": {"window": seconds}}
    return build_model(small, channels, cfg["data"]["preprocessing"]["sfreq"], n_classes)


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
    windows = rhythms(model, 3)[0] if model.iterative else prepared(model)[0][:3]
    windows[1], windows[2, 0] = 0, 0  # flat, wholly and in one channel
    together = model.predict_windows(windows)
    assert together.shape == (3, n_classes)
    np.testing.assert_allclose(together.sum(1), 1, atol=1e-5, equal_nan=False)
    np.testing.assert_allclose(model.predict_windows(windows[:1]), together[:1], atol=1e-5)


@every_model
def test_keeps_the_contract(name):
    sizes, seconds = reduced(name)
    check_model(name, [f"data.window={seconds}"], NINE, **sizes)


@every_model
def test_every_matrix_of_weights_affects_the_loss(name):
    model = build(name)
    if not model.iterative:
        assert not list(model.parameters())
        return
    _, x, y = prepared(model)
    F.cross_entropy(model(x), y).backward()
    # Some biases are cancelled by a norm, so only the others must move.
    assert [k for k, w in model.named_parameters() if w.ndim > 1 and not w.grad.any()] == []


@every_model
def test_has_a_cost(name):
    model = build(name)
    prepared(model)
    cost = measure_cost(model)
    assert cost["latency_ms"] > 0 and cost["weight_bytes"] > 0
    assert cost["macs"] > 0 or not model.iterative
