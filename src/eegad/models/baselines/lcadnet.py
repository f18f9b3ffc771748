"""LCADNet: a small convolutional network on the window as an image."""

from typing import Any

import torch
from torch import Tensor, nn

from eegad.errors import EegadError
from eegad.models.base import SignalClassifier
from eegad.models.shapes import require_window

_CPU_PIECE = 8  # windows whose first feature maps stay in the cache


class LCADNet(SignalClassifier):
    """Two 3×3 convolutions around a 2×21 max-pool, then three linear layers."""

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_classes: int,
        **common: Any,
    ) -> None:
        super().__init__(n_channels, n_times, n_classes, **common)
        require_window(self, 65)
        if n_channels < 8:
            raise EegadError(
                f"LCADNet needs at least 8 channels, and the data has {n_channels}. "
                "Name more in data.preprocessing.channels."
            )
        rows, columns = (n_channels - 2) // 2 - 2, (n_times - 2) // 21 - 2
        self.pooled = nn.Sequential(nn.Conv2d(1, 20, 3), nn.MaxPool2d((2, 21)))
        self.layers = nn.Sequential(
            nn.ReLU(),  # the same as before the pool, on far fewer values
            nn.Conv2d(20, 10, 3),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(10 * rows * columns, 50),
            nn.ReLU(),
            nn.Linear(50, 80),
            nn.ReLU(),
        )
        self.head = nn.Linear(80, n_classes)

    def encode(self, x: Tensor) -> Tensor:
        images = x[..., None].permute(0, 3, 1, 2)  # channels-last pools much faster
        pieces = images.split(_CPU_PIECE if x.is_cpu else len(x))
        return self.layers(torch.cat([self.pooled(piece) for piece in pieces]))
