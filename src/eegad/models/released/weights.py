"""The authors' state dict, and its tensors under the names of eegad's networks."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import torch
from torch import Tensor

from eegad.errors import EegadError

Weights = dict[str, Tensor]

_LAYER = r"encoder\.attn_layers\.(\d+)\."
_UNUSED = re.compile(r"n_averaged|projection_head\..*|.*\.pe")
_SHARED = {r"encoder\.norm\.": "norm.", r"classifier\.": "head."}
_FIRST = {
    r"enc_embedding\.value_embeddings_t\.0\.tokenConv\.": "embeddings.temporal.0.project.",
    r"enc_embedding\.value_embeddings_c\.0\.tokenConv\.": "embeddings.spatial.0.mix.",
    r"enc_embedding\.value_embeddings_c\.0\.fc\.": "embeddings.spatial.0.project.",
    r"enc_embedding\.learnable_embeddings_t\.0$": "embeddings.temporal.0.granularity",
    r"enc_embedding\.learnable_embeddings_c\.0$": "embeddings.spatial.0.granularity",
    _LAYER + r"attention\.intra_attentions_t\.0\.": r"layers.\1.temporal.intra.0.",
    _LAYER + r"attention\.intra_attentions_c\.0\.": r"layers.\1.spatial.intra.0.",
    _LAYER + r"conv([12])\.": r"layers.\1.temporal.feed_forward.linear\2.",
    _LAYER + r"norm([12])\.": r"layers.\1.temporal.feed_forward.norm\2.",
    _LAYER + r"conv3\.": r"layers.\1.spatial.feed_forward.linear1.",
    _LAYER + r"conv4\.": r"layers.\1.spatial.feed_forward.linear2.",
    _LAYER + r"norm3\.": r"layers.\1.spatial.feed_forward.norm1.",
    _LAYER + r"norm4\.": r"layers.\1.spatial.feed_forward.norm2.",
}
_SECOND = {
    r"enc_embedding\.pos_embedding$": "embedding.times",
    r"enc_embedding\.value_embedding\.": "embedding.project.",
    r"enc_embedding\.sr_embedding\.weight$": "embedding.rates",
    _LAYER + r"attention\.(temporal|spatial)_attention\.": r"layers.\1.\2.",
    _LAYER + r"attention\.t_norm\.": r"layers.\1.temporal_norm.",
    _LAYER + r"attention\.c_norm\.": r"layers.\1.spatial_norm.",
    _LAYER + r"attention\.fuse_proj\.": r"layers.\1.gate.",
    _LAYER + r"conv([12])\.": r"layers.\1.linear\2.",
    _LAYER + r"norm([12])\.": r"layers.\1.norm\2.",
}
_NAMES = {"lead": _SHARED | _FIRST, "lead2": _SHARED | _SECOND}
_MARKS = {
    "lead": "enc_embedding.value_embeddings_t.0.tokenConv.weight",
    "lead2": "enc_embedding.sr_embedding.weight",
}


def read_weights(path: Path) -> Weights:
    """The file's tensors, without the prefixes that weight averaging and DataParallel add. Nothing
    but tensors and plain values is ever loaded."""
    if not path.is_file():
        raise EegadError(f"There is no file at {path}. Give the authors' checkpoint.pth.")
    try:
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # a damaged file fails in many ways
        raise EegadError(
            f"{path} is damaged, or holds more than tensors, and eegad does not run code from a "
            "checkpoint. Give the authors' checkpoint.pth, or download it again."
        ) from None
    if not isinstance(content, Mapping):
        raise _not_lead(path)
    if "eegad_version" in content:
        raise EegadError(f"{path} is an eegad checkpoint already. Use it as it is.")
    named = {re.sub(r"^(module\.)+", "", str(key)): value for key, value in content.items()}
    weights = {key: value for key, value in named.items() if not _UNUSED.fullmatch(key)}
    version_of(weights, path)
    if broken := [key for key, value in weights.items() if not _is_sound(value)]:
        raise EegadError(f"{path}: {broken[0]} is not an array of finite numbers. Fetch it again.")
    return weights


def version_of(weights: Weights, path: Path) -> str:
    """`lead` or `lead2`."""
    if version := next((name for name, key in _MARKS.items() if key in weights), None):
        return version
    raise _not_lead(path)


def translate(weights: Weights, version: str, wanted: Weights, path: Path) -> Weights:
    """The weights under the names, and in the shapes, of the state dict `wanted`."""
    found = {_renamed(key, version): value for key, value in weights.items()}
    for key in [key for key in found if ".query_projection." in key]:
        parts = [key.replace("query", part) for part in ("query", "key", "value")]
        if all(part in found and found[part].shape == found[key].shape for part in parts):
            stacked = torch.cat([torch.atleast_1d(found.pop(part)) for part in parts])
            found[key.replace("query_projection", "qkv")] = stacked
    problems = {
        "is missing": [key for key in wanted if key not in found],
        "is not expected": [key for key in found if key not in wanted],
        "has another shape": [k for k in wanted if k in found and not _fits(found[k], wanted[k])],
    }
    for what, keys in problems.items():
        if keys:
            raise EegadError(
                f"{path} is not a complete checkpoint of {version}: the weight {keys[0]} {what} "
                f"({len(keys)} in all). Give a file as the authors' code saves it."
            )
    return {key: found[key].reshape(like.shape) for key, like in wanted.items()}


def _renamed(key: str, version: str) -> str:
    for pattern, name in _NAMES[version].items():
        if re.match(pattern, key):
            return re.sub(pattern, name, key, count=1).replace(".out_projection.", ".out.")
    return key


def _fits(found: Tensor, like: Tensor) -> bool:
    """The authors' convolutions are linear layers with more axes."""
    found, like = torch.atleast_1d(found.squeeze(), like.squeeze())
    return found.numel() == like.numel() and len(found) == len(like)


def _is_sound(value: object) -> bool:
    if not (isinstance(value, Tensor) and value.layout == torch.strided and value.is_cpu):
        return False
    stored = 0 < value.nbytes <= value.untyped_storage().nbytes()  # a view can claim any size
    return stored and value.is_floating_point() and bool(value.float().isfinite().all())


def _not_lead(path: Path) -> EegadError:
    return EegadError(
        f"{path} holds the weights of neither version of LEAD. Give the authors' checkpoint.pth."
    )
