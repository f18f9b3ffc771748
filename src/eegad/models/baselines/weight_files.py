"""Finding and reading published weights: a local file, or one on the Hugging Face Hub."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import torch
from torch import Tensor

from eegad.errors import EegadError

HUB = "hf://"
_USUAL_FILES = ("model.safetensors", "pytorch_model.bin")


def locate(source: str, option: str = "model.weights") -> Path:
    """The file behind a path, a folder, `hf://owner/name` or `hf://owner/name/file`."""
    if source.startswith(HUB):
        return _download(source, option)
    path = Path(source).expanduser()
    for candidate in (path, *(path / name for name in _USUAL_FILES)):
        if candidate.is_file():
            return candidate
    raise EegadError(f"{option}={source} is not a file. Give a path, or {HUB}owner/name.")


def read_state(path: Path) -> dict[str, Tensor]:
    try:
        if path.suffix == ".safetensors":
            content = import_module("safetensors.torch").load_file(path)
        else:
            content = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # a damaged file fails in many ways
        content = None
    if not isinstance(content, Mapping):
        raise EegadError(
            f"{path} is damaged, or holds more than tensors. Set model.weights to a state dict, "
            "saved with safetensors or torch.save."
        )
    return {key: value for key, value in content.items() if isinstance(value, Tensor)}


def _download(source: str, option: str) -> Path:
    parts, problems = source.removeprefix(HUB).split("/", 2), []
    repository, names = "/".join(parts[:2]), parts[2:] or _USUAL_FILES
    for name in names:
        try:
            return Path(import_module("huggingface_hub").hf_hub_download(repository, name))
        except Exception as error:  # the client's errors share no base class
            problems.append(str(error).strip().partition("\n")[0])
    raise EegadError(
        f"{option}={source} could not be fetched ({problems[0]}). "
        f"Download its {names[0]} yourself and set {option}=PATH."
    )
