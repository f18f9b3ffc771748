"""The LightningDataModule of one fold."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningDataModule, Trainer
from torch.utils.data import DataLoader

from eegad.data.batch import Batch
from eegad.data.on_device import DeviceDataset
from eegad.data.samplers import EvaluationBatches, TrainingBatches
from eegad.data.window_dataset import WindowDataset
from eegad.settings.data import Batching

_WORKERS_PER_GPU = 2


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
