"""The order of windows: whole batches of row numbers, shared out among the processes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass
class TrainingBatches:
    """A new order each epoch, fixed by `seed` and the epoch alone.

    `batch_size` is global: every rank draws the batches of one process and takes a share of each.
    With `group_size` above 1, runs of that many rows of one person are shuffled in place of single
    rows (LEAD's Algorithm 1). With `fixed_groups` the runs are consecutive rows, the same in every
    epoch, and one can span two people (LEAD 2026). `max_windows` caps a subject's rows, drawn anew
    each epoch; it is one number, or an array with a cap for each subject index.
    """

    subject: np.ndarray
    person: np.ndarray
    batch_size: int
    seed: int
    drop_last: bool = False
    group_size: int = 1
    max_windows: int | np.ndarray | None = None
    rank: int = 0
    world_size: int = 1
    epoch: int = 0
    fixed_groups: bool = False

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return len(self._sizes())

    def __iter__(self) -> Iterator[np.ndarray]:
        rng = np.random.default_rng([self.seed, self.epoch])
        order, start = self._order(rng), 0
        for shares in self.shares():
            batch = order[start : start + sum(shares)]
            start += len(batch)
            batch = rng.permuted(batch) if self.group_size > 1 else batch
            yield np.split(batch, np.cumsum(shares))[self.rank % len(shares)]

    def shares(self) -> Iterator[list[int]]:
        """For each batch, the rows of each rank. A batch that has fewer than two for each is not
        cut: it is a single share, which every rank takes."""
        for size in self._sizes():
            parts = self.world_size if size >= 2 * self.world_size else 1
            yield [size // parts + (rank < size % parts) for rank in range(parts)]

    def _sizes(self) -> list[int]:
        """The rows in each batch. One row alone is dropped, as batch norm cannot use it."""
        subjects, counts = np.unique(self.subject, return_counts=True)
        full, rest = divmod(int(np.minimum(counts, self._caps(subjects)).sum()), self.batch_size)
        last = [rest] if not full or (rest > 1 and not self.drop_last) else []
        return [self.batch_size] * full + last

    def _order(self, rng: np.random.Generator) -> np.ndarray:
        order = rng.permutation(len(self.subject))
        if self.max_windows is not None:
            order = order[_places(self.subject[order]) < self._caps(self.subject[order])]
        if self.group_size == 1:
            return order
        if self.fixed_groups:
            order = order[np.lexsort((order, self.person[order]))]
            key = np.arange(len(order)) // self.group_size
        else:
            person = self.person[order].astype(np.int64)
            key = person * len(order) + _places(person) // self.group_size
        groups, group = np.unique(key, return_inverse=True)
        return order[np.argsort(rng.permutation(len(groups))[group], kind="stable")]

    def _caps(self, subjects: np.ndarray) -> np.ndarray | int:
        if isinstance(self.max_windows, np.ndarray):
            return self.max_windows[subjects]
        return self.max_windows or len(self.subject)


@dataclass
class EvaluationBatches:
    """Every row, in a fixed order that mixes subjects, so a limit on batches still sees them all.

    A rank left without rows repeats one, which the metric counts once.
    """

    n_rows: int
    batch_size: int
    rank: int = 0
    world_size: int = 1

    def __len__(self) -> int:
        return -(-self.n_rows // self.batch_size)

    def __iter__(self) -> Iterator[np.ndarray]:
        order = np.random.default_rng(0).permutation(self.n_rows)
        for start in range(0, self.n_rows, self.batch_size):
            batch = np.sort(order[start : start + self.batch_size])
            yield batch[self.rank :: self.world_size] if self.rank < len(batch) else batch[:1]


def _places(keys: np.ndarray) -> np.ndarray:
    """For each entry, how many equal entries come before it."""
    order = np.argsort(keys, kind="stable")
    places = np.empty(len(keys), np.int64)
    places[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return places
