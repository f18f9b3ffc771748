"""Scoring one recording at a model's lower sampling rates."""

from collections.abc import Sequence

import numpy as np
import torch

from eegad.data.rates import downsample, downsampled_starts
from eegad.data.windows import cut, window_shape, window_starts
from eegad.models.base import Classifier

_CHUNK = 128  # windows per forward pass


@torch.no_grad()
def predict_lower_rates(
    model: Classifier,
    signal: np.ndarray,
    segments: Sequence[tuple[int, int]],
    boundaries: Sequence[int],
    overlap: float,
    most: int = 2000,
) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities `(windows, classes)` of the windows at each of the model's `window_rates`
    below its own, and the sample of `signal` at each window's centre.

    `signal` is in µV at the model's own rate, and the model is in eval mode. Every rate is thinned
    by the factor that leaves `most` windows at the model's own. Both arrays are empty for a model
    with one rate.
    """
    n_times, step = window_shape(model.n_times / model.sfreq, overlap, model.sfreq)
    probabilities, centres = [np.empty((0, model.n_classes), np.float32)], [np.empty(0, int)]
    every = max(1, -(-len(window_starts(segments, n_times, step, boundaries)) // most))
    for rate in model.window_rates:
        if (ratio := rate / model.sfreq) == 1:
            continue
        lowered = downsample(signal, segments, ratio)
        starts = downsampled_starts(segments, boundaries, ratio, n_times, step)[::every]
        centres.append(((starts + n_times // 2) / ratio).astype(int))
        for first in range(0, len(starts), _CHUNK):
            x = torch.from_numpy(cut(lowered, starts[first : first + _CHUNK], n_times))
            x = model.inputs(x.to(model.device))
            logits = model(x, x.new_full((len(x),), rate))
            probabilities.append(logits.float().softmax(-1).cpu().numpy())
    return np.concatenate(probabilities), np.concatenate(centres)
