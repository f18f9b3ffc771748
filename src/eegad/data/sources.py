"""Where a dataset's rows come from: read on the host, or gathered from a copy on a device."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from eegad.data.scratch import chunks
from eegad.data.windows import gather


@dataclass(frozen=True)
class SignalSource:
    """Row `i` is the `n_times` samples of `signals[source[i]]` from `start[i]` on."""

    signals: Sequence[np.ndarray]
    source: np.ndarray
    start: np.ndarray
    n_times: int

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return gather(self.signals, self.source[rows], self.start[rows], self.n_times)

    @property
    def nbytes(self) -> int:
        return sum(self.signals[index].nbytes for index in np.unique(self.source))

    def copy_to(self, device: torch.device) -> Callable[[Tensor], Tensor]:
        """Only the signals that have a row are copied, end to end, so overlap costs no memory."""
        used, place = np.unique(self.source, return_inverse=True)
        edges = np.cumsum([0, *(self.signals[index].shape[1] for index in used)])
        joined = torch.empty(len(self.signals[0]), edges[-1], dtype=torch.float32, device=device)
        for index, first, last in zip(used, edges, edges[1:], strict=False):
            joined[:, first:last].copy_(torch.tensor(self.signals[index]))
        starts = torch.tensor(edges[place] + self.start, device=device)
        every_window = joined.unfold(1, self.n_times, 1).transpose(0, 1)  # a view
        return lambda rows: every_window[starts[rows]].contiguous()


@dataclass(frozen=True)
class FeatureSource:
    """Row `i` is `x[i]`."""

    x: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return self.x[rows]

    @property
    def nbytes(self) -> int:
        return self.x.nbytes

    def copy_to(self, device: torch.device) -> Callable[[Tensor], Tensor]:
        x = torch.empty(self.x.shape, dtype=torch.float32, device=device)
        for chunk in chunks(self.x):
            x[chunk].copy_(torch.tensor(self.x[chunk]))
        return x.__getitem__
