"""A model's cost, against counts worked out by hand."""

import pytest
import torch
from torch import nn

from eegad.models import LEAD2, MTDNet, SignalClassifier
from eegad.models.baselines.itransformer import ITransformer
from eegad.models.cost import measure_cost
from eegad.models.layers import EncoderLayer, compiled


class Around(SignalClassifier):
    def __init__(self, n_channels):
        super().__init__(n_channels, 8, 2, normalize="none")
        self.head = nn.Identity()

    def encode(self, x):
        return self.layer(x)[:, 0, :2]


@pytest.mark.parametrize("tokens", [10, 200])  # attention takes another route for long sequences
@pytest.mark.parametrize("stock", [False, True])
def test_counts_a_transformer_layer_by_every_route(tokens, stock):
    model = Around(tokens)
    theirs = nn.TransformerEncoderLayer(8, 2, 16, batch_first=True)
    model.layer = theirs if stock else EncoderLayer(8, 2, 16, 0.1)
    projections, attention = tokens * (4 * 8 * 8 + 2 * 8 * 16), 2 * tokens * tokens * 8
    assert measure_cost(model)["macs"] == projections + attention


def test_mtdnet_costs_what_its_layers_add_up_to():
    cost = measure_cost(MTDNet(19, 256, 3, sfreq=256.0))
    convolutions = 19 * 32 * (250 + 255 + 256)
    lstm = 25 * 4 * 16 * ((96 + 16) + (16 + 16))
    assert cost["macs"] == convolutions + lstm + 16 * 16 + 16 * 3
    assert round(cost["weight_bytes"] / 1000) == 82  # MTDNet's Table 4
    assert cost["window_seconds"] == 1 and cost["latency_ms"] > 0


def test_itransformer_costs_what_mtdnets_table_4_says():
    cost = measure_cost(ITransformer(19, 256, 3))
    attention = 6 * 2 * 19 * 19 * 128  # which that table leaves out
    assert cost["macs"] - attention == pytest.approx(0.0157e9, rel=0.01)
    assert round(cost["weight_bytes"] / 1000) == 3341


def test_activations_count_only_while_they_are_alive():
    model = Around(1000)
    model.layer = nn.Sequential(*(nn.Tanh() for _ in range(20)))
    window = 4 * 1000 * 8
    assert 2 * window <= measure_cost(model)["activation_bytes"] <= 4 * window


def test_measuring_changes_nothing():
    model = MTDNet(19, 128, 2)
    before = torch.get_rng_state(), {k: v.clone() for k, v in model.state_dict().items()}
    measure_cost(model)
    torch.testing.assert_close((torch.get_rng_state(), dict(model.state_dict())), before)
    assert model.training


def test_a_model_that_cannot_be_measured_has_no_cost(caplog):
    model = Around(3)
    model.layer = nn.Linear(5, 5)
    assert measure_cost(model) == {} and "was not measured" in caplog.text


def test_the_count_is_the_same_with_and_without_compiled_kernels(monkeypatch):
    counts, model = [], LEAD2(19, 400, 2, n_layers=2)  # its channels are a batch of sequences
    for measured in (True, False):
        monkeypatch.setattr(compiled, "_MEASURED", measured)
        counts.append(measure_cost(model)["macs"])
    assert counts[0] == counts[1]
