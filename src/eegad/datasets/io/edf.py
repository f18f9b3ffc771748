"""EDF and BDF, with their annotations, read in blocks.

MNE's reader gives the same samples, but it refuses a file for a wrong date or an odd patient field,
knows few spellings of µV, resamples mixed rates with artefacts at each block's edges, and misplaces
the marks after a pause.

Only what the samples need is parsed. The patient, the recording's identification and its date are
never read, so they can neither cost a file nor reach any output.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import firwin, resample_poly

from eegad.datasets import electrodes
from eegad.datasets.io.checks import (
    MAX_CHANNELS,
    MIN_SFREQ,
    accept_truncation,
    check_size,
    require_bytes,
    volts_of,
)
from eegad.datasets.io.raws import RawOnDisk, distinct, with_facts
from eegad.errors import EegadError

_LOBES = 24  # of the resampling filter, on each side
_BLOCK_BYTES = 2**24

# The widths of the fields that every signal has, in the order of the header.
_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
}


# An annotation's onset and, after byte 21, its duration.
_TIME_STAMP = re.compile(rb"\0*([+-]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?))?")

_Mark = tuple[float, float, str]  # onset and duration in seconds, and text


@dataclass(frozen=True)
class _Signal:
    """A value in `unit` is `gain * digital + offset`. A record holds `samples` of this signal,
    after `position` samples of others."""

    label: str
    unit: str
    gain: float
    offset: float
    samples: int
    position: int

    @property
    def holds_marks(self) -> bool:
        return self.label.lower().replace("_", " ").endswith("df annotations")


@dataclass(frozen=True)
class _Header:
    """Records of `seconds` each begin at byte `start`, with `width` bytes to a sample. `claimed` is
    the header's count of records, and `present` the number of whole ones in the file."""

    path: Path
    signals: list[_Signal]
    seconds: float
    start: int
    width: int
    claimed: int
    present: int
    discontinuous: bool

    @property
    def record_bytes(self) -> int:
        return self.width * sum(signal.samples for signal in self.signals)


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    """With `options`, eegad only checks the file, and MNE reads it."""
    raw = _read_raw(path, allow_truncated)
    return mne.io.read_raw(path, **{"encoding": "latin1"} | options) if options else raw


def _read_raw(path: Path, allow_truncated: bool) -> BaseRaw:
    """The Raw has the commonest rate of the EEG channels. Other EEG channels are resampled to it,
    and faster signals that are not EEG are left out."""
    header = _read_header(path)
    recorded = [signal for signal in header.signals if not signal.holds_marks]
    eeg = _likely_eeg(recorded, header.seconds)
    samples = max(Counter(s.samples for s in eeg).items(), key=lambda item: item[::-1])[0]
    sfreq = samples / header.seconds
    records = header.present if allow_truncated else max(header.claimed, header.present)
    check_size(path, len(recorded), samples * records, sfreq)
    warnings = []
    if header.present < header.claimed:
        held, claimed = header.present * header.seconds, header.claimed * header.seconds
        evidence = f"it holds {held:g} of {claimed:g} seconds"
        warnings.append(accept_truncation(path, evidence, allow_truncated))
    signals = [signal for signal in recorded if signal.samples <= samples or signal in eeg]
    names, volts = distinct([signal.label for signal in signals]), _volts(signals, eeg)
    kinds = [_kind(signal, signal.samples == samples or signal in eeg) for signal in signals]
    reader = _Samples(header, signals, volts, samples, [kind == "eeg" for kind in kinds])
    raw = RawOnDisk(path, mne.create_info(names, sfreq, kinds), samples * header.present, reader)
    raw.set_annotations(_read_marks(header, names, sfreq))
    return with_facts(raw, volts=dict(zip(names, volts, strict=True)), warnings=tuple(warnings))


def _likely_eeg(signals: list[_Signal], seconds: float) -> list[_Signal]:
    """The signals that are named after sites, or failing that, not named as something else."""
    fast = [signal for signal in signals if signal.samples >= MIN_SFREQ * seconds] or signals
    labels = electrodes.respelt([signal.label for signal in fast])
    possible = [(s, name) for s, name in zip(fast, labels, strict=True) if electrodes.is_eeg(name)]
    named = [s for s, name in possible if electrodes.canonical(electrodes.parts(name)[0])]
    if named and not electrodes.is_cap([name for _, name in possible]):
        return named
    return [signal for signal, _ in possible] or fast


def _kind(signal: _Signal, at_eeg_rate: bool) -> str:
    if signal.label.lower() in ("status", "trigger"):
        return "stim"
    return "eeg" if at_eeg_rate else "misc"


def _volts(signals: list[_Signal], eeg: list[_Signal]) -> list[float]:
    """An EEG channel without a readable unit has that of the others."""
    stated = Counter(volts for signal in eeg if (volts := volts_of(signal.unit)))
    usual = stated.most_common(1)[0][0] if stated else 1.0
    return [volts_of(signal.unit) or (usual if signal in eeg else 1.0) for signal in signals]


def _read_header(path: Path) -> _Header:
    require_bytes(path, 256)
    invalid = EegadError(f"{path} has no valid EDF or BDF header. Export it again.")
    with path.open("rb") as stream:
        fixed = stream.read(256)
        records, seconds, count = map(_number, (fixed[236:244], fixed[244:252], fixed[252:256]))
        if math.isnan(seconds) or math.isnan(count):
            raise invalid
        if not 1 <= (n := int(count)) <= MAX_CHANNELS:
            check_size(path, n, 1, 1)
        require_bytes(path, 256 * (n + 1))
        fields = {name: [stream.read(width) for _ in range(n)] for name, width in _WIDTHS.items()}
    counts = [_number(field) for field in fields["samples"]]
    if not all(count >= 0 for count in counts):
        raise invalid
    samples = list(map(int, counts))
    signals = [
        _parse_signal({name: column[i] for name, column in fields.items()}, samples[i], position)
        for i, position in enumerate(accumulate(samples[:-1], initial=0))
        if samples[i]
    ]
    if all(signal.holds_marks for signal in signals) or seconds <= 0:
        raise EegadError(f"{path} holds no signals, or its header is damaged. Export it again.")
    start, width = 256 * (n + 1), 3 if fixed[0] == 0xFF else 2
    present = (path.stat().st_size - start) // (width * sum(samples))
    claimed = int(records) if records > 0 else present  # -1: the recorder never closed the file
    paused = fixed[192:197].upper() in (b"EDF+D", b"BDF+D")
    return _Header(path, signals, seconds, start, width, claimed, present, paused)


def _parse_signal(fields: dict[str, bytes], samples: int, position: int) -> _Signal:
    """A range that is no number makes the signal NaN, which costs that channel alone."""
    low, high, least, most = (
        _number(fields[name])
        for name in ("physical_min", "physical_max", "digital_min", "digital_max")
    )
    gain = ((high - low) or 1) / ((most - least) or 1)
    label, unit = _text_of(fields["label"]), _text_of(fields["unit"])
    return _Signal(label, unit, gain, low - least * gain, samples, position)


def _text_of(field: bytes) -> str:
    """Latin-1 keeps every byte of a local code page, so that others can be tried later."""
    content = field.strip(b" \0").split(b"\0")[0].strip()
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _number(field: bytes) -> float:
    """NaN for a field that holds no finite number."""
    try:
        value = float(_text_of(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


@dataclass(frozen=True)
class _Samples:
    """Reads `signals` in volts, at `samples` to a record. Those of another rate are resampled if
    they are `smooth`, and otherwise hold their last value."""

    header: _Header
    signals: list[_Signal]
    volts: list[float]
    samples: int
    smooth: list[bool]

    def __call__(self, channels: np.ndarray, start: int, stop: int) -> np.ndarray:
        result = np.empty((len(channels), stop - start))
        step = self.samples * max(1, _BLOCK_BYTES // self.header.record_bytes)
        for at in range(start, stop, step):
            self._fill(result[:, at - start : at - start + step], channels, at)
        return result

    def _fill(self, block: np.ndarray, channels: np.ndarray, start: int) -> None:
        rates = {self.signals[channel].samples for channel in channels if self.smooth[channel]}
        margin = -(-_LOBES // min(*rates, self.samples)) if rates - {self.samples} else 0
        first = max(start // self.samples - margin, 0)
        last = min(-(-(start + block.shape[1]) // self.samples) + margin, self.header.present)
        records, skip = self._records(first, last), start - first * self.samples
        for row, channel in zip(block, channels, strict=True):
            signal = self.signals[channel]
            digital = _decode(records[:, signal.position : signal.position + signal.samples])
            values = (digital * signal.gain + signal.offset) * self.volts[channel]
            if signal.samples != self.samples:
                ratio = Fraction(self.samples, signal.samples)
                values = _resampled(values, ratio, self.smooth[channel])
            row[:] = values[skip : skip + len(row)]

    def _records(self, first: int, last: int) -> np.ndarray:
        """`(records, samples, bytes)`."""
        size = self.header.record_bytes
        offset = self.header.start + first * size
        content = np.fromfile(self.header.path, np.uint8, (last - first) * size, offset=offset)
        return content.reshape(last - first, size // self.header.width, self.header.width)


def _decode(content: np.ndarray) -> np.ndarray:
    """Little-endian signed integers of two or three bytes, which lie on the last axis."""
    if content.shape[-1] == 2:
        return content.view("<i2").ravel()
    wide = np.zeros((*content.shape[:-1], 4), np.uint8)
    wide[..., 1:] = content
    return wide.view("<i4").ravel() >> 8


def _resampled(values: np.ndarray, ratio: Fraction, smooth: bool) -> np.ndarray:
    up, down = ratio.numerator, ratio.denominator
    if not smooth:
        return values[np.arange(len(values) * up // down) * down // up]
    taps = firwin(2 * _LOBES * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 7.0))
    # Without its offset, a constant channel stays exactly constant.
    return resample_poly(values - values[0], up, down, window=taps, padtype="edge") + values[0]


def _read_marks(header: _Header, names: Sequence[str], sfreq: float) -> mne.Annotations:
    """The file's annotations, moved from clock time to the time of the samples, and an `EDGE`
    wherever the recording was paused."""
    clock, marks = _read_clock_and_marks(header)
    ticks = header.seconds * np.arange(len(clock))
    steps = np.nan_to_num(np.diff(clock) - header.seconds)
    # A continuous file may round its clock, so there only a whole record counts as a pause.
    least = max(1 / sfreq, 1e-3) if header.discontinuous else 0.99 * max(header.seconds, 1)
    steps[np.abs(steps) <= least] = 0
    starts = np.maximum.accumulate(ticks + np.r_[0, steps.cumsum()])
    origin = next((time - tick for time, tick in zip(clock, ticks, strict=True) if time == time), 0)

    def in_samples(time: float) -> float:
        """A time within a pause becomes the moment of the pause."""
        record = max(int(np.searchsorted(starts, time - origin, "right")) - 1, 0)
        return ticks[record] + float(np.clip(time - origin - starts[record], 0, header.seconds))

    rows: dict[_Mark, tuple[str, ...]] = {(t, 0.0, "EDGE"): () for t in ticks[1:][steps != 0]}
    for time, duration, text in marks:
        if time - origin > starts[-1] + header.seconds:
            continue
        text, _, channel = text.partition("@@")  # how MNE writes a mark for one channel
        onset = in_samples(time)
        key = onset, in_samples(time + duration) - onset, text
        if not channel:
            rows[key] = ()
        elif channel in names and rows.get(key) != ():
            rows[key] = (*rows.get(key, ()), channel)
    onsets, durations, texts = zip(*rows, strict=True) if rows else ((), (), ())
    return mne.Annotations(onsets, durations, texts, ch_names=list(rows.values()))


def _read_clock_and_marks(header: _Header) -> tuple[np.ndarray, list[_Mark]]:
    """When each record starts by the clock, NaN where it does not say, and all the marks."""
    clock = np.full(header.present, np.nan)
    marks: list[_Mark] = []
    with header.path.open("rb", buffering=0) as stream:
        for number, signal in enumerate(s for s in header.signals if s.holds_marks):
            first = header.start + header.width * signal.position
            for record in range(header.present):
                stream.seek(first + record * header.record_bytes)
                found = list(_parse_marks(stream.read(header.width * signal.samples)))
                if number == 0 and found and not found[0][2]:
                    clock[record] = found[0][0]
                marks += [mark for mark in found if mark[2]]
    return clock, marks


def _parse_marks(content: bytes) -> Iterator[_Mark]:
    """Nihon Kohden leaves out the zero byte between two lists, and others write decimal commas."""
    times: list[float] = []
    previous = None
    for field in content.rstrip(b"\0").split(b"\x14")[:-1]:
        opens = not previous or field.startswith(b"\0")
        if opens and (stamp := _TIME_STAMP.fullmatch(field)):
            times = [float((part or b"0").replace(b",", b".")) for part in stamp.groups()]
        elif times:
            yield times[0], times[1], _text_of(field)
        previous = field
