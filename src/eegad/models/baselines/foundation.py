"""What LaBraM and EEGPT share: braindecode's networks, started from published weights."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.preprocessing.names import STANDARD, identity

_HUB = "hf://"
_HUB_FILES = ("model.safetensors", "pytorch_model.bin")


class FoundationModel(SignalClassifier):
    """A braindecode network `net` under a new `head`. Its input is µV times `scale`.

    `weights` is a safetensors or PyTorch file of braindecode's state dict, `hf://owner/name` for
    the Hugging Face Hub, or None for a random start. Only `initialize` reads it, so a trained
    checkpoint needs neither the file nor the network.
    """

    net: nn.Module
    #: The sampling rate that the published weights were trained at.
    rate: ClassVar[float]
    #: Prefixes of the entries of `net` that are never taken from the weights.
    fresh: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        weights: str | None,
        scale: float,
        **common: Any,
    ) -> None:
        common.setdefault("sfreq", self.rate)
        common.setdefault("normalize", "none")
        super().__init__(n_channels, n_times, n_classes, **common)
        if self.sfreq != self.rate:
            raise EegadError(
                f"{type(self).__name__} works at {self.rate:g} Hz, not {self.sfreq:g} Hz. "
                f"Set data.preprocessing.sfreq={self.rate:g}."
            )
        self._weights, self._scale = weights, scale

    def inputs(self, x: Tensor) -> Tensor:
        return super().inputs(x) * self._scale

    def initialize(self) -> None:
        if self._weights is None:
            return
        own = {k: v for k, v in self.net.state_dict().items() if not k.startswith(self.fresh)}
        found = self.adapt(_read(_locate(str(self._weights))))
        misfits = [k for k, v in own.items() if k not in found or found[k].shape != v.shape]
        if misfits:
            raise EegadError(
                f"model.weights={self._weights} does not fit: {len(misfits)} of {len(own)} weights "
                f"are missing or differ in shape, such as {misfits[0]}. Give the weights of "
                f"braindecode's {type(self.net).__name__}, and keep the sizes that they have."
            )
        self.net.load_state_dict({key: found[key] for key in own}, strict=False)

    def adapt(self, weights: dict[str, Tensor]) -> dict[str, Tensor]:
        """Fit published weights to this model's window."""
        return weights

    def electrodes(self, known: list[str]) -> list[str]:
        """The channels by their 10-10 names in capitals, all of which must be in `known`."""
        given = self.channel_names or STANDARD
        if len(given) != self.n_channels:
            raise EegadError(f"{type(self).__name__} needs a name for each channel: channel_names.")
        names = [identity(name).upper() for name in given]
        if unknown := [name for name, key in zip(given, names, strict=True) if key not in known]:
            raise EegadError(
                f"{type(self).__name__} has no embedding for {', '.join(unknown)}. "
                "Set data.preprocessing.channels=standard."
            )
        return names


def _locate(source: str) -> Path:
    if source.startswith(_HUB):
        return _download(source.removeprefix(_HUB))
    path = Path(source).expanduser()
    for candidate in (path, *(path / name for name in _HUB_FILES)):
        if candidate.is_file():
            return candidate
    raise EegadError(f"model.weights={source} is not a file. Give a path, or {_HUB}owner/name.")


def _download(repository: str) -> Path:
    problems = []
    for name in _HUB_FILES:
        try:
            return Path(import_module("huggingface_hub").hf_hub_download(repository, name))
        except Exception as error:  # the client's errors share no base class
            problems.append(str(error).strip().partition("\n")[0])
    raise EegadError(
        f"model.weights={_HUB}{repository} could not be fetched ({problems[0]}). "
        f"Download its {_HUB_FILES[0]} yourself and set model.weights=PATH."
    )


def _read(path: Path) -> dict[str, Tensor]:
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
