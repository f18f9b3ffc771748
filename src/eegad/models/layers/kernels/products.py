"""Float32 matrix products for Numba kernels, in tiles that stay in the vector registers.

On an AMD EPYC they beat PyTorch's and OpenBLAS's at a transformer's sizes. Numba has no vector
types, so the innermost loop is written as LLVM vector instructions, which suit any CPU.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy import ndarray

_FEATURES = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
_AVX512 = "+avx512f" in (
    binding.get_host_cpu_features().flatten() if _FEATURES is None else _FEATURES
)
#: The largest tile. It takes 12 of AVX2's 16 registers, or 24 of AVX-512's 32.
ROWS, COLUMNS = 6, 64 if _AVX512 else 16
_NARROW_ROWS, _NARROW = 8 if _AVX512 else 6, 16


def kernel(parallel: bool = False) -> Callable[[Any], Any]:
    """Compile a function, once for each installation."""
    # Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning.
    options: dict[str, Any] = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy"}

    def decorate(function: Any) -> Any:
        try:
            return numba.njit(cache=True, parallel=parallel, **options)(function)
        except RuntimeError:  # there is no writable folder for the cache
            return numba.njit(parallel=parallel, **options)(function)

    return decorate


def _tile(n_rows: int, width: int) -> Any:
    """A function of `(a, b, out, i, j, add)` that does `product` for the tile at `out[i, j]`."""
    vector = ir.VectorType(ir.FloatType(), width)
    first = ir.Constant(ir.VectorType(ir.IntType(32), width), None)

    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        kinds, (i, j, add) = signature.args, values[3:]
        arrays = [context.make_array(kinds[n])(context, code, values[n]) for n in range(3)]

        def address(which: int, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, code, kinds[which], arrays[which], index)

        def span(which: int, row: Any) -> Any:
            return code.bitcast(address(which, row, j), vector.as_pointer())

        height, depth = cgutils.unpack_tuple(code, arrays[0].shape)
        last = code.sub(height, height.type(1))
        rows = [code.add(i, i.type(offset)) for offset in range(n_rows)]
        # Rows beyond the end repeat the last one, and so store the same values again.
        rows = [code.select(code.icmp_signed("<", row, last), row, last) for row in rows]
        sums = [cgutils.alloca_once_value(code, vector(None)) for _ in rows]
        with code.if_then(add):
            for row, total in zip(rows, sums, strict=True):
                code.store(code.load(span(2, row), align=4), total)
        with cgutils.for_range(code, depth) as loop:
            right = code.load(span(1, loop.index), align=4)
            for row, total in zip(rows, sums, strict=True):
                left = code.load(address(0, row, loop.index))
                left = code.insert_element(vector(None), left, ir.IntType(32)(0))
                term = code.fmul(code.shuffle_vector(left, left, first), right, flags=["contract"])
                code.store(code.fadd(code.load(total), term, flags=["contract"]), total)
        for row, total in zip(rows, sums, strict=True):
            code.store(code.load(total), span(2, row), align=4)

    def typed(_: Any, a: Any, b: Any, out: Any, i: Any, j: Any, add: Any) -> Any:
        return types.void(a, b, out, types.intp, types.intp, types.boolean), generate

    return intrinsic(typed)


_wide, _narrow = _tile(ROWS, COLUMNS), _tile(_NARROW_ROWS, _NARROW)
_four, _single = _tile(8, 4), _tile(8, 1)


@kernel()
def product(a: ndarray, b: ndarray, out: ndarray, add: bool) -> None:
    """out = a·b, or out += a·b with `add`. The rows of `b` and of `out` must be contiguous."""
    height, width = out.shape
    done = width - width % COLUMNS
    for i in range(0, height, ROWS):
        for j in range(0, done, COLUMNS):
            _wide(a, b, out, i, j, add)
    while done < width and (width - done >= _NARROW or (width >= _NARROW and not add)):
        j = min(done, width - _NARROW)  # the last tile may overlap the one before
        for i in range(0, height, _NARROW_ROWS):
            _narrow(a, b, out, i, j, add)
        done = j + _NARROW
    for j in range(done, width - 3, 4):
        for i in range(0, height, 8):
            _four(a, b, out, i, j, add)
    for j in range(width - (width - done) % 4, width):
        for i in range(0, height, 8):
            _single(a, b, out, i, j, add)
