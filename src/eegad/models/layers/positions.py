"""The fixed sinusoidal encoding."""

import torch
from torch import Tensor, nn


def sinusoidal(length: int, width: int) -> Tensor:
    """The `(length, width)` table sin(p / 10000^(2i/width)) in column 2i, and cos in 2i + 1."""
    return sinusoids_of(torch.arange(length), width)


def sinusoids_of(places: Tensor, width: int) -> Tensor:
    """As `sinusoidal`, with a row for each of `places`, which need not be whole numbers."""
    column = torch.arange(width)
    angle = places.double()[:, None] / 10000 ** ((column // 2 * 2).double() / width)
    return torch.where(column % 2 == 0, angle.sin(), angle.cos()).float()


class Positions(nn.Module):
    """Adds the sinusoidal table to `(..., tokens, width)`, for up to `length` tokens."""

    table: Tensor

    def __init__(self, length: int, width: int) -> None:
        super().__init__()
        self.register_buffer("table", sinusoidal(length, width), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.table[: x.shape[-2]]
