"""What the foundation models share: braindecode's networks, started from published weights."""

from typing import Any, ClassVar

from torch import Tensor, nn

from eegad.data.seen import Seen, unknown_people
from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.baselines.weight_files import locate, read_state
from eegad.models.layers.checks import require_switches
from eegad.preprocessing.names import STANDARD, identity


class FoundationModel(SignalClassifier):
    """A braindecode network `net` under a new `head`. Its input is multiplied by `scale`.

    `weights` is a safetensors or PyTorch file of braindecode's state dict, `hf://owner/name` for
    the Hugging Face Hub, or None for a random start. Only `initialize` reads it, so a trained
    checkpoint needs neither the file nor the network. With `frozen`, only the head is trained, on
    the output of `net` in eval mode: a linear probe.
    """

    net: nn.Module
    #: The sampling rate that the published weights were trained at.
    rate: ClassVar[float]
    #: True if nothing in the network depends on that rate, so that others are accepted.
    other_rates: ClassVar[bool] = False
    #: Prefixes of the entries of `net` that are never taken from the weights.
    fresh: ClassVar[tuple[str, ...]]
    #: Prefixes of the published entries that a classifier has no use for, beside the final layer.
    unused: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        weights: str | None,
        scale: float,
        frozen: bool = False,
        **common: Any,
    ) -> None:
        common.setdefault("sfreq", self.rate)
        common.setdefault("normalize", "none")
        super().__init__(n_channels, n_times, n_classes, **common)
        require_switches(frozen=frozen)
        if self.sfreq != self.rate and not self.other_rates:
            raise EegadError(
                f"{type(self).__name__} works at {self.rate:g} Hz, not {self.sfreq:g} Hz. "
                f"Set data.preprocessing.sfreq={self.rate:g}."
            )
        self._weights, self._scale, self.frozen = weights, scale, frozen

    def adopt(self, net: nn.Module, head: nn.Module) -> None:
        """Take the network, which ends before its own final layer, and the head."""
        for module in net.modules():  # braindecode keeps constants as parameters without gradient
            for name, weight in list(module.named_parameters(recurse=False)):
                if not weight.requires_grad:
                    delattr(module, name)
                    module.register_buffer(name, weight.data)
        if self.frozen:
            net.requires_grad_(False).register_forward_pre_hook(_stay_in_eval_mode)
        self.net, self.head = net, head

    def require_whole_patches(self, patch: int) -> None:
        if self.n_times % patch:
            nearest = max(1, round(self.n_times / patch)) * patch / self.sfreq
            raise EegadError(
                f"{type(self).__name__} takes a multiple of {patch} samples, and a window has "
                f"{self.n_times}. Set data.window={nearest:g}, for example."
            )

    def inputs(self, x: Tensor) -> Tensor:
        return super().inputs(x) * self._scale

    def initialize(self) -> None:
        if self._weights is None:
            return
        own = {k: v for k, v in self.net.state_dict().items() if not k.startswith(self.fresh)}
        renamed = getattr(self.net, "mapping", None) or {}  # the authors' names to braindecode's
        published = read_state(locate(str(self._weights)))
        published = {key.removeprefix("model."): value for key, value in published.items()}
        found = self.adapt({renamed.get(key, key): value for key, value in published.items()})
        misfits = [k for k, v in own.items() if k not in found or found[k].shape != v.shape]
        if misfits:
            raise EegadError(
                f"model.weights={self._weights} does not fit: {len(misfits)} of {len(own)} weights "
                f"are missing or differ in shape, such as {misfits[0]}. Give the weights of "
                f"braindecode's {type(self.net).__name__}, and keep the sizes that they have."
            )
        known = ("final_layer.", *self.fresh, *self.unused)
        if left := [key for key in found if key not in own and not key.startswith(known)]:
            raise EegadError(
                f"model.weights={self._weights} does not fit: this network has no place for "
                f"{len(left)} of its weights, such as {left[0]}. They belong to another network or "
                "a larger one. Set model.n_layers and the other sizes to those of the weights."
            )
        self.net.load_state_dict({key: found[key] for key in own}, strict=False)

    def initial_seen(self) -> list[Seen]:
        return [] if self._weights is None else unknown_people(f"model.weights={self._weights}")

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


def _stay_in_eval_mode(net: nn.Module, _: object) -> None:
    net.eval()
