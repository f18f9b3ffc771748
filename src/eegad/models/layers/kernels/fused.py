"""Dropout together with the operation beside it, as one Numba pass over contiguous float32 arrays.

`mask` is 1 where a value is kept, and `gain` is 1 / (1 − p).
"""

import math

import numba
import numpy as np
from numpy import float32, ndarray

from eegad.models.layers.kernels.attention import exp2
from eegad.models.layers.kernels.products import kernel

# Abramowitz and Stegun 26.2.17: the normal distribution's tail, to within 7.5e-8.
_TAIL_SCALE = float32(0.2316419)
_TAIL = tuple(map(float32, (1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530)))
_EXPONENT, _PEAK = float32(-math.log2(math.e) / 2), float32(1 / math.sqrt(2 * math.pi))


@kernel(parallel=True)
def dropped_gelu(x: ndarray, mask: ndarray, gain: float, slope: ndarray, out: ndarray) -> None:
    """out = drop(x·Φ(x)), and `slope` is its derivative. All are flat."""
    for i in numba.prange(len(x)):
        value, kept = x[i], float32(mask[i]) * float32(gain)
        density = _PEAK * exp2(max(_EXPONENT * value * value, float32(-60)))
        t, tail = float32(1) / (float32(1) + _TAIL_SCALE * abs(value)), float32(0)
        for coefficient in _TAIL:
            tail = (tail + coefficient) * t
        below = float32(1) - tail * density if value > 0 else tail * density
        out[i] = kept * value * below
        slope[i] = kept * (below + value * density)


@kernel(parallel=True)
def add_and_norm(
    x: ndarray,
    update: ndarray,
    mask: ndarray,
    gain: float,
    affine: ndarray,
    eps: float,
    scales: ndarray,
    z: ndarray,
    out: ndarray,
) -> None:
    """Each row of `z` is that of x + drop(update), centred and multiplied by its entry of `scales`,
    which is 1 / SD. out = z·affine[0] + affine[1]."""
    width = x.shape[1]
    for i in numba.prange(len(x)):
        total, squares = float32(0), float32(0)
        for j in range(width):
            z[i, j] = x[i, j] + update[i, j] * (float32(mask[i, j]) * float32(gain))
            total += z[i, j]
        mean = total / float32(width)
        for j in range(width):
            squares += (z[i, j] - mean) * (z[i, j] - mean)
        scale = float32(1) / np.sqrt(squares / float32(width) + float32(eps))
        scales[i] = scale
        for j in range(width):
            value = (z[i, j] - mean) * scale
            z[i, j] = value
            out[i, j] = value * affine[0, j] + affine[1, j]


@kernel(parallel=True)
def add_and_norm_backward(
    grad: ndarray,
    mask: ndarray,
    gain: float,
    weight: ndarray,
    scales: ndarray,
    z: ndarray,
    of_affine: ndarray,
    of_update: ndarray,
    out: ndarray,
) -> None:
    """With h = grad·weight, x's gradient is out = scale·(h − mean(h) − z·mean(h·z)). `of_affine`
    is added to, and has a first axis with an entry for each thread's share of the rows."""
    n_rows, width = grad.shape
    share = -(-n_rows // len(of_affine))
    for part in numba.prange(len(of_affine)):
        sums = of_affine[part]
        for i in range(part * share, min((part + 1) * share, n_rows)):
            plain, weighted = float32(0), float32(0)
            for j in range(width):
                plain += grad[i, j] * weight[j]
                weighted += grad[i, j] * weight[j] * z[i, j]
            for j in range(width):
                sums[0, j] += grad[i, j] * z[i, j]
                sums[1, j] += grad[i, j]
            plain, weighted, scale = plain / float32(width), weighted / float32(width), scales[i]
            for j in range(width):
                value = scale * (grad[i, j] * weight[j] - plain - z[i, j] * weighted)
                out[i, j] = value
                of_update[i, j] = value * (float32(mask[i, j]) * float32(gain))
