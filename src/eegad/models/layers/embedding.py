"""ADformer's embeddings: a `(batch, channels, time)` signal to tokens, the last being the router.

An `explicit` router is a token of its own, as in the paper's equations. Otherwise the last token
of the signal serves, as in the authors' code.
"""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.layers.linear import Linear
from eegad.models.layers.positions import Positions


class PatchEmbedding(nn.Module):
    """One token per `length` samples of all channels: patch·W + position + granularity (Eq. 1-3).

    Explicit: ceil(T/L) zero-padded patches and a router. Otherwise the last sample is repeated L
    times, which gives floor(T/L) + 1 tokens.
    """

    def __init__(
        self, n_channels: int, n_times: int, length: int, d_model: int, explicit: bool
    ) -> None:
        super().__init__()
        self.length, self.explicit = length, explicit
        self.n_tokens = 1 + (math.ceil(n_times / length) if explicit else n_times // length)
        self.project = Linear(n_channels * length, d_model, bias=False)
        nn.init.kaiming_normal_(self.project.weight)
        self.positions = Positions(self.n_tokens, d_model)
        self.granularity = nn.Parameter(torch.randn(d_model))

    def forward(self, x: Tensor) -> Tensor:
        # The projection has no bias, so a patch of zeros gives exactly the router of Eq. 3.
        padding = self.n_tokens * self.length - x.shape[-1]
        x = F.pad(x, (0, padding), "constant" if self.explicit else "replicate")
        patches = x.unflatten(-1, (self.n_tokens, self.length)).transpose(1, 2).flatten(2)
        return self.project(patches) + (self.positions.table + self.granularity)


class ChannelEmbedding(nn.Module):
    """One token per mixture of the channels: W₁·(x + positions)·W₂ + granularity (Eq. 4-6).

    Explicit: `count` tokens and a router. Otherwise `count` tokens, and W₁ spans three samples.
    """

    def __init__(
        self, n_channels: int, n_times: int, count: int, d_model: int, explicit: bool
    ) -> None:
        super().__init__()
        self.explicit, self.n_tokens = explicit, count + explicit
        self.positions = Positions(n_channels, n_times)
        self.mix = nn.Conv1d(n_channels, count, 1 if explicit else 3, padding="same", bias=False)
        nn.init.kaiming_normal_(self.mix.weight)
        self.project = Linear(n_times, d_model)
        self.granularity = nn.Parameter(torch.randn(d_model))

    def forward(self, x: Tensor) -> Tensor:
        x = self.positions(x)
        if not self.explicit:
            return self.project(self._convolved(x)) + self.granularity
        # W₁·(x·W₂): there are fewer channels to project before mixing than after.
        mixed = self.mix.weight[..., 0].expand(len(x), -1, -1) @ F.linear(x, self.project.weight)
        return F.pad(mixed + self.project.bias, (0, 0, 0, 1)) + self.granularity

    def _convolved(self, x: Tensor) -> Tensor:
        if not torch.compiler.is_compiling():
            return self.mix(x)
        # PyTorch picks a convolution's algorithm by the batch size, which would tie a graph to it.
        shifted = F.pad(x, (1, 1)).unfold(-1, x.shape[-1], 1).flatten(1, 2)
        return self.mix.weight.flatten(1).expand(x.shape[0], -1, -1) @ shifted
