"""A signal at lower sampling rates, for models that take windows at several."""

import math
from collections.abc import Iterable

import numpy as np

from eegad.data.cohort import Subject
from eegad.data.windows import window_starts
from eegad.provenance.code import code_of
from eegad.provenance.reuse import Reuse
from eegad.storage.cache import Cached

Segments = Iterable[tuple[int, int]]
FORMAT = 1


def downsample(signal: np.ndarray, segments: Segments, ratio: float) -> np.ndarray:
    """`(channels, samples)` at `ratio` times its rate. Each segment is resampled on its own, by
    FFT, and what lies between segments is zero."""
    from scipy.signal import resample

    lowered = np.zeros((len(signal), math.floor(signal.shape[1] * ratio)), np.float32)
    for start, stop in _scaled(segments, ratio):
        source = signal[:, round(start / ratio) : round(stop / ratio)]
        for row, channel in zip(lowered, source, strict=True):
            row[start:stop] = resample(channel, stop - start)
    return lowered


def downsampled_starts(
    segments: Segments, boundaries: Iterable[int], ratio: float, n_times: int, step: int
) -> np.ndarray:
    """The first sample of each window of `n_times` samples in the output of `downsample`."""
    cuts = [round(boundary * ratio) for boundary in boundaries]
    return window_starts(_scaled(segments, ratio), n_times, step, cuts)


def stored_downsampled(
    subject: Subject, ratio: float, reuse: Reuse | None = None, wait: bool = True
) -> np.ndarray:
    """The subject's downsampled signal, computed once and memory-mapped from the store."""
    return Cached("a resampled signal", code_of(__name__), reuse or Reuse()).array(
        subject.folder,
        f"downsampled-{FORMAT}-{ratio:g}",
        lambda: downsample(subject.signal(), subject.segments, ratio),
        mapped=True,
        wait=wait,
    )


def _scaled(segments: Segments, ratio: float) -> list[tuple[int, int]]:
    scaled = ((math.ceil(start * ratio), math.floor(stop * ratio)) for start, stop in segments)
    return [(start, stop) for start, stop in scaled if stop > start]
