"""What every model in conf/model must do, at reduced sizes."""

import pkgutil
from importlib import import_module

import numpy as np
import pytest
import torch.nn.functional as F
from small_models import MODELS, NINE, NO_EEG, architecture, build, config, reduced

import eegad.models
from eegad.config.jobs import check_config
from eegad.models.base import Classifier
from eegad.models.cost import measure_cost
from eegad.preprocessing.names import STANDARD
from eegad.testing import check_model
from eegad.testing.contract import prepared, rhythms

PROMISED = """
    adformer adformer_small lead lead_small mtdnet dtca screener spectral gradient_boosting mlp
    manualfeature eegnet tst transformer eeginception eegconformer biot medgnn medformer tcn
    timesnet crossformer itransformer lcadnet dicenet ts2vec eeg2rep labram eegpt lead2
    lead2_small cbramod reve luna
"""

every_model = pytest.mark.parametrize("name", MODELS)


def test_no_model_is_missing():
    for module in pkgutil.walk_packages(eegad.models.__path__, "eegad.models."):
        import_module(module.name)

    def leaves(kind):
        own = [child for child in kind.__subclasses__() if child.__module__.startswith("eegad.")]
        return {leaf for child in own for leaf in leaves(child)} or {kind}

    own = {kind for kind in leaves(Classifier) if kind.__module__ != "eegad.models.module"}
    assert own <= {architecture(name) for name in [*MODELS, *NO_EEG]}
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
