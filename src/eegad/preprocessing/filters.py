"""Zero-phase filtering and resampling of a continuous stretch, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from mne.filter import create_filter
from scipy.signal import fftconvolve, firwin, oaconvolve, resample_poly, welch

from eegad.preprocessing.timeline import Span, rescale

Read = Callable[[int, int], np.ndarray]  # start, stop -> (channels, stop - start)

_MAINS = (50.0, 60.0)
_MAINS_RATIO = 3.0  # power at the mains frequency over that of its neighbours
_LOBES = 24  # of the resampling filter, on each side


class Filter:
    """MNE's default FIR band-pass and notches as one kernel, then polyphase resampling.

    `transition` is the width in Hz over which the band-pass falls off outside each edge. MNE's own
    is 2 Hz or more, which is as wide as a narrow band itself.
    """

    def __init__(
        self,
        sfreq: float,
        new_sfreq: float,
        l_freq: float | None,
        h_freq: float | None,
        notches: Sequence[float] = (),
        transition: float | None = None,
    ) -> None:
        exact = Fraction(new_sfreq / sfreq)
        ratio = exact.limit_denominator(max(4096, 2 * round(sfreq / new_sfreq)))
        self._up, self._down, self.ratio = ratio.numerator, ratio.denominator, float(ratio)
        self._kernel = np.ones(1)
        if l_freq or h_freq:
            widths = {}
            if transition and l_freq:
                widths["l_trans_bandwidth"] = min(transition, l_freq)
            if transition and h_freq:
                widths["h_trans_bandwidth"] = min(transition, sfreq / 2 - h_freq)
            self._kernel = create_filter(None, sfreq, l_freq, h_freq, **widths, verbose="ERROR")
        for hz in notches:
            stop = create_filter(
                None,
                sfreq,
                hz + 1,
                hz - 1,
                l_trans_bandwidth=0.5,
                h_trans_bandwidth=0.5,
                verbose="ERROR",
            )
            self._kernel = fftconvolve(self._kernel, stop)
        reach = len(self._kernel) // 2
        if ratio != 1:
            rate = max(self._up, self._down)
            self._taps = firwin(2 * _LOBES * rate + 1, 1 / rate, window=("kaiser", 7.0))
            reach += _LOBES * rate // self._up + 2
        self._margin = self._whole(reach)

    def blocks(
        self, read: Read, piece: Span, block: int, part: Span | None = None
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield `part` of `piece` as (first sample at the new rate, signal), from about `block`
        samples at a time. The piece is mirrored at its ends, so nothing outside it is read."""
        first, last = part or piece
        step = self._whole(max(block, self._margin))
        for start in range(first, last, step):
            stop = min(start + step, last)
            low, high = start - self._margin, stop + self._margin + self._down
            inside = max(low, piece[0]), min(high, piece[1])
            padding = (0, 0), (inside[0] - low, high - inside[1])
            signal = self._apply(np.pad(read(*inside), padding, "reflect"))
            at, skip = rescale(start, self.ratio), self._margin * self._up // self._down
            yield at, signal[:, skip : skip + rescale(stop, self.ratio) - at]

    def _apply(self, signal: np.ndarray) -> np.ndarray:
        # An amplifier's offset can be 1,000 times the EEG, and would leak through a stop band.
        offset = signal.mean(1, keepdims=True)
        signal = signal - offset
        if len(self._kernel) > 1:
            signal = oaconvolve(signal, self._kernel[None], "same", axes=1)
        if self._up != self._down:
            signal = resample_poly(signal, self._up, self._down, axis=1, window=self._taps)
        return signal + offset if self._kernel.sum() > 0.5 else signal

    def _whole(self, samples: int) -> int:
        """Rounded up to a length that is a whole number of samples at both rates."""
        return -(-samples // self._down) * self._down


def find_mains(stretches: Sequence[np.ndarray], sfreq: float) -> float | None:
    """50 or 60 if the spectrum of at least a quarter of the channels has a peak there."""
    size = round(sfreq)
    spectra = [welch(x, sfreq, nperseg=size)[1] for x in stretches if x.shape[1] >= size]
    if not spectra:
        return None
    power, freqs = np.mean(spectra, 0), np.fft.rfftfreq(size, 1 / sfreq)
    peaks = {}
    for hz in (hz for hz in _MAINS if hz + 1.5 < sfreq / 2):
        distance = np.abs(freqs - hz)
        beside = power[:, (distance > 1.5) & (distance < 4.5)].mean(1)
        peaks[hz] = np.quantile(power[:, distance.argmin()] / (beside + 1e-20), 0.75)
    return max(
        (hz for hz in peaks if peaks[hz] > _MAINS_RATIO), key=peaks.__getitem__, default=None
    )


def harmonics(mains: float | None, sfreq: float, top: float) -> list[float]:
    """The multiples of `mains` that a low-pass at `top` Hz, with its transition band, lets by."""
    if mains is None:
        return []
    return np.arange(mains, min(sfreq / 2 - 1.5, 1.25 * top + 2), mains).tolist()
