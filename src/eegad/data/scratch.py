"""Arrays of feature rows that may be too large for memory."""

import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

IN_MEMORY = 2**27  # bytes; a larger array lies in a file
_CHUNK = 2**21  # values


def scratch_array(shape: tuple[int, ...], dtype: DTypeLike, folder: Path | None) -> np.ndarray:
    """As `np.empty`. A large array is mapped from a nameless file in `folder`, so the system can
    page it out, and nothing is left behind even if the job is killed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY:
        return np.empty(shape, dtype)
    if folder is None or not os.access(folder, os.W_OK):
        folder = Path(tempfile.gettempdir())
    with tempfile.TemporaryFile(dir=folder) as file:
        if hasattr(os, "posix_fallocate"):  # or else a full disk would end the job with SIGBUS
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(folder)) from None
        return np.asarray(np.memmap(file, np.dtype(dtype), "w+", shape=shape))


def chunks(rows: np.ndarray) -> Iterator[slice]:
    """Slices of `rows` that are small enough to compute on."""
    step = max(1, _CHUNK // math.prod(rows.shape[1:]))
    return (slice(start, start + step) for start in range(0, len(rows), step))


def moments(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD over the first axis, in float64, without a copy of the rows."""
    mean = rows.mean(0, np.float64)
    squares = sum(np.square(rows[chunk] - mean).sum(0) for chunk in chunks(rows))
    return mean, np.sqrt(squares / len(rows))
