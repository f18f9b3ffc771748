"""Per-window normalisation."""

import torch
from torch import Tensor

NORMALIZATIONS = ("channel", "window", "none")
_FLAT = 1e-8  # µV²: keeps a flat channel at zero


def normalize(x: Tensor, mode: str) -> Tensor:
    """Normalise `(batch, channels, time)` with population SDs.

    `channel` z-scores each channel. `window` centres each channel and divides by one SD over the
    window, which keeps the channels' relative amplitudes.
    """
    if mode == "none":
        return x
    centred = x - x[..., :1]  # exactly zero for a flat channel, whatever its offset
    centred -= centred.mean(-1, keepdim=True)
    over = (-1,) if mode == "channel" else (-2, -1)
    energy = torch.linalg.vector_norm(centred, dim=over, keepdim=True).square()
    return centred * (energy / x.shape[over[0] :].numel() + _FLAT).rsqrt()
