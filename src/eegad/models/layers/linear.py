"""A linear layer that is fast on the CPU."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from eegad.models.layers.compiled import is_tuned_for

_ONEDNN = torch.backends.mkldnn.is_available()
_WIDE, _LARGE = 128, 2**24  # features and multiplications; below either, oneDNN does not pay


class Linear(nn.Linear):
    """`nn.Linear`. Large float32 products on AVX-512 CPUs run as 1×1 convolutions.

    PyTorch gives convolutions to oneDNN and matrix products to MKL, which is slower on AMD's CPUs.
    """

    def forward(self, x: Tensor) -> Tensor:
        large = x.ndim == 3 and x.numel() * self.out_features >= _LARGE
        if not (_ONEDNN and is_tuned_for(x) and large and min(self.weight.shape) >= _WIDE):
            return F.linear(x, self.weight, self.bias)
        image = x.contiguous().unsqueeze(2).permute(0, 3, 1, 2)  # channels last, so not a copy
        product = F.conv2d(image, self.weight[..., None, None], self.bias)
        return product.permute(0, 2, 3, 1).squeeze(2)
