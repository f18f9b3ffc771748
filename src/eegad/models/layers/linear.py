"""A linear layer that is fast on the CPU."""

import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.layers import compiled


class Linear(nn.Linear):
    """`nn.Linear`. Large float32 products on a CPU run in a compiled kernel."""

    def forward(self, x: Tensor) -> Tensor:
        if self.bias is not None and compiled.suits_linear(x, self.weight):
            return compiled.Linear.apply(x, self.weight, self.bias)
        return F.linear(x, self.weight, self.bias)
