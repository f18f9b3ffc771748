"""Everything the checks need from one subject's signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt, welch

from eegad.data.cohort import Subject
from eegad.data.windows import cut, subject_starts
from eegad.datasets.records import Recording
from eegad.errors import EegadError
from eegad.features.spectral import FLOOR, RelativePower, average_reference
from eegad.preprocessing.source import inspect

SOURCE_FREQS = np.arange(1, 701) / 10  # Hz
TRACE_RATE = 64  # Hz
TRACE_SECONDS = 600
_BAND = (2.0, 30.0)
_SOURCE_SECONDS = 120
_SEGMENT = 10  # seconds, for a resolution of 0.1 Hz
_SHORTEST = 4  # seconds; a shorter piece says nothing below 1 Hz
_MAX_WINDOWS = 40


@dataclass(frozen=True)
class Profile:
    """From the preprocessed signal at 2-30 Hz under an average reference: `windows` is log
    relative power `(windows, channels, freqs)`, `amplitudes` each channel's SD in µV, `correlation`
    is between channels, and `trace` is log global field power at `TRACE_RATE`, NaN in gaps.

    `source` is from the file, before any filter of eegad's: log10 µV²/Hz at `SOURCE_FREQS`, NaN
    where it cannot be measured.
    """

    subject: Subject
    windows: np.ndarray
    amplitudes: np.ndarray
    correlation: np.ndarray
    trace: np.ndarray
    source: np.ndarray


def profile(subject: Subject, sfreq: float, n_times: int, source: np.ndarray) -> Profile:
    """`subject` needs at least one window of `n_times` samples."""
    signal, features = subject.signal(), RelativePower(sfreq, *_BAND)
    starts = subject_starts(subject, n_times, n_times)
    starts = starts[np.linspace(0, len(starts) - 1, min(len(starts), _MAX_WINDOWS)).astype(int)]
    windows = cut(signal, starts, n_times)
    passed = _band_pass(windows, sfreq)
    # The median over windows, so that one artefact decides nothing.
    spread = passed.std(-1) + 1e-9
    unit = passed / spread[..., None]
    return Profile(
        subject,
        features(windows).reshape(len(starts), len(signal), -1),
        np.median(spread, 0),
        np.median(unit @ unit.transpose(0, 2, 1) / n_times, 0),
        _trace(subject, sfreq),
        source,
    )


def _band_pass(signal: np.ndarray, sfreq: float) -> np.ndarray:
    band = butter(3, (_BAND[0], min(_BAND[1], 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
    return sosfiltfilt(band, average_reference(signal), padlen=min(21, signal.shape[-1] - 1))


def _trace(subject: Subject, sfreq: float) -> np.ndarray:
    first = subject.segments[0][0]
    signal = subject.signal()[:, first : first + round(TRACE_SECONDS * sfreq)]
    power, kept = (_band_pass(signal, sfreq) ** 2).mean(0), np.asarray(signal.any(0))
    level = np.log(power + FLOOR)
    ratio = Fraction(TRACE_RATE / sfreq).limit_denominator(1000)
    trace = resample_poly(np.where(kept, level - level[kept].mean(), 0), *ratio.as_integer_ratio())
    nearest = np.minimum((np.arange(len(trace)) / float(ratio)).astype(int), len(kept) - 1)
    return np.where(kept[nearest], trace, np.nan).astype(np.float32)


def source_spectrum(recordings: Sequence[Recording], settings: Mapping[str, Any]) -> np.ndarray:
    """The median spectrum over channels and excerpts of the first usable recording, as stored in
    its file and under its own reference."""
    for recording in recordings:
        try:
            source = inspect(recording.load(), {**settings, "ica": False}, recording.state)
        except EegadError:  # data.skip_bad let it through, and the notes name it
            continue
        read, size = source.reader(), round(_SEGMENT * source.sfreq)
        parts = [part for _, part in source.excerpts(_SOURCE_SECONDS)]
        long = [(a, b) for a, b in parts if b - a >= _SHORTEST * source.sfreq]
        spectra = []
        for start, stop in long or parts:
            segment = min(size, stop - start)
            freqs, power = welch(read(start, stop), source.sfreq, nperseg=segment, nfft=size)
            spectra.append(np.median(power, 0))
        spectrum = np.log10(np.median(spectra, 0) + FLOOR)
        measured = np.interp(SOURCE_FREQS, freqs, spectrum, right=np.nan)
        return measured if long else np.where(SOURCE_FREQS > 2, measured, np.nan)
    return np.full(len(SOURCE_FREQS), np.nan)
