"""LaBraM-base, through braindecode."""

from typing import Any

from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.braindecode_import import import_braindecode

_PATCH = 200  # samples, and also the width of a token


class LaBraM(FoundationModel):
    """A token per channel and second, classified by the tokens' mean. Its unit is 0.1 mV."""

    rate = 200.0
    fresh = ("fc_norm.",)
    # Fine-tuning normalises after the mean, with `fc_norm`. The others serve pretraining.
    unused = ("norm.", "mask_token", "lm_head.")

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        weights: str | None = "hf://braindecode/labram-pretrained",
        scale: float = 0.01,
        d_ff: int = 800,
        n_heads: int = 10,
        n_layers: int = 12,
        dropout: float = 0.0,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, weights, scale, **common)
        self.require_whole_patches(_PATCH)
        if _PATCH % n_heads:
            raise EegadError(f"model.n_heads={n_heads} must divide LaBraM's width of {_PATCH}.")
        labram = import_braindecode("models.labram")
        self._electrodes = self.electrodes(labram.LABRAM_CHANNEL_ORDER)
        net = labram.Labram(
            n_times=n_times,
            n_chans=n_channels,
            n_outputs=n_classes,
            num_layers=n_layers,
            num_heads=n_heads,
            mlp_ratio=d_ff / _PATCH,
            drop_prob=dropout,
            use_mean_pooling=True,
        )
        head, net.final_layer = net.final_layer, nn.Identity()
        self.adopt(net, head)

    def encode(self, x: Tensor) -> Tensor:
        return self.net(x.contiguous(), ch_names=self._electrodes)

    def stages(self) -> list[nn.Module]:
        part = self.net.get_submodule
        return [part("patch_embed"), *part("blocks").children(), part("fc_norm"), self.head]

    def adapt(self, weights: dict[str, Tensor]) -> dict[str, Tensor]:
        """Keep the embeddings of as many seconds as the window has."""
        name, rows = "temporal_embedding", self.n_times // _PATCH + 1
        if name not in weights or weights[name].ndim != 3:
            return weights
        if (published := weights[name].shape[1]) < rows:
            raise EegadError(
                f"These weights cover {published - 1} s. Set data.window={published - 1} or less."
            )
        return weights | {name: weights[name][:, :rows]}
