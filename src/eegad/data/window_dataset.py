"""A cohort's windows as rows that are fetched a whole batch at a time."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from eegad.config.blocks import Windowing
from eegad.data.batch import Batch, FeatureRows, RatedBatch
from eegad.data.cohort import Cohort, Subject
from eegad.data.feature_rows import FeatureCache, chunks, scratch_array
from eegad.data.rates import downsample, downsampled_starts, stored_downsampled
from eegad.data.windows import SECONDS_USED, gather, subject_starts, window_shape
from eegad.features.base import Features
from eegad.provenance.reuse import Reuse
from eegad.storage.cache import busy_last
from eegad.storage.files import cache_above


@runtime_checkable
class SubjectFeatures(Protocol):
    """An extractor that reads no signal, and gives one row for a subject's `info`."""

    def of_subject(self, info: Mapping[str, Any]) -> np.ndarray: ...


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


@dataclass(frozen=True)
class WindowDataset(torch.utils.data.Dataset[Any]):
    """Windows or feature rows, indexed by an array of row numbers.

    `rate` is each row's sampling rate, if the model takes several. `dataset_of` names the dataset
    of each subject index. Large copies of feature rows go into the folder `scratch`.
    """

    fetch: Callable[[np.ndarray], np.ndarray]
    y: np.ndarray
    subject: np.ndarray
    person: np.ndarray
    rate: np.ndarray | None = None
    dataset_of: Sequence[str] = ()
    scratch: Path | None = None

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: np.ndarray) -> Batch | RatedBatch:
        columns = self.fetch(rows), self.y[rows], self.subject[rows], self.person[rows], rows
        if self.rate is not None:
            return RatedBatch(*map(torch.from_numpy, (*columns, self.rate[rows])))
        return Batch(*map(torch.from_numpy, columns))

    def feature_rows(self) -> FeatureRows:
        """A copy of all rows, which a model's `fit` is free to change."""
        numbers = np.arange(len(self))
        sample = self.fetch(numbers[:1])
        x = scratch_array((len(self), *sample.shape[1:]), sample.dtype, self.scratch)
        for chunk in chunks(x):
            x[chunk] = self.fetch(numbers[chunk])
        return FeatureRows(x, self.y, self.person, self.scratch)

    @classmethod
    def of(cls, examples: FeatureRows) -> "WindowDataset":
        """Rows for training only: each person stands in for their subjects."""
        x, person = np.asarray(examples.x, np.float32), examples.person.astype(np.int64)
        return cls(FeatureSource(x), examples.y.astype(np.int64), person, person)


class CohortWindows:
    """The windows that the `data` config cuts from a cohort. No signal is copied."""

    def __init__(
        self, cohort: Cohort, data: Windowing | Mapping[str, Any], reuse: Reuse | None = None
    ) -> None:
        self.cohort, self.reuse, windowing = cohort, reuse or Reuse(), Windowing.parse(data, "data")
        self.n_times, self._step = window_shape(windowing.window, windowing.overlap, cohort.sfreq)
        subjects, self._crossing = cohort.subjects, windowing.cross_boundaries
        self.starts = [
            subject_starts(s, self.n_times, self._step, self._crossing) for s in subjects
        ]
        self._dataset_of = [subject.dataset for subject in subjects]
        self._downsampled: dict[tuple[int, float], np.ndarray] = {}
        self.person = np.unique([s.person for s in subjects], return_inverse=True)[1]
        codes: dict[str | None, int] = {name: code for code, name in enumerate(cohort.classes)}
        self.label = np.array([codes.get(s.label, -1) for s in subjects])
        self._position = {subject.id: index for index, subject in enumerate(subjects)}

    def dataset(
        self, ids: Iterable[str], features: Features | None = None, rates: Sequence[float] = ()
    ) -> WindowDataset:
        """The windows of these subjects, or their features. Needs at least one subject.

        With `rates`, windows of the same number of samples are cut at each of these sampling
        rates, none of which may exceed the cohort's.
        """
        chosen = [self._position[member] for member in ids]
        if rates:
            return self._at_rates(chosen, rates)
        if isinstance(features, SubjectFeatures):
            x = np.stack([features.of_subject(self.cohort.subjects[i].info) for i in chosen])
            own = self.label[chosen], np.array(chosen), self.person[chosen]
            return WindowDataset(FeatureSource(x), *own, None, self._dataset_of)
        subject = np.repeat(chosen, [len(self.starts[index]) for index in chosen])
        columns = self.label[subject], subject, self.person[subject]
        if features is not None:
            scratch = cache_above(self.cohort.subjects[0].folder)
            rows = FeatureSource(self._features(chosen, features, scratch))
            return WindowDataset(rows, *columns, None, self._dataset_of, scratch)
        start = np.concatenate([self.starts[index] for index in chosen])
        windows = SignalSource(self._signals, subject, start, self.n_times)
        return WindowDataset(windows, *columns, None, self._dataset_of)

    def _features(self, chosen: list[int], features: Features, scratch: Path | None) -> np.ndarray:
        cache, subjects = FeatureCache(features, self.reuse), self.cohort.subjects
        edges, x = np.cumsum([0, *(len(self.starts[index]) for index in chosen)]), np.empty(0)

        def get(turn: int, wait: bool) -> np.ndarray:
            return cache.get(subjects[chosen[turn]], self.starts[chosen[turn]], self.n_times, wait)

        found = busy_last(range(len(chosen)), get)
        for turn, own in tqdm(found, "Features", len(chosen), leave=False, delay=3, disable=None):
            if not len(x):
                x = scratch_array((int(edges[-1]), *own.shape[1:]), own.dtype, scratch)
            x[edges[turn] : edges[turn + 1]] = own
        return x

    def _at_rates(self, chosen: list[int], rates: Sequence[float]) -> WindowDataset:
        _allow_open_files(len(self.cohort.subjects) * len(rates))
        copies = [(index, rate) for index in chosen for rate in rates]
        work = busy_last(copies, lambda copy, wait: self._at_rate(*copy, wait))
        found = dict(
            iter(tqdm(work, "Resampling", len(copies), leave=False, delay=3, disable=None))
        )
        signals, starts = zip(*(found[copy] for copy in copies), strict=True)
        source = np.repeat(np.arange(len(copies)), [len(own) for own in starts])
        subject = np.repeat(chosen, len(rates))[source]
        rate = np.tile(np.array(rates, np.float32), len(chosen))[source]
        windows = SignalSource(signals, source, np.concatenate(starts), self.n_times)
        columns = self.label[subject], subject, self.person[subject]
        return WindowDataset(windows, *columns, rate, self._dataset_of)

    def _at_rate(self, index: int, rate: float, wait: bool) -> tuple[np.ndarray, np.ndarray]:
        """A subject's signal at `rate`, and its windows' starts."""
        subject, ratio = self.cohort.subjects[index], rate / self.cohort.sfreq
        if ratio == 1:
            return self._signals[index], self.starts[index]
        if (index, rate) not in self._downsampled:
            self._downsampled[index, rate] = self._lowered(subject, ratio, wait)
        boundaries = () if self._crossing else subject.boundaries
        starts = downsampled_starts(subject.segments, boundaries, ratio, self.n_times, self._step)
        return self._downsampled[index, rate], starts

    def _lowered(self, subject: Subject, ratio: float, wait: bool) -> np.ndarray:
        """The store holds whole signals. Resampling one spreads later samples over its start."""
        if SECONDS_USED not in subject.quality:
            return stored_downsampled(subject, ratio, self.reuse, wait)
        return downsample(subject.signal()[:, : subject.segments[-1][1]], subject.segments, ratio)

    @cached_property
    def _signals(self) -> list[np.ndarray]:
        _allow_open_files(len(self.cohort.subjects))
        return [subject.signal() for subject in self.cohort.subjects]


def _allow_open_files(count: int) -> None:
    """Each mapped signal holds a file descriptor, and the usual soft limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * count + 1024
        if 0 <= soft < wanted:
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard)
            )
