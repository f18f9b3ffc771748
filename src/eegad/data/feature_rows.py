"""Rows of features: cached beside the signal, held in files when large, and oversampled."""

import hashlib
import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from eegad.data.batch import FeatureRows
from eegad.data.cohort import Subject
from eegad.data.windows import cut
from eegad.features.base import Features
from eegad.provenance.code import code_of
from eegad.provenance.hashes import digest
from eegad.provenance.reuse import Reuse
from eegad.storage.cache import Cached

FORMAT = 1
_CHUNK_SAMPLES = 2**18  # windows x time in memory at once
IN_MEMORY = 2**27  # bytes; a larger array lies in a file
_CHUNK = 2**21  # values
_NEIGHBOURS = 5  # of SMOTE


class FeatureCache:
    """One extractor's features, kept beside each subject's signal."""

    def __init__(self, extractor: Features, reuse: Reuse | None = None) -> None:
        self.extractor, code = extractor, code_of(__name__, *_classes(extractor))
        self._cached = Cached("a set of features", code, reuse or Reuse())

    def get(
        self, subject: Subject, starts: np.ndarray, n_times: int, wait: bool = True
    ) -> np.ndarray:
        """A row per window at `starts`, computed once however many jobs ask."""
        where = hashlib.sha256(np.asarray(starts, np.int64).tobytes()).hexdigest()
        key = f"features-{digest([FORMAT, repr(self.extractor), n_times, where])}"
        return self._cached.array(
            subject.folder, key, lambda: self._compute(subject.signal(), starts, n_times), wait=wait
        )

    def _compute(self, signal: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
        step = max(1, _CHUNK_SAMPLES // n_times)
        chunks = (cut(signal, starts[i : i + step], n_times) for i in range(0, len(starts), step))
        return np.concatenate([self.extractor(chunk) for chunk in chunks], dtype=np.float32)


def cached_features(
    subject: Subject, extractor: Features, starts: np.ndarray, n_times: int
) -> np.ndarray:
    return FeatureCache(extractor).get(subject, starts, n_times)


def _classes(value: Any) -> Iterator[str]:
    """The dotted path of an extractor, and of each extractor among its fields."""
    if callable(value):
        named = value if hasattr(value, "__qualname__") else type(value)
        yield f"{named.__module__}.{named.__qualname__}"
    if is_dataclass(value) and not isinstance(value, type):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list | tuple):
        for item in value:
            yield from _classes(item)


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


def smote(train: FeatureRows, seed: int) -> FeatureRows:
    """The flat rows, then SMOTE rows with person -1 until every class equals the largest.

    A class of fewer than six rows uses the neighbours that it has, and a single row is repeated.
    """
    labels, counts = np.unique(train.y, return_counts=True)
    largest, n_real = int(counts.max()), len(train.y)
    y = np.concatenate([train.y, np.repeat(labels, largest - counts)])
    x = scratch_array((len(y), *train.x.shape[1:]), train.x.dtype, train.scratch)
    x[:n_real] = train.x
    for label in labels[counts < largest].tolist():
        x[n_real + np.flatnonzero(y[n_real:] == label)] = _new_rows(train, label, largest, seed)
    person = np.concatenate([train.person, np.full(len(y) - n_real, -1)])
    return FeatureRows(x, y, person, train.scratch)


def _new_rows(train: FeatureRows, label: int, size: int, seed: int) -> np.ndarray:
    from imblearn.over_sampling import SMOTE, RandomOverSampler

    # The sampler copies all that it is given, so it gets this class and one row of another.
    own = train.y == label
    given = np.append(np.flatnonzero(own), own.argmin())
    goal = {"sampling_strategy": {label: size}, "random_state": seed}
    neighbours = min(_NEIGHBOURS, int(own.sum()) - 1)
    sampler = SMOTE(k_neighbors=neighbours, **goal) if neighbours else RandomOverSampler(**goal)
    return sampler.fit_resample(train.x[given], train.y[given])[0][len(given) :]
