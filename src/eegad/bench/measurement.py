"""A benchmark's result, and fair timing."""

import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """Two rates in `unit`, such as windows/s, taken in one run. Higher is better."""

    name: str
    ours: float
    reference: float
    unit: str
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.ours / self.reference


def seconds_each(
    *tasks: Callable[[], object],
    rounds: int = 5,
    warmup: int = 1,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The median time of one call of each task, after `warmup` calls that are not timed.

    The tasks take turns, in an order that reverses every round, so that a change in the machine's
    load falls on all alike. Work queued on a GPU counts.
    """
    times: list[list[float]] = [[] for _ in tasks]
    turns = list(zip(tasks, times, strict=True))
    for _ in range(warmup + rounds):
        for task, taken in turns:
            _synchronize()
            start = clock()
            task()
            _synchronize()
            taken.append(clock() - start)
        turns.reverse()
    return [statistics.median(taken[warmup:]) for taken in times]


def _synchronize() -> None:
    torch = sys.modules.get("torch")
    if torch is not None and torch.cuda.is_initialized():
        torch.cuda.synchronize()
