"""One pass over a recording's samples, and what their amplitudes show.

That is flat stretches, calibration signals, dead channels, and whether the unit can be right.
"""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.formats import reading
from eegad.errors import EegadError
from eegad.preprocessing.timeline import Span, runs

BLOCK_VALUES = 2**22  # channels x samples read at once
_CELL_SECONDS = 0.25
_DEAD_RATIO = 40.0  # a channel this many times weaker or stronger than the median is not EEG
DEAD_SHARE = 0.2  # a channel that lacks more of the recording than this is not used
_STILL_SECONDS, _STILL_CHANNELS = 0.04, 4  # EEG never rests for so long on so many channels
_ALIKE_UV, _ALIKE_RATIO, _ALIKE_CELLS = 2.0, 4.0, 8  # how alike channels are in a calibration


# A recording's typical amplitude.
_POSSIBLE_UV = (0.2, 2000.0)  # beyond these the unit is wrong
_USUAL_UV = (1.5, 100.0)  # beyond these the gain may be
_TYPICAL_UV = 15.0
_UNIT_OPTION = "data.preprocessing.unit"


@dataclass(frozen=True)
class Survey:
    """`spread` is the SD in µV of each channel in each run of `cell` samples, and 0 where the run
    is constant or holds a value that is not a number. `still` are the samples, however few, over
    which no channel changes. For each run, `common` has the mean and the SD of the channels'
    average, and `apart` is the SD that a typical channel has beyond that. `checksum` is of all
    samples."""

    spread: np.ndarray
    cell: int
    checksum: str
    still: list[Span]
    common: np.ndarray
    apart: np.ndarray

    def scaled(self, gains: np.ndarray) -> "Survey":
        """After each channel is multiplied by its gain."""
        usual = float(np.median(gains))
        spread = self.spread * gains[:, None].astype(np.float32)
        return replace(self, spread=spread, common=self.common * usual, apart=self.apart * usual)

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
        complete = present[:, recorded].mean(1) >= 1 - DEAD_SHARE
        return complete & (ratio > 1 / _DEAD_RATIO) & (ratio < _DEAD_RATIO)

    def silent_channels(self) -> np.ndarray:
        """Those that are constant or nearly so, as the reference's own channel is."""
        mostly = (self.spread > 0).mean(1) < DEAD_SHARE
        return mostly | (self.levels() < self.level() / _DEAD_RATIO)

    def gaps(self, channels: np.ndarray) -> list[Span]:
        """Sample ranges in which any of these channels has no signal."""
        absent = runs((self.spread[channels] == 0).any(0))
        return [(start * self.cell, stop * self.cell) for start, stop in absent] + self.still

    def calibrations(self) -> list[Span]:
        """Stretches of 2 s or more in which every channel carries one and the same wave."""
        if len(self.spread) < _STILL_CHANNELS or not self.apart.any():
            return []
        most = min(_ALIKE_UV, float(np.median(self.apart[self.apart > 0])) / _ALIKE_RATIO)
        found = []
        for start, stop in runs(self.apart < most):
            means, spreads = self.common[:, start:stop]
            swing = np.sqrt(means.var() + (spreads**2).mean())
            if stop - start >= _ALIKE_CELLS and swing > 10 * max(
                most / 4, self.apart[start:stop].mean()
            ):
                found.append((start * self.cell, stop * self.cell))
        return found


@dataclass(frozen=True)
class Gain:
    """What a recording's numbers are multiplied by to become µV. `channels` has a factor for each
    channel. `factor` is the correction that eegad made to all of them unasked."""

    channels: np.ndarray
    factor: float
    warnings: list[str]


def survey(raw: BaseRaw, picks: list[int]) -> Survey:
    cell = max(8, round(_CELL_SECONDS * raw.info["sfreq"]))
    step = cell * max(1, BLOCK_VALUES // (cell * len(raw.ch_names)))
    measures, checksum = [], hashlib.sha256()
    unchanged, previous = np.zeros(raw.n_times, bool), np.full(len(picks), np.nan)
    for start in range(0, raw.n_times, step):
        block = read_block(raw, picks, start, min(start + step, raw.n_times))
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            checksum.update(block.astype(np.float32, order="C").data)
            unchanged[start + 1 : start + block.shape[1]] = (block[:, 1:] == block[:, :-1]).all(0)
            unchanged[start] = np.array_equal(previous, block[:, 0])
            previous = block[:, -1].copy()
            if rest := -block.shape[1] % cell:  # fill the last cell from the samples before it
                before = read_block(raw, picks, max(0, raw.n_times - cell), raw.n_times)
                last = np.pad(before, ((0, 0), (0, cell - before.shape[1])), "edge")
                block = np.hstack([block[:, : block.shape[1] + rest - cell], last])
            measures.append(_measure(block.reshape(len(picks), -1, cell)))
    spread, common, apart = (np.hstack(part) for part in zip(*measures, strict=True))
    if not spread.any():
        raise EegadError("Every EEG channel is flat or not a number. Export it again.")
    still = _still(unchanged, raw.info["sfreq"]) if len(picks) >= _STILL_CHANNELS else []
    return Survey(spread, cell, checksum.hexdigest()[:16], still, common, apart)


def read_block(raw: BaseRaw, picks: list[int], start: int, stop: int) -> np.ndarray:
    """`(picks, stop - start)` in µV."""
    with reading("Its signal"):
        return raw.get_data(picks, start, stop) * 1e6


def _measure(cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """`spread`, `common` and `apart` of `(channels, cells, samples)`."""
    level = np.nan_to_num(cells[..., 0], nan=0, posinf=0, neginf=0).mean(0)
    cells = cells - cells[..., :1]
    spread = np.nan_to_num(cells.std(-1).astype(np.float32), nan=0, posinf=0)
    cells[spread == 0] = 0
    average = cells.mean(0)
    common = np.stack([level + average.mean(1), average.std(1)])
    average -= average.mean(1, keepdims=True)
    shared = np.einsum("cks,ks->ck", cells, average) / cells.shape[2] / (common[1] + 1e-30)
    own = np.sqrt(np.maximum(spread.astype(float) ** 2 - shared**2, 0))
    return spread, common, np.nan_to_num(np.median(own, 0))


def _still(unchanged: np.ndarray, sfreq: float) -> list[Span]:
    """Dropouts, and padding of any length at either end."""
    spans = [(start - 1, stop) for start, stop in runs(unchanged)]
    least = max(4, _STILL_SECONDS * sfreq)
    return [(a, b) for a, b in spans if b - a >= least or a == 0 or b == len(unchanged)]


def find_gain(found: Survey, names: list[str], read_as: np.ndarray, stated: float | None) -> Gain:
    """`read_as` has the volts that each channel's numbers were taken to be, and `stated` what the
    user says they are."""
    if stated is not None:
        return Gain(
            stated / read_as, 1.0, _amplitude_warnings(found.scaled(stated / read_as).level())
        )
    gains, warnings = _mislabelled_gains(found.levels(), read_as), []
    if odd := [names[index] for index in np.flatnonzero(gains != 1)]:
        warnings.append(
            f"The unit of {', '.join(odd)} does not fit the amplitude, so that of the other "
            "channels was used."
        )
    level = found.scaled(gains).level()
    if (factor := _unit_factor(level)) != 1:
        warnings.append(
            f"Its typical amplitude of {level:.2g} µV suggests a wrong unit, so it was multiplied "
            f"by {factor:g}. {_UNIT_OPTION} states the unit instead."
        )
    return Gain(gains * factor, factor, warnings + _amplitude_warnings(level * factor))


def _mislabelled_gains(levels: np.ndarray, read_as: np.ndarray) -> np.ndarray:
    """Factors for channels whose numbers are like the others', though their unit is not."""
    usual = Counter(read_as[levels > 0].tolist()).most_common(1)[0][0]
    typical = np.median(levels[(read_as == usual) & (levels > 0)])
    ratio = levels * usual / read_as / typical
    return np.where((ratio > 0.1) & (ratio < 10), usual / read_as, 1.0)


def _unit_factor(level: float) -> float:
    """1, or the power of 1,000 that makes amplitudes that cannot be EEG plausible."""
    if _POSSIBLE_UV[0] <= level <= _POSSIBLE_UV[1]:
        return 1.0
    power = round(np.log10(_TYPICAL_UV / level) / 3)
    if abs(power) > 2:
        raise EegadError(
            f"Its typical amplitude is {level:.2g} µV, which is not EEG in any usual unit. "
            f"Check the gain and unit in its header, or state the unit with {_UNIT_OPTION}."
        )
    return 1000.0**power


def _amplitude_warnings(level: float) -> list[str]:
    if _USUAL_UV[0] <= level <= _USUAL_UV[1]:
        return []
    return [
        f"Its typical amplitude of {level:.3g} µV is implausible for EEG, which has about 4 to 30 "
        f"µV, so its gain may be wrong. State what its numbers are, as in {_UNIT_OPTION}=0.1uV."
    ]
