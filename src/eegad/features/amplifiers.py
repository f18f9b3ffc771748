"""What another amplifier, cap or cleaning would have made of the same brain activity."""

import zlib
from collections.abc import Sequence

import numpy as np

# A blink's amplitude by the first letter of the channel's name, relative to the frontal poles.
_BLINK_REACH = {"A": 0.7, "F": 0.4, "C": 0.12, "T": 0.08, "P": 0.04}


def imitate(fourier: np.ndarray, freqs: np.ndarray, channels: Sequence[str]) -> np.ndarray:
    """Distort one window's `(channels, segments, freqs)` Fourier coefficients at random.

    The window seeds the draw, so it always gets the same distortion.
    """
    rng = np.random.default_rng(zlib.crc32(fourier.tobytes()))
    level = np.sqrt(np.median((np.abs(fourier) ** 2).mean((1, 2))))
    distorted = fourier + level * _noise(fourier.shape, rng)
    if rng.random() < 0.25:
        reach = np.array([_BLINK_REACH.get(name[:1].upper(), 0.0) for name in channels])
        distorted += level * reach[:, None, None] * _blink(fourier.shape[1], freqs, rng)
    if rng.random() < 0.25 and len(channels) > 2:
        _interpolate(distorted, int(rng.integers(len(channels))))
    gains = rng.lognormal(0, 0.08, (len(channels), 1, 1))
    return distorted * gains * _response(freqs, rng)


def _response(freqs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A spectral tilt, a first-order high-pass and a fourth-order low-pass."""
    tilt = (freqs / 10) ** rng.normal(0, 0.3)
    high_pass = 1 / np.hypot(1, rng.uniform(0.1, 2) / freqs)
    low_pass = 1 / np.hypot(1, (freqs * rng.uniform(1 / 100, 1 / 25)) ** 4)
    return tilt * high_pass * low_pass


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """White noise of uneven strength over the channels, as from electrodes and muscles."""
    strength = rng.uniform(0, 0.25) * rng.lognormal(0, 0.6, (shape[0], 1, 1))
    return strength * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def _blink(n_segments: int, freqs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A Gaussian pulse of about a third of a second, in one segment."""
    pulse = np.zeros((n_segments, len(freqs)), complex)
    delay = np.exp(-2j * np.pi * freqs * rng.uniform(0, 2))
    pulse[rng.integers(n_segments)] = rng.uniform(10, 40) * np.exp(-((freqs / 3) ** 2)) * delay
    return pulse


def _interpolate(fourier: np.ndarray, lost: int) -> None:
    """Replace a channel by the mean of the two nearest to it in signal."""
    distance = (np.abs(fourier - fourier[lost]) ** 2).sum((1, 2))
    fourier[lost] = fourier[np.argsort(distance)[1:3]].mean(0)
