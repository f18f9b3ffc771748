"""Features of a subject's windows, kept beside the signal in the store."""

import hashlib
from contextlib import suppress

import numpy as np
from filelock import FileLock

from eegad.data.cohort import Subject
from eegad.data.windows import cut
from eegad.features.base import Features
from eegad.files import digest, write_array

FORMAT = 1
_CHUNK_SAMPLES = 2**18  # windows x time in memory at once


def cached_features(
    subject: Subject, extractor: Features, starts: np.ndarray, n_times: int
) -> np.ndarray:
    """A row per window at `starts`, computed once however many jobs ask."""
    where = hashlib.sha256(np.asarray(starts, np.int64).tobytes()).hexdigest()
    path = subject.folder / f"features-{digest([FORMAT, repr(extractor), n_times, where])}.npy"
    with FileLock(path.with_suffix(".lock")):
        with suppress(OSError, ValueError, EOFError):  # missing or damaged: compute it again
            return np.load(path, allow_pickle=False)
        signal, step = subject.signal(), max(1, _CHUNK_SAMPLES // n_times)
        chunks = (cut(signal, starts[i : i + step], n_times) for i in range(0, len(starts), step))
        rows = np.concatenate([extractor(chunk) for chunk in chunks], dtype=np.float32)
        write_array(path, rows)
        return rows
