"""Every model in conf/model, at reduced sizes."""

from functools import cache

import torch
from hydra.utils import get_class
from stubs import braindecode_models

from eegad.entry import CONF, compose
from eegad.models.baselines.foundation import FoundationModel
from eegad.training.components import build_model

WRAPPERS = {"module", "braindecode"}  # they need a network, and have tests of their own
NO_EEG = {"demographics"}  # it takes no windows, and has tests of its own
MODELS = sorted({path.stem for path in (CONF / "model").glob("*.yaml")} - WRAPPERS - NO_EEG)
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
