"""Blocks that several baselines have."""

import torch
from torch import Tensor, nn

from eegad.models.layers import Dropout, Positions


class TimeEmbedding(nn.Module):
    """`(batch, channels, time)` to `(batch, time, d_model)`: circular convolution and positions."""

    def __init__(self, n_channels: int, n_times: int, d_model: int, dropout: float) -> None:
        super().__init__()
        self.conv = nn.Conv1d(
            n_channels, d_model, 3, padding=1, padding_mode="circular", bias=False
        )
        nn.init.kaiming_normal_(self.conv.weight)
        self.positions, self.dropout = Positions(n_times, d_model), Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        return self.dropout(self.positions(self.conv(x).transpose(1, 2).contiguous()))


class Readout(nn.Sequential):
    """GELU, dropout and flattening: the papers' head without its linear layer."""

    def __init__(self, dropout: float) -> None:
        super().__init__(nn.GELU(), Dropout(dropout), nn.Flatten())


def extend(x: Tensor, count: int, dim: int = -1) -> Tensor:
    """Append `count` copies of the last entry along `dim`."""
    return torch.cat([x, x.narrow(dim, -1, 1).repeat_interleave(count, dim)], dim)
