"""Any plain `nn.Module` as an eegad model: `model=module` and `model=braindecode`."""

import re
from collections.abc import Sequence
from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from eegad.config.frames import user_frames
from eegad.config.plugins import constructor_arguments, loaded_class
from eegad.errors import EegadError, suggestion
from eegad.models.base import SignalClassifier
from eegad.models.hooks import is_own, own_hooks
from eegad.models.outputs import are_probabilities

# What torch says when a signal has run out on its way through convolutions and pooling.
_TOO_SHORT = re.compile(r"Kernel size can't be greater|too small|[Ii]nvalid computed output size")


class ModuleClassifier(SignalClassifier):
    """Wraps the class named `network`, which maps `(batch, channels, time)` to logits.

    Its constructor gets those shapes that it has an argument for: `n_channels` or `n_chans`,
    `n_times`, `n_classes` or `n_outputs`, `sfreq`, `channel_names` or `chs_info`, and
    `input_window_seconds`. It also gets the other `options`. The class must be imported already,
    so that reading a checkpoint never imports anything.

    The last layer with weights serves as the `head`, and its input as the representation. A
    LightningModule is trained by its own steps and hooks. A final softmax is undone by a logarithm.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        network: str,
        sfreq: float = 128.0,
        channel_names: Sequence[str] | None = None,
        normalize: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            n_channels, n_times, n_classes, sfreq, channel_names, normalize or "channel"
        )
        kind = self.network_class(network)
        if not issubclass(kind, nn.Module):
            raise EegadError(f"model.network={network} must be a subclass of torch.nn.Module.")
        self.network = self._construct(kind, options)
        if not is_own(self.network, "forward") and isinstance(self.network, LightningModule):
            raise EegadError(
                f"{kind.__name__} has no forward, by which eegad scores it and predicts. Add one "
                "that maps (batch, channels, time) to a logit per class."
            )
        #: The modes, of `eval` and `train`, in which the network gives probabilities.
        self.softmax_in: list[str] = []
        self._head_name = self._find_last_layer()

    def trained_module(self) -> LightningModule:
        network = self.network
        return network if isinstance(network, LightningModule) and own_hooks(network) else self

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if (
            checkpoint.get("kind") != "resume"
        ):  # a saved model predicts as it did when it was tested
            self.softmax_in = checkpoint.get("softmax_in", [])

    def network_class(self, name: str) -> type:
        if "." not in name:
            raise EegadError(
                f"model.network={name} must be a dotted path, such as my_models.{name}. "
                "For one of braindecode's models, use model=braindecode."
            )
        return loaded_class(name)

    def shapes(self, accepted: Sequence[str]) -> dict[str, Any]:
        """The shape arguments for a constructor that has the `accepted` arguments."""
        known: dict[str, Any] = {
            "n_channels": self.n_channels,
            "n_chans": self.n_channels,
            "n_times": self.n_times,
            "n_classes": self.n_classes,
            "n_outputs": self.n_classes,
            "sfreq": self.sfreq,
            "input_window_seconds": self.n_times / self.sfreq,
            "channel_names": self.channel_names,
        }
        if "chs_info" in accepted and self.channel_names:
            known["chs_info"] = _channel_info(self.channel_names, self.sfreq)
        return {name: value for name, value in known.items() if name in accepted}

    @property
    def head(self) -> nn.Module:  # type: ignore[override]
        return self.network.get_submodule(self._head_name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "head":  # pretraining drops the head, which here stays inside the network
            self.head.requires_grad_(False)
        else:
            super().__setattr__(name, value)

    def forward(self, x: Tensor) -> Tensor:
        logits = self.network(x)
        logits = logits[0] if isinstance(logits, tuple | list) else logits
        # A fully convolutional network gives logits for several times in the window.
        logits = logits.flatten(2).mean(2) if logits.ndim > 2 else logits
        if ("train" if self.network.training else "eval") in self.softmax_in:
            return logits.float().clamp_min(1e-30).log()
        return logits

    def encode(self, x: Tensor) -> Tensor:
        inputs: list[Tensor] = []
        with self.head.register_forward_pre_hook(lambda _, given: inputs.append(given[0])):
            self.network(x)
        return inputs[-1].reshape(len(x), -1)

    def encoder_state(self) -> dict[str, Tensor]:
        head = f"network.{self._head_name}".rstrip(".") + "."
        return {k: v for k, v in self.state_dict().items() if not k.startswith(head)}

    def stages(self) -> list[nn.Module]:
        blocks = list(self.network.children()) or [self.network]
        return [block for block in blocks if any(True for _ in block.parameters())]

    def _construct(self, kind: type, options: dict[str, Any]) -> nn.Module:
        accepted = constructor_arguments(kind)
        arguments = self.shapes(list(accepted)) | options
        needed = [name for name, p in accepted.items() if p.default is p.empty]
        if missing := [name for name in needed if name not in arguments]:
            raise EegadError(
                f"{kind.__name__} needs the argument {missing[0]}. Add +model.{missing[0]}=VALUE. "
                "eegad itself gives n_channels, n_times, n_classes, sfreq and channel_names."
            )
        try:
            return kind(**arguments)
        except TypeError as error:  # it may also come from a mistake inside the constructor
            unknown = [name for name in options if f"keyword argument '{name}'" in str(error)]
            if not unknown or unknown[0] in accepted:
                raise
            hint = suggestion(unknown[0], accepted)
            raise EegadError(f"{kind.__name__} has no option model.{unknown[0]}.{hint}") from None

    def _find_last_layer(self) -> str:
        """Run the network once, which also checks its shapes and sizes any lazy layers."""
        called: list[str] = []
        hooks = [
            layer.register_forward_pre_hook(lambda *_, name=name: called.append(name))
            for name, layer in self.network.named_modules()
            if _holds_weights(layer)
        ]
        shape, name = (2, self.n_channels, self.n_times), type(self.network).__name__
        x = torch.linspace(-1, 1, 2 * shape[1] * shape[2]).reshape(shape)
        try:
            with torch.no_grad():
                self.network.eval()
                logits = self(x)
                if logits.shape[1:] == (self.n_classes,) and are_probabilities(logits):
                    self.network.training = True  # its layers stay as they are, and learn nothing
                    self.softmax_in = ["eval", "train"] if are_probabilities(self(x)) else ["eval"]
        except RuntimeError as error:
            frames = user_frames(error)
            short = _TOO_SHORT.search(str(error)) or isinstance(self, Braindecode)
            advice = " If the window is too short for it, raise data.window." if short else ""
            raise EegadError(
                f"{name} fails on a batch of shape {shape}, which is (batch, channels, time): "
                f"{error}.{advice}{frames}"
            ) from error
        finally:
            self.network.train()
            for hook in hooks:
                hook.remove()
        if logits.shape != (2, self.n_classes):
            raise EegadError(
                f"{name} gave {tuple(logits.shape)} for 2 windows, and must give a logit per "
                f"class: (2, {self.n_classes}). Give its constructor an n_classes argument."
            )
        if not called:
            raise EegadError(f"{name} has no weights to train.")
        return called[-1]


class Braindecode(ModuleClassifier):
    """The class of `braindecode.models` that `network` names."""

    def __init__(
        self, n_channels: int, n_times: int, n_classes: int, network: str, **common: Any
    ) -> None:
        try:
            super().__init__(n_channels, n_times, n_classes, network, **common)
        except EegadError:
            raise
        except (ValueError, AssertionError, RuntimeError) as error:
            raise EegadError(
                f"braindecode's {network} does not take these windows ({error}). Change "
                "data.window or data.preprocessing, or give its options as +model.NAME=VALUE."
            ) from None

    def network_class(self, name: str) -> type:
        from eegad.models.braindecode_import import import_braindecode

        models = import_braindecode()
        base = models.EEGModuleMixin
        classes = {k: v for k, v in vars(models).items() if isinstance(v, type)}
        known = {k: v for k, v in classes.items() if issubclass(v, base) and v is not base}
        if name not in known:
            raise EegadError(
                f"braindecode has no model {name}.{suggestion(name, known)} "
                f"Choose model.network from: {', '.join(sorted(known))}."
            )
        return known[name]


def _holds_weights(layer: nn.Module) -> bool:
    own = any(True for _ in layer.parameters(recurse=False)) or hasattr(layer, "parametrizations")
    return own and not isinstance(layer, nn.utils.parametrize.ParametrizationList)


def _channel_info(names: Sequence[str], sfreq: float) -> list[dict[str, Any]]:
    """MNE's description of each channel, with its standard position where it has one."""
    import mne

    info = mne.create_info(list(names), sfreq, "eeg")
    info.set_montage("colin27_1005", match_case=False, on_missing="ignore", verbose="ERROR")
    return list(info["chs"])
