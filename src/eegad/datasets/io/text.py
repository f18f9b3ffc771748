"""Signals in text files: CSV and TSV, and the exports of Emotiv, Muse and OpenBCI.

The rate and the channels' names come from the file or from the user, and are never guessed.
Numbers are in µV unless the header gives a unit. Lost packets become breaks.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.ndimage import minimum_filter1d

from eegad.datasets import electrodes, text_files
from eegad.datasets.io.checks import check_size, volts_of
from eegad.datasets.io.raws import array_raw, distinct, rescale, with_facts
from eegad.datasets.labels import fold
from eegad.datasets.tables import MISSING, clean_cell
from eegad.datasets.text_files import Head, filled_width, split_unit
from eegad.errors import EegadError

_BLOCK_ROWS = 4096
_MOST_VALUES = 2**28  # the whole signal is held in memory

# The columns that are not signal, by their folded names.
_ROLES = {
    "time": r"(?:unix|lsl|elapsed)?(?:t|times?|timestamps?|datetime|(?:milli)?seconds|secs?|ms)"
    r"(?:in)?(?:m?s|m?secs?|(?:milli)?seconds|\d+hz)?",
    "counter": r"(?:eeg)?counter|sampleindex|pack(?:et|age)(?:num\w*|counter|id)?",
    "index": r"|unnamed0|index|x|n|id|rows?|samples?(?:n[or]|number)?",
    "filled": r"(?:eeg)?interpolated",
    "marks": r"markers?(?:0|channel|valueint)?|annotations?|events?|triggers?",
    "other": r"(?:gyro|acc|cq|eq|pow|mot|batt|marker|timestamp|original|unnamed).*|.*(?:aux|rawcq)"
    r"|label|class|status|target|subject\w*|epoch|trial|condition",
}
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # and not a spreadsheet's error
_TIME_UNIT = re.compile("ms|milli|sec")
_MUSE, _MUSE_SFREQ = {"TP9", "AF7", "AF8", "TP10"}, 256.0

_PLAUSIBLE_HZ = (32, 16_000)  # a range below 1,000-fold, so at most one unit of time fits it
_BURST_SECONDS = 0.5  # where stamps give the time of arrival, shorter delays are not losses
_RATE_TOLERANCE, _BURSTY_TOLERANCE = 0.015, 0.08


@dataclass(frozen=True)
class _Columns:
    """Which columns hold what. `signal` has the channels' names."""

    signal: dict[int, str]
    time: int | None = None
    counter: int | None = None
    index: int | None = None
    filled: int | None = None
    marks: int | None = None


@dataclass(frozen=True)
class _Clock:
    """What time stamps show. `breaks` are the rows that follow a jump. The rate is `certain` if
    the stamps' unit is known."""

    sfreq: float
    tolerance: float
    certain: bool
    breaks: np.ndarray

    def fits(self, sfreq: float) -> bool:
        return abs(sfreq / self.sfreq - 1) <= self.tolerance


def read(
    path: Path,
    allow_truncated: bool = False,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    **options: Any,
) -> BaseRaw:
    head = text_files.read_head(path)
    columns, warnings = _columns(path, head, channels), list[str]()
    signal, others, breaks = _read_rows(path, head, columns, warnings)
    time = fold(head.header[columns.time]) if head.header and columns.time is not None else ""
    if "time" in others and _counts(others["time"], time):
        others["index"] = others.pop("time")
    steps = _steps(others, signal.shape[1])
    clock = _clock(others["time"], time, steps) if "time" in others else None
    if "time" in others and clock is None:
        warnings.append("Its column of times was not understood, so lost samples would not show.")
    sfreq = _rate(path, head, columns, clock, sfreq)
    check_size(path, len(signal), signal.shape[1], sfreq)
    names = distinct(list(columns.signal.values()))
    raw = array_raw(signal, names, sfreq, "V")
    volts = {name: _volts(head, column) for name, column in zip(names, columns.signal, strict=True)}
    rescale(raw, volts)
    jumps = [*breaks, *np.flatnonzero(steps > 1) + 1, *(clock.breaks if clock else ())]
    if cuts := sorted(set(jumps) - {0, signal.shape[1]}):
        raw.annotations.append(np.array(cuts) / sfreq, 0.0, "EDGE")
        places = "1 place" if len(cuts) == 1 else f"{len(cuts):,} places"
        warnings.append(f"Samples are missing in {places}, so the signal is broken there.")
    if filled := [run for run in _runs(others.get("filled")) if run[2] == "1"]:
        _annotate(raw, [(start, length, "BAD_lost") for start, length, _ in filled])
        seconds = max(sum(length for _, length, _ in filled) / sfreq, 0.1)
        warnings.append(f"{seconds:.1f} s that the headset lost and filled in were left out.")
    _annotate(raw, _runs(others.get("marks")))
    if "headset" in head.above and signal.shape[1] < (stated := head.count("samples") or 0) - 1:
        warnings.append(f"It has {signal.shape[1]:,} of the {stated:,} samples that it announces.")
    return with_facts(raw, volts=volts, warnings=tuple(warnings))


def _columns(path: Path, head: Head, given: Sequence[str] | None) -> _Columns:
    if head.is_openbci:
        return _openbci_columns(path, head, given)
    header = head.header or _assumed_header(head, given)
    roles: dict[str, int] = {}
    unnamed = []
    for column, name in enumerate(header):
        role = next((r for r, words in _ROLES.items() if re.fullmatch(words, fold(name))), None)
        if role is None and _is_numeric(head, column):
            unnamed.append(column)
        elif role and role != "other" and (name or column == 0):
            roles.setdefault(role, column)
    if sites := head.sites():
        return _Columns(_chosen(path, sites, given), **roles)
    if given is None or len(given) != len(unnamed):  # such as an ECG among numbered channels
        unnamed = [column for column in unnamed if electrodes.is_eeg(header[column])] or unnamed
    if given and header == list(given):
        return _Columns({column: given[column] for column in unnamed}, **roles)
    labels = [split_unit(header[column])[0].upper() for column in unnamed]
    on_cap = labels and all(re.fullmatch(r"[A-H]\d+", label) for label in labels)
    if given is None and on_cap and labels[0][0] in "AE":  # as BioSemi and EGI number theirs
        given = labels
    return _Columns(_named(path, unnamed, given), **roles)


def _assumed_header(head: Head, given: Sequence[str] | None) -> list[str]:
    """For a file without one. A first column that rises evenly counts samples or time."""
    header = [f"column {number}" for number in range(1, head.width + 1)]
    with suppress(ValueError):
        rises = np.diff(_floats([cells[0] for cells in head.rows]))
        if rises.min() > 0 and np.median(rises) < 1.5 * rises.min():
            header[0] = "index" if np.median(rises) == 1 else "time"
    if given and len(given) == head.width:
        return header if header[0] in _ROLES and electrodes.canonical(given[0]) else list(given)
    return header


def _openbci_columns(path: Path, head: Head, given: Sequence[str] | None) -> _Columns:
    """A sample index, the channels, the accelerometer and others, and then Unix time."""
    count = head.count("Number of channels") or len(given or ())
    if not count:
        raise EegadError(f"{path} does not name its channels. Give them with data.text.channels.")
    if count >= head.width:
        raise EegadError(f"{path} has too few columns for {count} channels. Export it again.")
    later = enumerate(head.rows[2][count + 1 :], count + 1)
    time = next((c for c, cell in later if re.fullmatch(r"\d{10,}(\.\d*)?|1\.\d+E\d+", cell)), None)
    marks = next((c for c, name in enumerate(head.header) if fold(name) == "markerchannel"), None)
    return _Columns(_named(path, range(1, count + 1), given), time, counter=0, marks=marks)


def _named(path: Path, columns: Sequence[int], given: Sequence[str] | None) -> dict[int, str]:
    if not columns:
        raise EegadError(f"{path} has no column of signal. Name each after its electrode.")
    if given is None:
        raise EegadError(
            f"{path} does not name the electrodes of its {len(columns)} channels. Give them in "
            "the file's order, as in data.text.channels=[Fp1,Fp2,...]."
        )
    if len(given) != len(columns):
        raise EegadError(
            f"{path} has {len(columns)} channels, and data.text.channels names {len(given)}. Give "
            "a name for each. One that is no electrode, such as AUX1, leaves its channel out."
        )
    return dict(zip(columns, given, strict=True))


def _chosen(path: Path, sites: dict[int, str], given: Sequence[str] | None) -> dict[int, str]:
    """Where the file names its channels, `given` may repeat them or choose among them."""
    if given is None:
        return sites
    own, asked = (
        [electrodes.identity(electrodes.parts(name)[0]) for name in names]
        for names in (sites.values(), filter(electrodes.is_eeg, given))
    )
    if not asked or set(asked) - set(own) or (len(asked) == len(own) and asked != own):
        raise EegadError(
            f"{path} names its channels {', '.join(sites.values())}, which contradicts "
            "data.text.channels. Leave that option out, or correct the file's header."
        )
    return {c: name for (c, name), key in zip(sites.items(), own, strict=True) if key in asked}


def _is_numeric(head: Head, column: int) -> bool:
    cells = [cells[column] for cells in head.rows[:20] if column < len(cells)]
    with suppress(ValueError):
        return bool(any(cells) and _floats(cells).size)
    return False


def _volts(head: Head, column: int) -> float:
    in_name = split_unit(head.header[column])[1] if head.header else None
    return in_name or (volts_of(head.units[column]) if column < len(head.units) else None) or 1e-6


def _read_rows(
    path: Path, head: Head, columns: _Columns, warnings: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray], list[int]]:
    """The `(channels, samples)` numbers, the other columns' text by role, and the samples that
    follow an empty row or a repeated header."""
    roles = {role: c for role, c in vars(columns).items() if isinstance(c, int)}
    blocks: list[list[np.ndarray]] = []
    texts = {role: list[np.ndarray]() for role in roles}
    breaks: list[int] = []
    rows = _rows(path, head, max(columns.signal) + 1, breaks, warnings)
    while block := list(islice(rows, _BLOCK_ROWS)):
        if len(blocks) * _BLOCK_ROWS * len(columns.signal) > _MOST_VALUES:
            raise EegadError(f"{path} holds over {_MOST_VALUES:,} values. Export it as EDF.")
        blocks.append([_channel(path, head, block, column) for column in columns.signal])
        for role, column in roles.items():
            own = [cells[column].strip()[:80] if column < len(cells) else "" for _, cells in block]
            texts[role].append(np.array(own))
    return np.hstack(blocks), {role: np.hstack(parts) for role, parts in texts.items()}, breaks


def _rows(
    path: Path, head: Head, needed: int, breaks: list[int], warnings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row of samples with its line number. Adds to `breaks` and `warnings`."""
    width, count, short = head.width, 0, None
    above = {line.strip() for line in head.above.splitlines()}
    for number, line in islice(enumerate(head.lines(path), 1), head.start, None):
        if not (bare := line.strip(" \n\x1a")):
            continue
        cells = text_files.split(line, head.separator)
        if not (filled := filled_width(cells)) or bare in above or _COMMENT.match(bare):
            breaks.append(count)
        elif short or (filled > width and not head.is_openbci):
            raise EegadError(
                f"{path}, line {short or number} does not have the {width} columns of the other "
                "rows. Correct it, or export the file again."
            )
        elif len(cells) < needed:
            short = number
        elif count or not head.is_openbci or any(cell.strip(" 0.") for cell in cells):
            count += 1  # OpenBCI's row of zeros in place of a header is no sample
            yield number, cells
    if short:
        warnings.append("Its last line is not a whole row, and was left out.")


def _channel(path: Path, head: Head, block: list[tuple[int, list[str]]], column: int) -> np.ndarray:
    with suppress(ValueError):
        return _floats([cells[column] for _, cells in block])
    for number, cells in block:
        try:
            _floats([cells[column]])
        except ValueError:
            line, cell = (column + 1, number) if head.by_channel else (number, column + 1)
            raise EegadError(
                f"{path}, line {line}: column {cell} is not a plain number such as -1234.5. "
                "Correct it, or save the file without thousands separators."
            ) from None
    raise EegadError(
        f"{path}: column {column + 1} has both commas and points in its numbers. Save it with one "
        "decimal mark and without thousands separators."
    )


def _floats(cells: Any) -> np.ndarray:
    """An empty cell is NaN. The `ValueError` for any other text quotes it."""
    with suppress(ValueError):
        return np.array(cells, float)
    texts = [clean_cell(cell).replace("−", "-") for cell in cells]
    if not any("." in text for text in texts):
        texts = [text.replace(",", ".") for text in texts]
    return np.array(["nan" if text.lower() in MISSING else text for text in texts], float)


def _counts(stamps: np.ndarray, name: str) -> bool:
    """Whether a column of times without a unit rises by 1, as numbers of samples do."""
    with suppress(ValueError):
        return not _TIME_UNIT.search(name) and np.median(np.diff(_floats(stamps))) == 1
    return False


def _steps(others: dict[str, np.ndarray], n_times: int) -> np.ndarray:
    """How many samples on each row is from the one before. A counter starts again at its highest
    value, and an index does not. A column that does not mostly count says nothing."""
    for role in ("counter", "index"):
        with suppress(KeyError, ValueError):
            values = _floats(others[role])
            rises = np.diff(values)
            if not np.isfinite(values).all() or not (rises > 0).any() or (values % 1).any():
                continue
            step = np.median(rises[rises > 0])
            if role == "counter":
                steps = np.maximum(rises % (np.ptp(values) + step) / step, 1)
            else:
                steps = np.where(rises > 0, rises / step, 2)
            if np.mean(steps == 1) > 0.8:
                return steps
    return np.ones(max(n_times - 1, 0))


def _clock(stamps: np.ndarray, name: str, steps: np.ndarray) -> _Clock | None:
    """None for a column that does not tell the time."""
    times, certain = _seconds(stamps, name)
    if times is None:
        return None
    rises = np.diff(times)
    near = np.abs(rises) <= 3 * _BURST_SECONDS
    period = rises[near & (rises > -_BURST_SECONDS)].sum() / max(steps[near].sum(), 1)
    if period <= 0:
        return None
    least = _BURST_SECONDS
    if not (bursty := np.mean(rises < period / 2) > 0.1):
        usual = np.median(rises)
        period = rises[np.abs(rises - usual) <= 0.6 * usual].mean()
        least = max(period / 2, 1.5 * np.quantile(period - rises[rises > -least / 2], 0.995))
    # After a loss every later stamp is late, whereas after jitter they catch up again.
    late = times - np.r_[0, np.cumsum(steps)] * period
    reach = 2 * round(1 / period) + 1
    earliest = minimum_filter1d(np.pad(late, reach, "edge"), reach)
    stays = earliest[reach + reach // 2 + 1 :][: len(rises)]
    before = earliest[reach - reach // 2 :][: len(rises)]
    jumps = (rises - steps * period > least) & (stays - before > least)
    jumps |= rises < -max(least, _BURST_SECONDS / 2)
    if (seconds := rises[~jumps].sum()) <= 0:
        return None
    tolerance = _BURSTY_TOLERANCE + 1 / seconds if bursty else _RATE_TOLERANCE
    sfreq = float(steps[~jumps].sum() / seconds)
    clock = _Clock(sfreq, tolerance, certain, np.flatnonzero(jumps) + 1)
    return replace(clock, certain=False) if bursty else clock


def _seconds(stamps: np.ndarray, name: str) -> tuple[np.ndarray | None, bool]:
    """The stamps in seconds, and whether their unit is more than an assumption."""
    try:
        values = _floats(stamps)
    except ValueError:
        import pandas as pd

        dated = stamps if "-" in stamps[0] else np.char.add("2000-01-01 ", stamps)
        dates = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
        values, name = np.asarray((dates - dates[0]).total_seconds()), "seconds"
    if len(known := np.flatnonzero(np.isfinite(values))) < 0.9 * len(values):
        return None, False
    values = np.interp(np.arange(len(values)), known, values[known])
    if not ((rises := np.diff(values)) > 0).any():
        return None, False
    if stated := _TIME_UNIT.search(name):
        return values / (1000 if stated[0][0] == "m" else 1), True
    usual = np.median(rises[rises > 0]) * np.mean(rises > 0)
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if _PLAUSIBLE_HZ[0] <= 1 / (usual * unit) <= _PLAUSIBLE_HZ[1]:
            return (values - values[0]) * unit, unit == 1 or 1e9 < values[0] * unit < 4e9
    return None, False


def _rate(
    path: Path, head: Head, columns: _Columns, clock: _Clock | None, given: float | None
) -> float:
    """The header, the time stamps and the user must agree. Where the first two do not, the user
    can side with the stamps."""
    stated = head.sfreq
    shown = f"{clock.sfreq:.4g} Hz" if clock else ""
    if stated and clock and not clock.fits(stated):
        if given and clock.fits(given):
            return given
        raise EegadError(
            f"{path} states a rate of {stated:g} Hz, but its time stamps show {shown}. If they "
            "are right, give that rate with data.text.sfreq. Otherwise export it again."
        )
    if given and ((stated and abs(given / stated - 1) > 1e-3) or (clock and not clock.fits(given))):
        own = f"states a rate of {stated:g} Hz" if stated else f"has time stamps at {shown}"
        raise EegadError(
            f"{path} {own}, which contradicts data.text.sfreq={given:g}. Correct that option, or "
            "leave it out."
        )
    if rate := stated or given:
        return rate
    if clock and set(columns.signal.values()) <= _MUSE and clock.fits(_MUSE_SFREQ):
        return _MUSE_SFREQ
    if clock and clock.certain:
        whole = round(clock.sfreq)
        return float(whole) if abs(whole / clock.sfreq - 1) < 2e-3 else round(clock.sfreq, 3)
    hint = f" Its column of times suggests about {shown}." if clock else ""
    raise EegadError(
        f"{path} does not state its sampling rate.{hint} Give it in Hz with data.text.sfreq."
    )


def _runs(cells: np.ndarray | None) -> list[tuple[int, int, str]]:
    """The start, length and text of each run of equal cells that are neither empty nor 0."""
    if cells is None:
        return []
    edges = np.r_[0, np.flatnonzero(cells[1:] != cells[:-1]) + 1, len(cells)].tolist()
    texts = (re.sub(r"^(-?\d+)[.,]0*$", r"\1", str(cells[start])) for start in edges[:-1])
    runs = zip(edges[:-1], np.diff(edges).tolist(), texts, strict=True)
    return [run for run in runs if run[2].lower() not in (*MISSING, "0")]


def _annotate(raw: BaseRaw, runs: Sequence[tuple[int, int, str]]) -> None:
    if runs:
        starts, lengths, texts = zip(*runs, strict=True)
        sfreq = raw.info["sfreq"]
        raw.annotations.append(np.array(starts) / sfreq, np.array(lengths) / sfreq, list(texts))
