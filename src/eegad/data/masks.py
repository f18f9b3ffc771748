"""Random masks, drawn quickly on the CPU."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

_LEVELS = 2**16


def keep_mask(shape: Sequence[int], p: float) -> Tensor:
    """A uint8 CPU tensor whose entries are independently 0 with probability `p`, and else 1.

    Torch's CPU generator is called once per entry, which takes longer than a layer's matrix
    products. Here it only seeds a faster one, each of whose 64-bit words decides four entries.
    So `torch.manual_seed` still fixes the mask, and `p` is rounded to a multiple of 2⁻¹⁶.
    """
    size = math.prod(shape)
    words = np.random.SFC64(int(torch.randint(2**62, ()))).random_raw(-(-size // 4))
    keep = words.view(np.uint16)[:size] >= round(p * _LEVELS)
    return torch.from_numpy(keep.view(np.uint8)).view(tuple(shape))
