"""EEGPT-large, through braindecode."""

from typing import Any

from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.braindecode_import import import_braindecode
from eegad.models.shapes import require_window

_PATCH = 64  # samples


class EEGPT(FoundationModel):
    """Summary tokens for each 0.25 s of all channels, under a two-layer probe. Its unit is mV."""

    rate = 256.0
    fresh = ("chans_id",)  # which electrodes this model reads
    unused = ("chan_proj.",)  # maps other electrodes to its own, which eegad picks by name

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        weights: str | None = "hf://braindecode/eegpt-pretrained",
        scale: float = 0.001,
        d_model: int = 512,
        d_ff: int = 2048,
        n_heads: int = 8,
        n_layers: int = 8,
        dropout: float = 0.0,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, weights, scale, **common)
        require_window(self, _PATCH)
        if d_model % n_heads:
            raise EegadError(f"model.n_heads={n_heads} must divide model.d_model={d_model}.")
        eegpt = import_braindecode("models.eegpt")
        net = eegpt.EEGPT(
            n_times=n_times,
            n_outputs=n_classes,
            chs_info=[{"ch_name": name} for name in self.electrodes(eegpt.EEGPT_CHANNELS)],
            chan_proj_type="none",
            patch_size=_PATCH,
            embed_dim=d_model,
            depth=n_layers,
            num_heads=n_heads,
            mlp_ratio=d_ff / d_model,
            drop_prob=dropout,
        )
        probe, net.final_layer = net.final_layer, nn.Flatten()
        self.adopt(net, nn.Sequential(nn.Unflatten(1, (net.n_patches, -1)), probe))

    def encode(self, x: Tensor) -> Tensor:
        return self.net(x)

    def stages(self) -> list[nn.Module]:
        part = self.net.get_submodule("target_encoder").get_submodule
        embeddings = part("patch_embed"), part("chan_embed")
        return [*embeddings, *part("blocks").children(), part("norm"), self.head]
