"""Per-window normalisation."""

import torch.nn.functional as F
from torch import Tensor

NORMALIZATIONS = ("channel", "window", "none")
_FLAT = 1e-8  # µV²: keeps a flat channel at zero


def normalize(x: Tensor, mode: str) -> Tensor:
    """Normalise `(batch, channels, time)` with population SDs.

    `channel` z-scores each channel. `window` centres each channel and divides by one SD over the
    window, which keeps the channels' relative amplitudes.
    """
    if mode == "channel":
        return F.layer_norm(x, x.shape[-1:], eps=_FLAT)
    if mode == "window":
        return F.layer_norm(x - x.mean(-1, keepdim=True), x.shape[-2:], eps=_FLAT)
    return x
