"""Feature scaling that is fitted on training rows and travels in the checkpoint."""

import numpy as np
import torch
from torch import Tensor, nn

from eegad.data.feature_rows import moments

_CONSTANT = 1e-6  # a feature that spreads less than this holds only rounding error


class Scaler(nn.Module):
    """(x − offset) / spread per feature; the identity until it is fitted. Nothing is clipped."""

    offset: Tensor
    spread: Tensor

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.register_buffer("offset", torch.zeros(shape))
        self.register_buffer("spread", torch.ones(shape))

    def fit_range(self, rows: np.ndarray) -> None:
        """Map each feature's minimum to 0 and its maximum to 1."""
        self._set(rows.min(0), np.ptp(rows, axis=0))

    def fit_moments(self, rows: np.ndarray) -> None:
        """Give each feature mean 0 and SD 1."""
        self._set(*moments(rows))

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.offset) / self.spread

    def _set(self, offset: np.ndarray, spread: np.ndarray) -> None:
        self.offset.copy_(torch.from_numpy(offset))
        self.spread.copy_(torch.from_numpy(np.where(spread < _CONSTANT, 1, spread)))
