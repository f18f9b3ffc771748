"""Dropout that is fast on the CPU."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.data.augment import keep_mask
from eegad.models.layers import compiled
from eegad.models.layers.checks import require_rate


class Dropout(nn.Dropout):
    """`nn.Dropout`, with CPU masks that are quicker to draw."""

    def __init__(self, p: float) -> None:
        require_rate(p)
        super().__init__(p)

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or self.p == 0:
            return x
        if not x.is_cpu or torch.compiler.is_compiling():
            return F.dropout(x, self.p)
        if compiled.suits_dropout(x):
            return compiled.Dropout.apply(x, self.p)
        return x * keep_mask(x.shape, self.p).to(x.dtype).div_(1 - self.p)
