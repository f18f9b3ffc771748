"""EDF and BDF, read in blocks.

MNE's reader gives the same samples, but it refuses a file for a wrong date or an odd patient field,
knows few spellings of µV, resamples mixed rates with artefacts at each block's edges, and misplaces
the marks after a pause.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import firwin, resample_poly

from eegad.datasets import electrodes
from eegad.datasets.io.checks import accept_truncation
from eegad.datasets.io.edf_header import Header, Signal, read_header
from eegad.datasets.io.edf_marks import read_marks
from eegad.datasets.io.facts import with_facts
from eegad.datasets.io.raws import RawOnDisk, distinct
from eegad.datasets.limits import MIN_SFREQ, check_size
from eegad.datasets.units import volts_of

_LOBES = 24  # of the resampling filter, on each side
_BLOCK_BYTES = 2**24


def read_edf(path: Path, allow_truncated: bool = False) -> BaseRaw:
    """The Raw has the commonest rate of the EEG channels. Other EEG channels are resampled to it,
    and faster signals that are not EEG are left out."""
    header = read_header(path)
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
    read = _Samples(header, signals, volts, samples, [kind == "eeg" for kind in kinds])
    raw = RawOnDisk(path, mne.create_info(names, sfreq, kinds), samples * header.present, read)
    raw.set_annotations(read_marks(header, names, sfreq))
    return with_facts(raw, volts=dict(zip(names, volts, strict=True)), warnings=tuple(warnings))


def _likely_eeg(signals: list[Signal], seconds: float) -> list[Signal]:
    """The signals that are named after sites, or failing that, not named as something else."""
    fast = [signal for signal in signals if signal.samples >= MIN_SFREQ * seconds] or signals
    labels = electrodes.respelt([signal.label for signal in fast])
    possible = [(s, name) for s, name in zip(fast, labels, strict=True) if electrodes.is_eeg(name)]
    named = [s for s, name in possible if electrodes.canonical(electrodes.parts(name)[0])]
    if named and not electrodes.is_cap([name for _, name in possible]):
        return named
    return [signal for signal, _ in possible] or fast


def _kind(signal: Signal, at_eeg_rate: bool) -> str:
    if signal.label.lower() in ("status", "trigger"):
        return "stim"
    return "eeg" if at_eeg_rate else "misc"


def _volts(signals: list[Signal], eeg: list[Signal]) -> list[float]:
    """An EEG channel without a readable unit has that of the others."""
    stated = Counter(volts for signal in eeg if (volts := volts_of(signal.unit)))
    usual = stated.most_common(1)[0][0] if stated else 1.0
    return [volts_of(signal.unit) or (usual if signal in eeg else 1.0) for signal in signals]


@dataclass(frozen=True)
class _Samples:
    """Reads `signals` in volts, at `samples` to a record. Those of another rate are resampled if
    they are `smooth`, and otherwise hold their last value."""

    header: Header
    signals: list[Signal]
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
