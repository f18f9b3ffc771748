"""CBraMod, through braindecode."""

from typing import Any

from torch import Tensor, nn

from eegad.models.baselines.foundation import FoundationModel
from eegad.models.braindecode_import import import_braindecode

_PATCH = 200  # samples


class CBraMod(FoundationModel):
    """A token per channel and second, all of which the head reads. Its unit is 0.1 mV.

    It has no electrode embedding: a convolution over neighbouring rows places each channel, so any
    channels will do, in a fixed order.
    """

    rate = 200.0
    fresh = ()

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        weights: str | None = "hf://braindecode/cbramod-pretrained",
        scale: float = 0.01,
        d_ff: int = 800,
        n_layers: int = 12,
        dropout: float = 0.1,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, weights, scale, **common)
        self.require_whole_patches(_PATCH)
        net = import_braindecode().CBraMod(
            n_chans=n_channels,
            n_times=n_times,
            n_outputs=n_classes,
            dim_feedforward=d_ff,
            n_layer=n_layers,
            drop_prob=dropout,
        )
        net.final_layer, head = net.final_layer
        self.adopt(net, head)

    def encode(self, x: Tensor) -> Tensor:
        return self.net(x)

    def stages(self) -> list[nn.Module]:
        part = self.net.get_submodule
        layers = part("encoder.layers").children()
        return [part("patch_embedding"), *layers, part("proj_out"), self.head]
