"""One pass over a recording for flat and missing stretches, dead channels and the unit."""

import hashlib
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.formats import reading
from eegad.errors import EegadError

BLOCK_VALUES = 2**22  # channels x samples read at once
_CELL_SECONDS = 0.25
_PLAUSIBLE_UV = (0.2, 2000.0)
_TYPICAL_UV = 15.0
_DEAD_RATIO = 40.0  # a channel this many times weaker or stronger than the median is not EEG
_DEAD_SHARE = 0.2


@dataclass(frozen=True)
class Survey:
    """`spread` is the SD in µV of each channel in each run of `cell` samples, and 0 where the run
    is constant or holds a value that is not a number. `checksum` is of all samples."""

    spread: np.ndarray
    cell: int
    checksum: str

    def levels(self) -> np.ndarray:
        """Each channel's median SD, where it has a signal."""
        return np.array([np.median(row[row > 0]) if row.any() else 0.0 for row in self.spread])

    def level(self) -> float:
        levels = self.levels()
        return float(np.median(levels[levels > 0]))

    def good_channels(self) -> np.ndarray:
        """Stretches that most channels lack count against no channel."""
        present = self.spread > 0
        recorded = present.sum(0) >= np.median(present.sum(0)[present.any(0)]) / 2
        ratio = self.levels() / self.level()
        complete = present[:, recorded].mean(1) >= 1 - _DEAD_SHARE
        return complete & (ratio > 1 / _DEAD_RATIO) & (ratio < _DEAD_RATIO)

    def gaps(self, channels: np.ndarray) -> list[tuple[int, int]]:
        """Sample ranges in which any of these channels has no signal."""
        absent = (self.spread[channels] == 0).any(0)
        edges = np.flatnonzero(np.diff(absent, prepend=False, append=False)) * self.cell
        return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]

    def unit_factor(self) -> float:
        """1, or the power of 1,000 that makes amplitudes that cannot be EEG plausible."""
        level = self.level()
        if _PLAUSIBLE_UV[0] <= level <= _PLAUSIBLE_UV[1]:
            return 1.0
        power = round(np.log10(_TYPICAL_UV / level) / 3)
        if abs(power) > 2:
            raise EegadError(
                f"Its typical amplitude is {level:.2g} µV, which is not EEG in any usual unit. "
                "Check the gain and unit in its header, and export it again."
            )
        return 1000.0**power


def read_block(raw: BaseRaw, picks: list[int], start: int, stop: int) -> np.ndarray:
    """`(picks, stop - start)` in µV."""
    with reading("Its signal"):
        return raw.get_data(picks, start, stop) * 1e6


def survey(raw: BaseRaw, picks: list[int]) -> Survey:
    cell = max(8, round(_CELL_SECONDS * raw.info["sfreq"]))
    step = cell * max(1, BLOCK_VALUES // (cell * len(raw.ch_names)))
    spreads, checksum = [], hashlib.sha256()
    for start in range(0, raw.n_times, step):
        block = read_block(raw, picks, start, min(start + step, raw.n_times))
        with np.errstate(invalid="ignore", over="ignore"):
            checksum.update(block.astype(np.float32, order="C").data)
            if rest := -block.shape[1] % cell:  # fill the last cell from the samples before it
                before = read_block(raw, picks, max(0, raw.n_times - cell), raw.n_times)
                last = np.pad(before, ((0, 0), (0, cell - before.shape[1])), "edge")
                block = np.hstack([block[:, : block.shape[1] + rest - cell], last])
            cells = block.reshape(len(picks), -1, cell)
            spread = (cells - cells[..., :1]).std(-1).astype(np.float32)
        spreads.append(np.nan_to_num(spread, nan=0, posinf=0))
    found = Survey(np.hstack(spreads), cell, checksum.hexdigest()[:16])
    if not found.spread.any():
        raise EegadError("Every EEG channel is flat or not a number. Export it again.")
    return found
