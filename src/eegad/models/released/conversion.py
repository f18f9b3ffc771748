"""From the authors' checkpoint of either version of LEAD to an eegad checkpoint."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torch import nn

from eegad.datasets.labels import canonical_label
from eegad.errors import EegadError
from eegad.evaluation.voting import Vote
from eegad.models.base import SignalClassifier
from eegad.models.checkpoint import Checkpoint
from eegad.models.lead import LEAD
from eegad.models.lead2 import LEAD2
from eegad.models.released.corpora import seen_by
from eegad.models.released.weights import Weights, read_weights, translate, version_of
from eegad.preprocessing.settings import resolve

_HEAD = "classifier.weight"
_RATE = {"lead": 128.0, "lead2": 200.0}
_OVERLAP = {"lead": 0.0, "lead2": 0.5}


@dataclass(frozen=True)
class Description:
    """What the authors' file does not say. None takes the value of their published models.

    `classes` name a classifier's outputs in order; without them the result is an encoder. `seen`
    are datasets that the weights were trained on. `samples` and `stride` apply to the 2026 model.
    """

    classes: Sequence[str] = ()
    seen: Sequence[str] = ()
    channels: Sequence[str] | None = None
    sfreq: float | None = None
    samples: int | None = None
    stride: int | None = None
    heads: int | None = None


def convert_lead(path: Path, about: Description) -> Checkpoint:
    weights = read_weights(path)
    version, classes = version_of(weights, path), [canonical_label(c) for c in about.classes]
    seen = seen_by(path, version, _HEAD in weights, about.seen)
    if version == "lead" and (about.samples or about.stride):
        raise EegadError(f"{path} is LEAD's first version. Remove --samples and --stride.")
    steps = resolve(
        {
            "channels": list(about.channels or ()) or "standard",
            "sfreq": about.sfreq or _RATE[version],
        }
    )
    try:
        _check_classes(path, weights, classes)
        model = _network(path, weights, version, about, steps, len(classes) or 2)
    except (KeyError, IndexError) as error:
        raise EegadError(
            f"{path} is not a complete checkpoint of {version} ({error} is missing or has another "
            "shape). Give a file as the authors' code saves it."
        ) from None
    if not classes:
        model.head = nn.Identity()
        weights = {k: v for k, v in weights.items() if not k.startswith("classifier.")}
    model.load_state_dict(translate(weights, version, model.state_dict(), path))
    return Checkpoint(
        model.eval(),
        version,
        classes,
        steps["channels"],
        model.sfreq,
        steps,
        window=model.n_times / model.sfreq,
        overlap=_OVERLAP[version],
        cross_boundaries=True,
        vote=Vote(),
        simulated=False,
        seen=seen,
        kind="classifier" if classes else "encoder",
    )


def _check_classes(path: Path, weights: Weights, classes: list[str]) -> None:
    if not classes:
        return
    if _HEAD not in weights:
        raise EegadError(
            f"{path} is a pretrained encoder and has no classifier. Leave out --classes, and "
            "fine-tune the result with `eegad train pretrained=DIR`."
        )
    outputs = weights[_HEAD].shape[0]
    if not outputs == len(classes) == len(set(classes)) > 1:
        raise EegadError(
            f"The classifier in {path} has {outputs} outputs. Give --classes {outputs} different "
            "names, in the order of the authors' label codes."
        )


def _network(
    path: Path,
    weights: Weights,
    version: str,
    about: Description,
    steps: dict[str, Any],
    n_classes: int,
) -> SignalClassifier:
    """The untrained network of the sizes that the weights have."""
    channels, d_model = steps["channels"], weights["encoder.norm.weight"].shape[0]
    layers = {found[1] for key in weights if (found := re.search(r"attn_layers\.(\d+)", key))}
    in_folder = re.search(r"(?<![a-z])nh(\d+)_", path.absolute().parent.name)
    sizes: dict[str, Any] = {
        "n_channels": len(channels),
        "n_classes": n_classes,
        "sfreq": steps["sfreq"],
        "channel_names": channels,
        "n_layers": len(layers),
        "d_model": d_model,
        "d_ff": weights["encoder.attn_layers.0.conv2.weight"].shape[1],
        "n_heads": about.heads or (int(in_folder[1]) if in_folder else 8),
    }
    if version == "lead2":
        if about.classes:
            _check_channels(path, weights[_HEAD].shape[1] // d_model, channels)
        length = weights["enc_embedding.value_embedding.weight"].shape[1]
        stride = about.stride or length
        return LEAD2(n_times=about.samples or 400, patch_length=length, stride=stride, **sizes)
    mix = weights["enc_embedding.value_embeddings_c.0.tokenConv.weight"]
    _check_channels(path, mix.shape[1], channels)
    return LEAD(
        n_times=weights["enc_embedding.value_embeddings_c.0.fc.weight"].shape[1],
        patch_lengths=[weights["enc_embedding.value_embeddings_t.0.tokenConv.weight"].shape[3]],
        channel_counts=[mix.shape[0]],
        **sizes,
    )


def _check_channels(path: Path, count: int, channels: list[str]) -> None:
    if count != len(channels):
        raise EegadError(
            f"{path} was trained on {count} channels, not {len(channels)}. "
            "Name them in the authors' order with --channels."
        )
