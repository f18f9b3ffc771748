"""The reference for the network benchmarks: the same model on `nn.TransformerEncoderLayer`."""

import copy

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.adformer import GranularTransformer
from eegad.models.layers.granular import GranularLayer

# Our name of each weight and bias, by PyTorch's.
_NAMES = {
    "self_attn.in_proj_": "intra.0.qkv.",
    "self_attn.out_proj.": "intra.0.out.",
    **{f"{name}.": f"feed_forward.{name}." for name in ("linear1", "linear2", "norm1", "norm2")},
}


class Stock(nn.Module):
    """A copy of `model`, which has one granularity per branch, with stock layers and its weights.

    The augmentation and the embeddings stay the model's own.
    """

    def __init__(self, model: GranularTransformer) -> None:
        super().__init__()
        self.augment = model.augment
        self.embeddings = copy.deepcopy(nn.ModuleList(e for (e,) in model.embeddings.values()))
        self.stacks = nn.ModuleList(
            nn.Sequential(*(_stock_layer(layer[branch]) for layer in model.layers))
            for branch in model.embeddings
        )
        self.norm, self.head = copy.deepcopy(model.norm), copy.deepcopy(model.head)
        self.dropout = nn.Dropout(model.dropout.p)

    def forward(self, x: Tensor) -> Tensor:
        branches = zip(self.embeddings, self.stacks, strict=True)
        routers = torch.stack(
            [stack(embed(self.augment(x)))[:, -1] for embed, stack in branches], 1
        )
        return self.head(self.dropout(F.gelu(self.norm(routers))).flatten(1))


def _stock_layer(ours: GranularLayer) -> nn.Module:
    d_ff, d_model = ours.feed_forward.linear1.weight.shape
    sizes = d_model, ours.intra[0].n_heads, d_ff, ours.feed_forward.dropout.p
    layer = nn.TransformerEncoderLayer(*sizes, activation="gelu", batch_first=True)
    state = ours.state_dict()
    layer.load_state_dict(
        {a + kind: state[b + kind] for a, b in _NAMES.items() for kind in ("weight", "bias")}
    )
    return layer
