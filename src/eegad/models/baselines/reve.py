"""REVE-base, through braindecode."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor, nn

from eegad.datasets.electrodes import is_cap
from eegad.errors import EegadError
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.baselines.weight_files import HUB, locate
from eegad.models.braindecode_import import import_braindecode
from eegad.models.electrodes import electrode_positions
from eegad.models.shapes import require_window
from eegad.preprocessing.names import STANDARD, identity
from eegad.storage.files import read_json

_PATCH = 200  # samples
_CLIP = 15.0  # standard deviations
_WIDEST = 512  # that the default four frequencies of its position encoding can fill
_PUBLISHED_BANK = f"{HUB}brain-bzh/reve-positions/positions.json"


class REVE(FoundationModel):
    """A token per channel and second, placed by the electrode's position and the time. Its input
    is z-scored per channel and clipped at 15 SD.

    `position_bank` is the authors' JSON file of positions by name. Without it, published weights
    take the copy that braindecode has cached, or the Hub's if they come from the Hub themselves.
    Channels that it does not list, and all channels if there is no bank, lie on MNE's template.
    The positions are saved with the weights.
    """

    rate = 200.0
    fresh = ()
    unused = ("cls_query_token",)  # of the pooling head
    places: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        weights: str | None = f"{HUB}brain-bzh/reve-base",
        position_bank: str | None = None,
        scale: float = 1.0,
        d_model: int = 512,
        d_ff: int = 1361,
        n_heads: int = 8,
        n_layers: int = 22,
        montage: str | None = "auto",
        positions: Sequence[Sequence[float]] | None = None,
        normalize: str = "channel",
        **common: Any,
    ) -> None:
        super().__init__(
            n_channels, n_times, n_classes, weights, scale, normalize=normalize, **common
        )
        require_window(self, _PATCH)
        if d_model % 2 or d_model > _WIDEST:
            raise EegadError(f"model.d_model={d_model} must be even, and at most {_WIDEST}.")
        places = electrode_positions(n_channels, self.channel_names, montage, positions)
        self.hparams["positions"] = places  # so that a checkpoint needs no montage
        self.register_buffer("places", torch.tensor(places))
        self._bank = position_bank
        reve = import_braindecode("models.reve")
        with patch.object(reve, "RevePositionBank", nn.Identity):  # it downloads when built
            net = reve.REVE(
                n_chans=n_channels,
                n_times=n_times,
                n_outputs=n_classes,
                embed_dim=d_model,
                depth=n_layers,
                heads=n_heads,
                mlp_dim_ratio=(d_ff + 0.5) / d_model,
            )
        net.final_layer, *head = net.final_layer
        self.adopt(net, nn.Sequential(*head))

    def inputs(self, x: Tensor) -> Tensor:
        return super().inputs(x).clamp(-_CLIP, _CLIP)

    def encode(self, x: Tensor) -> Tensor:
        return self.net(x, pos=self.places.expand(len(x), -1, -1))

    def stages(self) -> list[nn.Module]:
        part = self.net.get_submodule
        first = map(part, ("to_patch_embedding", "mlp4d", "ln"))
        return [*first, *part("transformer.layers").children(), self.head]

    def initialize(self) -> None:
        super().initialize()
        labels = list(self.channel_names or STANDARD)
        if is_cap(labels) or (path := self._find_bank()) is None:  # a cap's C3 is not the site
            return
        try:
            bank = {identity(name): place for name, place in read_json(path).items()}
            found = list(map(bank.get, map(identity, labels), self.places.tolist()))
            self.places.copy_(torch.tensor(found).view_as(self.places))
        except (AttributeError, TypeError, ValueError, RuntimeError):
            raise EegadError(
                f"{path} is not a JSON file of [x, y, z] by electrode name. Set "
                "model.position_bank to the positions.json of brain-bzh/reve-positions."
            ) from None

    def _find_bank(self) -> Path | None:
        from mne import get_config

        if self._bank is not None:
            return locate(str(self._bank), "model.position_bank")
        if self._weights is None:
            return None
        folder = get_config("REVE_POSITIONS_PATH") or get_config("MNE_DATA") or "~/mne_data"
        if (cached := Path(folder).expanduser() / "reve_positions.json").is_file():
            return cached
        on_hub = str(self._weights).startswith(HUB)
        return locate(_PUBLISHED_BANK, "model.position_bank") if on_hub else None
