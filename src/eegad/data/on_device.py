"""Keeping a fold's signal on the device, so that a step sends only row numbers there."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import torch

from eegad.data.batch import Batch, RatedBatch
from eegad.data.sources import FeatureSource, SignalSource
from eegad.data.window_dataset import WindowDataset

_SHARE = 0.25  # of a job's GPU memory; the rest is left to the network


class DeviceDataset(torch.utils.data.Dataset[Any]):
    """Gives the batches of `rows`, gathered on `device`."""

    def __init__(self, rows: WindowDataset, device: torch.device) -> None:
        assert isinstance(rows.fetch, SignalSource | FeatureSource)
        self.device, self.fetch = device, rows.fetch.copy_to(device)
        columns = np.stack([rows.y, rows.subject, rows.person])
        self.columns = torch.tensor(columns, device=device)
        self.rate = None if rows.rate is None else torch.tensor(rows.rate, device=device)

    def __len__(self) -> int:
        return self.columns.shape[1]

    def __getitem__(self, numbers: np.ndarray) -> Batch | RatedBatch:
        rows = torch.tensor(numbers)
        if self.device.type == "cuda":
            rows = rows.pin_memory()  # so that the copy does not wait for the last step
        rows = rows.to(self.device, non_blocking=True)
        # Not views of one tensor: a compiled step would depend on their offsets.
        y, subject, person = (column[rows] for column in self.columns)
        batch = Batch(self.fetch(rows), y, subject, person, rows)
        return batch if self.rate is None else RatedBatch(*batch, self.rate[rows])

    def release(self) -> None:
        """Free the device's memory now. Lightning's reference cycles would keep it for a while."""
        del self.fetch


def belongs_on_device(
    parts: Sequence[WindowDataset],
    device: torch.device,
    wanted: bool | Literal["auto"],
    jobs_per_gpu: int = 1,
) -> bool:
    """With `auto`: on a GPU, if the parts take at most a quarter of the memory that is free and
    of this job's share of all its memory."""
    sources = [p.fetch for p in parts if isinstance(p.fetch, SignalSource | FeatureSource)]
    if len(sources) < len(parts) or wanted is False:
        return False
    if wanted is True or device.type != "cuda":
        return wanted is True
    free, total = torch.cuda.mem_get_info(device)
    free += torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return sum(source.nbytes for source in sources) <= _SHARE * min(free, total / jobs_per_gpu)
