"""LUNA-base, through braindecode."""

import warnings
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.baselines.foundation import FoundationModel
from eegad.models.braindecode_import import import_braindecode
from eegad.models.electrodes import electrode_positions
from eegad.models.layers.checks import require_switches

_PATCH = 40  # samples
_GROUPS = 16  # its patch embedding normalises four groups of a quarter of the width
_NORMED = ("channel_location_embedder", "cross_attn.ffn")


class LUNA(FoundationModel):
    """Learned queries gather any channels, by their positions, into a token per 40 samples.

    Its input is z-scored per channel. braindecode's own head pools the tokens by attention; a
    frozen encoder has a linear layer on their mean instead. `mlp_norms` adds the two LayerNorms
    that the authors' network has and braindecode's lacks. `positions` are in MNE's head frame.
    """

    rate = 256.0
    other_rates = True
    fresh = ()
    unused = ("decoder_head.", "channel_emb.", "classifier.")  # pretraining's, and a trained head
    places: Tensor

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        *,
        weights: str | None = "hf://PulpBio/LUNA/LUNA_base.safetensors",
        scale: float = 1.0,
        d_model: int = 64,
        n_queries: int = 4,
        n_heads: int = 2,
        n_layers: int = 8,
        montage: str | None = "auto",
        positions: Sequence[Sequence[float]] | None = None,
        normalize: str = "channel",
        mlp_norms: bool = True,
        **common: Any,
    ) -> None:
        super().__init__(
            n_channels, n_times, n_classes, weights, scale, normalize=normalize, **common
        )
        require_switches(mlp_norms=mlp_norms)
        self.require_whole_patches(_PATCH)
        if d_model % _GROUPS or d_model % (2 * n_heads):
            raise EegadError(
                f"model.d_model={d_model} must be a multiple of {_GROUPS} and of twice "
                "model.n_heads."
            )
        places = electrode_positions(
            n_channels, self.channel_names, montage, positions, head_frame=True
        )
        self.hparams["positions"] = places  # so that a checkpoint needs no montage
        self.register_buffer("places", torch.tensor(places), persistent=False)
        with warnings.catch_warnings(action="ignore"):  # about a speed-up that it cannot use
            net = import_braindecode().LUNA(
                n_chans=n_channels,
                n_times=n_times,
                n_outputs=n_classes,
                embed_dim=d_model,
                num_queries=n_queries,
                num_heads=n_heads,
                depth=n_layers,
            )
        for name in _NORMED if mlp_norms else ():
            net.set_submodule(name, _NormedMlp(net.get_submodule(name)))
        self.register_load_state_dict_pre_hook(_follow_stored_form)
        tokens = nn.Unflatten(1, (n_times // _PATCH, -1))
        pooled, net.final_layer = nn.Sequential(tokens, net.final_layer), nn.Identity()
        self.adopt(net, nn.Linear(d_model * n_queries, n_classes) if self.frozen else pooled)

    def encode(self, x: Tensor) -> Tensor:
        tokens = self.net(x.contiguous(), channel_locations=self.places.expand(len(x), -1, -1))
        return tokens.mean(1) if self.frozen else tokens.flatten(1)

    def stages(self) -> list[nn.Module]:
        part = self.net.get_submodule
        first = ("patch_embed", "freq_embed", "channel_location_embedder", "cross_attn")
        return [*map(part, first), *part("blocks").children(), part("norm"), self.head]


class _NormedMlp(nn.Module):
    """braindecode's MLP, with a LayerNorm between its activation and its second layer."""

    def __init__(self, mlp: Any) -> None:
        super().__init__()
        self.fc1, self.act, self.drop, self.fc2 = mlp.fc1, mlp.act, mlp.drop, mlp.fc2
        self.norm: nn.Module = nn.LayerNorm(mlp.fc2.in_features)

    def forward(self, x: Tensor) -> Tensor:
        return self.drop(self.fc2(self.norm(self.drop(self.act(self.fc1(x))))))


def _follow_stored_form(model: LUNA, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """A checkpoint that was trained without the norms keeps its results."""
    stored = f"{prefix}net.{_NORMED[0]}"
    if f"{stored}.fc1.weight" in state and f"{stored}.norm.weight" not in state:
        for mlp in map(model.net.get_submodule, _NORMED):
            mlp.norm = nn.Identity()
        model.hparams["mlp_norms"] = False
