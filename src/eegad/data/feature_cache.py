"""Features of a subject's windows, kept beside the signal in the store."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegad.data.cohort import Subject
from eegad.data.windows import cut
from eegad.features.base import Features
from eegad.files import digest, read_json, write_array, write_json
from eegad.locks import locked
from eegad.provenance.code import Code, code_of
from eegad.provenance.reuse import Reuse

FORMAT = 1
_CHUNK_SAMPLES = 2**18  # windows x time in memory at once


class FeatureCache:
    """One extractor's features, in files named `features-<windows and settings>-<code>.npy`."""

    def __init__(self, extractor: Features, reuse: Reuse | None = None) -> None:
        self.extractor, self.reuse = extractor, reuse or Reuse()
        self.code = code_of(__name__, *_classes(extractor))

    def get(self, subject: Subject, starts: np.ndarray, n_times: int) -> np.ndarray:
        """A row per window at `starts`, computed once however many jobs ask."""
        where = hashlib.sha256(np.asarray(starts, np.int64).tobytes()).hexdigest()
        stem = f"features-{digest([FORMAT, repr(self.extractor), n_times, where])}"
        path = subject.folder / f"{stem}-{self.code.digest}.npy"
        if (rows := _read(path)) is not None:
            return rows
        others = {other: _recorded_code(other) for other in subject.folder.glob(f"{stem}*.npy")}
        kept = self.reuse.choose("a set of features", self.code, others)
        if kept and (rows := _read(kept)) is not None:
            return rows
        with locked(path.with_suffix(".lock")):
            if (rows := _read(path)) is None:  # or else another job was quicker
                rows = self._compute(subject.signal(), starts, n_times)
                write_json(path.with_suffix(".json"), {"format": FORMAT, "code": self.code.plain()})
                write_array(path, rows)
            return rows

    def _compute(self, signal: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
        step = max(1, _CHUNK_SAMPLES // n_times)
        chunks = (cut(signal, starts[i : i + step], n_times) for i in range(0, len(starts), step))
        return np.concatenate([self.extractor(chunk) for chunk in chunks], dtype=np.float32)


def cached_features(
    subject: Subject, extractor: Features, starts: np.ndarray, n_times: int
) -> np.ndarray:
    return FeatureCache(extractor).get(subject, starts, n_times)


def _read(path: Path) -> np.ndarray | None:
    with suppress(OSError, ValueError, EOFError):  # missing or damaged
        return np.load(path, allow_pickle=False)
    return None


def _recorded_code(path: Path) -> Code | None:
    with suppress(OSError, ValueError):
        return Code.stored(read_json(path.with_suffix(".json")))
    return None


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
