"""The prepared subjects of one run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Member:
    """Someone a dataset lists. Members with the same `person`, in any dataset, are one person.
    `site` is where they were recorded, if the dataset says so."""

    dataset: str
    name: str
    person: str
    label: str | None
    site: str = field(default="", kw_only=True)

    @property
    def id(self) -> str:
        return f"{self.dataset}/{self.name}"


@dataclass(frozen=True)
class Subject(Member):
    """A member whose signal is in the store.

    `segments` are the `[start, stop)` sample ranges that windows may lie in: they end at the edges
    of recordings and trials and leave out bad stretches. `boundaries` are the samples, within
    segments, where a publisher cut something out. Subjects that share any of their `signatures`
    hold the same source signal, whatever its file name and the preprocessing. `quality` is its row
    of the quality table.
    """

    folder: Path
    segments: tuple[tuple[int, int], ...]
    boundaries: tuple[int, ...] = ()
    signatures: tuple[str, ...] = ()
    info: dict[str, Any] = field(default_factory=dict, compare=False)
    quality: dict[str, Any] = field(default_factory=dict, compare=False)
    #: A hash of the source files' channel names, in their order.
    labels: str | None = field(default=None, compare=False)

    def signal(self) -> np.ndarray:
        """The memory-mapped signal: `(channels, samples)`, float32, in µV."""
        return np.asarray(np.load(self.folder / "signal.npy", mmap_mode="r", allow_pickle=False))


@dataclass
class Cohort:
    """`subjects` are those of the task's `classes`. `roster` is everyone listed, in reader order,
    because the papers' splits shuffle all classes before they drop the unused ones.

    `datasets` holds each dataset's resolved config. `preprocessing` is the full set of settings,
    with nothing skipped, that a new recording needs. `fingerprint` changes with the signals,
    labels and settings, and not with where the files lie.
    """

    subjects: list[Subject]
    roster: list[Member]
    classes: list[str]
    channels: list[str]
    sfreq: float
    preprocessing: dict[str, Any]
    fingerprint: str
    datasets: dict[str, dict[str, Any]] = field(default_factory=dict)
    simulated: bool = False
    notes: list[str] = field(default_factory=list)
