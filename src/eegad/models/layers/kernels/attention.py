"""Attention and dropout as Numba loops over contiguous float32 arrays. `compiled` wraps them.

`qkv` is `(batch, tokens, 3, heads, d)`. An attention mask is `(batch, heads, tokens, tokens)`, or
has no entries if there is no dropout. `gain` is 1 / (1 − p). Heads are done one at a time, so their
weights stay in the first-level cache, and are computed again for the gradient, not stored.
"""

import math

import numba
import numpy as np
from numpy import float32, int32, ndarray, uint64

from eegad.models.layers.kernels.products import kernel, product

_SAFE_EXPONENT = float32(40)  # 2**±40 is far from float32's limits, also when squared
_EXP2_SERIES = tuple(float32(math.log(2) ** n / math.factorial(n)) for n in reversed(range(8)))


@kernel(parallel=True)
def draw_mask(seed: int, threshold: int, words: ndarray) -> None:
    """Fill uint32 `words` with bytes that are 1 where 16 bits of SplitMix64 reach `threshold`."""
    for i in numba.prange(len(words)):
        z = uint64(seed) + uint64(i) * uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
        z ^= z >> uint64(31)
        word = uint64(0)
        for part in range(4):
            keep = (z >> uint64(16 * part)) & uint64(0xFFFF) >= uint64(threshold)
            word |= uint64(keep) << uint64(8 * part)
        words[i] = word


@kernel(parallel=True)
def apply_mask(x: ndarray, mask: ndarray, gain: float, out: ndarray) -> None:
    for i in numba.prange(len(x)):
        out[i] = x[i] * (float32(mask[i]) * float32(gain))


@kernel(parallel=True)
def attend(qkv: ndarray, mask: ndarray, gain: float, out: ndarray) -> None:
    """Fill `out`, `(batch, tokens, heads, d)`."""
    for window in numba.prange(len(qkv)):
        _attend(qkv[window], mask[window], float32(gain), out[window])


@kernel(parallel=True)
def attend_backward(qkv: ndarray, mask: ndarray, gain: float, grad: ndarray, out: ndarray) -> None:
    """Fill `out` with the gradient of `qkv`, given the gradient `grad` of `attend`'s output."""
    for window in numba.prange(len(qkv)):
        _attend_backward(qkv[window], mask[window], float32(gain), grad[window], out[window])


@kernel()
def _attend(qkv: ndarray, mask: ndarray, gain: float32, out: ndarray) -> None:
    """O = r·(E∘M)·V, with E = exp(QKᵀ/√d), the mask M and r = gain / ΣE per row."""
    n, _, n_heads, d = qkv.shape
    parts, mixed = np.empty((3, n, d), float32), np.empty((n, d), float32)
    weights, sums = np.empty((n, n), float32), np.empty(n, float32)
    turned = np.empty((d, n), float32)
    for head in range(n_heads):
        _load_head(qkv, head, parts, turned, weights, sums)
        if mask.size:
            _multiply(weights.ravel(), mask[head].ravel())
        product(weights, parts[2], mixed, False)
        for i in range(n):
            r = gain / sums[i]
            for j in range(d):
                out[i, head, j] = r * mixed[i, j]


@kernel()
def _attend_backward(
    qkv: ndarray, mask: ndarray, gain: float32, grad: ndarray, out: ndarray
) -> None:
    """With A = (r·G)·Vᵀ∘M, the scores' gradient is E∘(A − Σ(A∘E) / ΣE), and dV = (E∘M)ᵀ·(r·G)."""
    n, _, n_heads, d = qkv.shape
    parts, d_parts = np.empty((3, n, d), float32), np.empty((3, n, d), float32)
    weights, scores = np.empty((n, n), float32), np.empty((n, n), float32)
    scaled, sums, root = np.empty((n, d), float32), np.empty(n, float32), float32(d**-0.5)
    turned = np.empty((d, n), float32)
    for head in range(n_heads):
        _load_head(qkv, head, parts, turned, weights, sums)
        for i in range(n):
            r = gain / sums[i]
            for j in range(d):
                scaled[i, j] = r * grad[i, head, j]
        _transpose(parts[2], turned)
        product(scaled, turned, scores, False)
        if mask.size:
            _multiply(scores.ravel(), mask[head].ravel())
        for i in range(n):
            mean = float32(0)
            for j in range(n):
                mean += scores[i, j] * weights[i, j]
            mean /= sums[i]
            for j in range(n):
                scores[i, j] = root * weights[i, j] * (scores[i, j] - mean)
        if mask.size:
            _multiply(weights.ravel(), mask[head].ravel())
        product(scores, parts[1], d_parts[0], False)
        product(scores.T, parts[0], d_parts[1], False)
        product(weights.T, scaled, d_parts[2], False)
        for i in range(n):
            for part in range(3):
                for j in range(d):
                    out[i, part, head, j] = d_parts[part, i, j]


@kernel()
def _load_head(
    qkv: ndarray, head: int, parts: ndarray, turned: ndarray, weights: ndarray, sums: ndarray
) -> None:
    """Fill `parts` with a head's Q, K and V, `weights` with E and `sums` with E's row sums.
    `turned` is room for a transposed K."""
    _, n, d = parts.shape
    for i in range(n):
        for part in range(3):
            for j in range(d):
                parts[part, i, j] = qkv[i, part, head, j]
    _transpose(parts[1], turned)
    product(parts[0], turned, weights, False)
    _exponentiate(weights, float32(math.log2(math.e) / math.sqrt(d)))
    for i in range(n):
        total = float32(0)
        for j in range(n):
            total += weights[i, j]
        sums[i] = total


@kernel()
def _exponentiate(scores: ndarray, factor: float32) -> None:
    """Replace each score s by 2^(factor·s), up to a constant per row."""
    flat, limit, large = scores.ravel(), _SAFE_EXPONENT / factor, False
    for i in range(len(flat)):
        large |= abs(flat[i]) > limit
    if large:
        for i in range(len(scores)):
            highest = scores[i].max()
            for j in range(len(scores)):
                scores[i, j] = np.maximum(scores[i, j] - highest, -2 * limit)
    for i in range(len(flat)):
        flat[i] = exp2(factor * flat[i])


@kernel()
def exp2(power: float32) -> float32:
    """For powers within ±126. Numba's own does not vectorise. The whole part goes into a float's
    exponent bits, and the rest into a series that is exact to float32."""
    whole = np.rint(power)
    rest, series = power - whole, float32(0)
    for coefficient in _EXP2_SERIES:
        series = series * rest + coefficient
    return series * int32((int32(whole) + 127) << 23).view(float32)


@kernel()
def _transpose(matrix: ndarray, out: ndarray) -> None:
    for i in range(len(matrix)):
        for j in range(len(out)):
            out[j, i] = matrix[i, j]


@kernel()
def _multiply(values: ndarray, mask: ndarray) -> None:
    for i in range(len(values)):
        values[i] *= float32(mask[i])
