"""The LightningDataModule of one fold, which gathers batches on the host or on the device."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning import LightningDataModule, Trainer
from torch.utils.data import DataLoader

from eegad.config.blocks import Batching
from eegad.data.batch import Batch, RatedBatch
from eegad.data.samplers import EvaluationBatches, TrainingBatches
from eegad.data.window_dataset import FeatureSource, SignalSource, WindowDataset

_WORKERS_PER_GPU = 2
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


class FoldData(LightningDataModule):
    """Batches of a fold's windows. The samplers shard themselves.

    With `on_device`, each process copies the fold's signal to its device and gathers there.
    """

    def __init__(
        self,
        train: WindowDataset,
        val: WindowDataset | None,
        batching: Batching,
        seed: int,
        on_device: bool = False,
    ) -> None:
        super().__init__()
        self.train, self.val, self.batching, self.seed = train, val, batching, seed
        self.on_device, self._first_epoch = on_device, 0
        self._copies: dict[int, DeviceDataset] = {}

    def train_dataloader(self) -> DataLoader[Batch]:
        assert self.trainer is not None
        batches = TrainingBatches(
            self.train.subject,
            self.train.person,
            self.batching.batch_size,
            self.seed,
            drop_last=self.batching.drop_last,
            group_size=self.batching.group_size,
            max_windows=self._caps(),
            rank=self.trainer.global_rank,
            world_size=self.trainer.world_size,
            epoch=self._first_epoch,
            fixed_groups=self.batching.fixed_groups,
        )
        return _loader(self._placed(self.train), batches, self.trainer, self.batching.workers)

    def _caps(self) -> int | np.ndarray | None:
        caps = self.batching.max_windows
        if not isinstance(caps, dict):
            return caps
        if not self.train.dataset_of:  # oversampled feature rows belong to no dataset
            return None
        return np.array([caps.get(name, len(self.train)) for name in self.train.dataset_of])

    def val_dataloader(self) -> DataLoader[Batch] | list[Any]:
        assert self.trainer is not None
        if self.val is None:
            return []
        return evaluation_loader(self._placed(self.val), self.trainer, self.batching)

    def _placed(self, rows: WindowDataset) -> WindowDataset | DeviceDataset:
        assert self.trainer is not None
        if self.on_device and id(rows) not in self._copies:
            self._copies[id(rows)] = DeviceDataset(rows, self.trainer.strategy.root_device)
        return self._copies.get(id(rows), rows)

    def release(self) -> None:
        while self._copies:
            self._copies.popitem()[1].release()

    # On resuming, workers start to fetch before Lightning tells the sampler its epoch.
    def state_dict(self) -> dict[str, Any]:
        assert self.trainer is not None
        return {"next_epoch": self.trainer.current_epoch + 1}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._first_epoch = state_dict["next_epoch"]


def few_rows(rows: WindowDataset, batches: float, batch_size: int, seed: int) -> WindowDataset:
    """As many of the rows, drawn at random, as `overfit_batches` asks for: a count or a share."""
    size = batches * batch_size if isinstance(batches, int) else max(2, int(batches * len(rows)))
    kept = np.random.default_rng(seed).permutation(len(rows))[:size]
    y, subject, person = (column[kept] for column in (rows.y, rows.subject, rows.person))
    rate = None if rows.rate is None else rows.rate[kept]
    return WindowDataset(lambda i: rows.fetch(kept[i]), y, subject, person, rate, rows.dataset_of)


def evaluation_loader(
    rows: WindowDataset | DeviceDataset, trainer: Trainer, batching: Batching
) -> DataLoader[Batch]:
    place = trainer.global_rank, trainer.world_size
    batches = EvaluationBatches(len(rows), batching.batch_size, *place)
    return _loader(rows, batches, trainer, batching.workers)


def _loader(
    rows: WindowDataset | DeviceDataset,
    batches: Iterable[np.ndarray],
    trainer: Trainer,
    workers: int | None,
) -> DataLoader[Batch]:
    on_host = isinstance(rows, WindowDataset)
    to_gpu = on_host and trainer.strategy.root_device.type == "cuda"
    if workers is None:
        workers = _WORKERS_PER_GPU * to_gpu
    if not on_host or sys.platform != "linux":
        workers = 0  # workers inherit the mapped store by forking
    return DataLoader(
        rows,
        batch_size=None,
        sampler=batches,
        num_workers=workers,
        pin_memory=to_gpu,
        persistent_workers=workers > 0,
        multiprocessing_context="fork" if workers else None,
        generator=torch.Generator(),  # so that starting an epoch leaves the global stream alone
    )
