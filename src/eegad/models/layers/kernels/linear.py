"""A linear layer and its gradients as Numba loops over contiguous float32 arrays.

The layer's sizes are multiples of `COLUMNS`. The right side of each product is first copied into
panels of that many columns, which the innermost loop then reads from end to end.
"""

import numba
import numpy as np
from numpy import float32, ndarray

from eegad.models.layers.kernels.products import COLUMNS, ROWS, kernel, product

_BLOCK = 8 * ROWS  # rows at a time
_DEPTH = 128  # rows that a weight's gradient takes in at a time


@kernel(parallel=True)
def project(x: ndarray, weight: ndarray, bias: ndarray, out: ndarray) -> None:
    """out = x·weight + bias. An empty `bias` is none."""
    panels = np.empty((weight.shape[1] // COLUMNS, len(weight), COLUMNS), float32)
    _pack(weight, panels)
    for block in numba.prange(-(-len(x) // _BLOCK)):
        rows = slice(block * _BLOCK, (block + 1) * _BLOCK)
        _project(x[rows], panels, bias, out[rows])


@kernel(parallel=True)
def weight_gradients(x: ndarray, grad: ndarray, of_bias: ndarray, out: ndarray) -> None:
    """Add gradᵀ·x to `out` and the sum of `grad` to `of_bias`. Both have a first axis with an
    entry for each thread, which takes a share of the rows."""
    share = -(-len(x) // len(out))
    for part in numba.prange(len(out)):
        rows = slice(part * share, (part + 1) * share)
        _accumulate(x[rows], grad[rows], of_bias[part], out[part])


@kernel()
def _project(x: ndarray, panels: ndarray, bias: ndarray, out: ndarray) -> None:
    for i in range(len(out)):
        for j in range(len(bias)):
            out[i, j] = bias[j]
    _by_panels(x, panels, out, len(bias) > 0)


@kernel()
def _accumulate(x: ndarray, grad: ndarray, of_bias: ndarray, out: ndarray) -> None:
    panels = np.empty((x.shape[1] // COLUMNS, _DEPTH, COLUMNS), float32)
    for start in range(0, len(x), _DEPTH):
        rows = grad[start : start + _DEPTH]
        for i in range(len(rows)):
            for j in range(len(of_bias)):
                of_bias[j] += rows[i, j]
        _pack(x[start : start + _DEPTH], panels)
        _by_panels(rows.T, panels, out, True)


@kernel()
def _by_panels(a: ndarray, panels: ndarray, out: ndarray, add: bool) -> None:
    for index in range(len(panels)):
        product(a, panels[index], out[:, index * COLUMNS : (index + 1) * COLUMNS], add)


@kernel()
def _pack(matrix: ndarray, panels: ndarray) -> None:
    for i in range(len(matrix)):
        for index in range(len(panels)):
            for j in range(COLUMNS):
                panels[index, i, j] = matrix[i, index * COLUMNS + j]
