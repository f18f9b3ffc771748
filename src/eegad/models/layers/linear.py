"""A linear layer that is fast on the CPU."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

_ONEDNN = (
    torch.backends.mkldnn.is_available() and torch.backends.cpu.get_cpu_capability() == "AVX512"
)
_WIDE, _LARGE = 128, 2**24  # features and multiplications; below either, oneDNN does not pay


class Linear(nn.Linear):
    """`nn.Linear`. Large float32 products on AVX-512 CPUs run as 1×1 convolutions.

    PyTorch gives convolutions to oneDNN and matrix products to MKL, which is slower on AMD's CPUs.
    """

    def forward(self, x: Tensor) -> Tensor:
        large = x.ndim == 3 and x.numel() * self.out_features >= _LARGE
        plain = x.is_cpu and x.dtype == torch.float32
        if not (_ONEDNN and plain and large and min(self.weight.shape) >= _WIDE):
            return F.linear(x, self.weight, self.bias)
        image = x.contiguous().unsqueeze(2).permute(0, 3, 1, 2)  # channels last, so not a copy
        product = F.conv2d(image, self.weight[..., None, None], self.bias)
        return product.permute(0, 2, 3, 1).squeeze(2)
