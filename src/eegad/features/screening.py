"""The screener's features: four descriptions of a window from 2 to 30 Hz, none changed by gain.

Each window is described twice: as recorded, and as another amplifier, cap or cleaning would have
shown the same brain activity.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegad.errors import EegadError
from eegad.features import spectral

# Without the midline, which 16-channel caps lack, and the frontal poles, which blinks dominate.
_LATERAL = {
    *("F7", "F3", "F4", "F8", "C3", "C4", "P3", "P4", "O1", "O2"),
    *("T3", "T4", "T5", "T6", "T7", "T8", "P7", "P8"),
}
_FEWEST_LATERAL, _MOST_CHANNELS = 8, 19
_LOWEST_RATE = 56.0  # Hz
_SPECTRUM_EDGES = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 19, 22, 26, 30)
_COVARIANCE_EDGES = (2, 4, 6, 8, 10, 13, 20, 30)
_SHRINKAGE = 0.02  # of the mean variance; it hides the rank that ICA and interpolation take away

# A blink's amplitude by the first letter of the channel's name, relative to the frontal poles.
_BLINK_REACH = {"A": 0.7, "F": 0.4, "C": 0.12, "T": 0.08, "P": 0.04}


@dataclass(frozen=True)
class ScreeningFeatures:
    """`(windows, 2, features)`: each window as recorded, and as another amplifier might give it.

    The features are `blocks`, one after the other, under the average of the picked channels.
    """

    sfreq: float
    channels: tuple[str, ...]
    version: int = 2

    def __post_init__(self) -> None:
        if self.sfreq < _LOWEST_RATE:
            raise EegadError(
                f"The screener needs a rate of {_LOWEST_RATE:g} Hz or more, not {self.sfreq:g}. "
                "Raise data.preprocessing.sfreq."
            )

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        picks, freqs = list(screening_picks(self.channels)), spectral.frequency_grid(self.sfreq)
        signal = spectral.average_reference(windows[:, picks])
        fourier = spectral.fourier_segments(signal, self.sfreq, freqs)
        names = [self.channels[index] for index in picks]
        imitated = np.stack([_imitate_amplifier(window, freqs, names) for window in fourier])
        if len(picks) > 1:
            imitated -= imitated.mean(1, keepdims=True)
        views = [np.hstack(list(blocks(view, freqs).values())) for view in (fourier, imitated)]
        return np.stack(views, 1).astype(np.float32)

    def block_sizes(self) -> dict[str, int]:
        freqs = spectral.frequency_grid(self.sfreq)
        blank = np.ones((1, len(screening_picks(self.channels)), 1, len(freqs)))
        return {name: block.shape[1] for name, block in blocks(blank, freqs).items()}


def screening_picks(channels: Sequence[str]) -> tuple[int, ...]:
    """The lateral 10-20 channels or, on a cap with few of them, up to 19 spread over its list."""
    lateral = [index for index, name in enumerate(channels) if name.upper() in _LATERAL]
    if len(lateral) >= _FEWEST_LATERAL:
        return tuple(lateral)
    spread = np.linspace(0, len(channels) - 1, min(len(channels), _MOST_CHANNELS))
    return tuple(spread.round().astype(int).tolist())


def blocks(fourier: np.ndarray, freqs: np.ndarray) -> dict[str, np.ndarray]:
    """`(windows, features)` by name, from `(windows, channels, segments, freqs)` coefficients.

    `slowing` holds the classic markers and `spectrum` the centred log band powers, per channel.
    `covariance` is the matrix logarithm of each band's covariance. `contrast` is the same after
    whitening by the mean over bands, which takes out most of what the cap and the head contribute.
    """
    power = (np.abs(fourier) ** 2).mean(2) + spectral.FLOOR
    bands = np.log10(_band_means(power, freqs, _SPECTRUM_EDGES))
    covariance, shape = _covariances(fourier, freqs)
    whiten = _matrix_function(shape.mean(1, keepdims=True), lambda values: values**-0.5)
    rows, columns = np.triu_indices(fourier.shape[1])
    named = {
        "slowing": _slowing(power, freqs),
        "spectrum": bands - bands.mean(-1, keepdims=True),
        "covariance": _matrix_function(covariance, np.log)[..., rows, columns],
        "contrast": _matrix_function(whiten @ covariance @ whiten, np.log)[..., rows, columns],
    }
    return {name: block.reshape(len(fourier), -1) for name, block in named.items()}


def _slowing(power: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Theta over alpha, alpha's gradient over the scalp, the peak frequency, the 1/f exponent, and
    theta, alpha and beta above the 1/f background."""
    theta, alpha = np.moveaxis(np.log10(_band_means(power, freqs, (4, 8, 13))), -1, 0)
    background, exponent = spectral.aperiodic_fit(np.log10(power), freqs)
    periodic = np.log10(power) - background
    rhythm = (freqs >= 5) & (freqs <= 14)
    weights = 100 ** periodic[..., rhythm]
    peak = (weights * freqs[rhythm]).sum(-1) / weights.sum(-1)
    markers = np.stack([theta - alpha, alpha - alpha.mean(1, keepdims=True), peak, exponent], -1)
    return np.concatenate([markers, _band_means(periodic, freqs, (4, 8, 13, 25))], -1)


def _covariances(fourier: np.ndarray, freqs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`(windows, bands, channels, channels)`, divided by the geometric mean of the bands' powers,
    and divided by each band's own power."""
    n_windows, n_channels = fourier.shape[:2]
    matrices = []
    for low, high in pairwise(_COVARIANCE_EDGES):
        band = fourier[..., (freqs >= low) & (freqs < high)].reshape(n_windows, n_channels, -1)
        matrices.append((band @ band.conj().swapaxes(1, 2)).real / band.shape[-1])
    covariance = np.stack(matrices, 1)
    power = np.einsum("wbcc->wb", covariance)[..., None, None] / n_channels + spectral.FLOOR
    shape = covariance / power + _SHRINKAGE * np.eye(n_channels)
    return shape * power / np.exp(np.log(power).mean(1, keepdims=True)), shape


def _band_means(values: np.ndarray, freqs: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    inside = [(freqs >= low) & (freqs < high) for low, high in pairwise(edges)]
    return np.stack([values[..., band].mean(-1) for band in inside], -1)


def _matrix_function(
    matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A function of symmetric positive-definite matrices, through their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _imitate_amplifier(
    fourier: np.ndarray, freqs: np.ndarray, channels: Sequence[str]
) -> np.ndarray:
    """Distort one window's `(channels, segments, freqs)` Fourier coefficients at random.

    The window seeds the draw, so it always gets the same distortion.
    """
    rng = np.random.default_rng(zlib.crc32(fourier.tobytes()))
    level = np.sqrt(np.median((np.abs(fourier) ** 2).mean((1, 2))))
    distorted = fourier + level * _sensor_noise(fourier.shape, rng)
    if rng.random() < 0.25:
        reach = np.array([_BLINK_REACH.get(name[:1].upper(), 0.0) for name in channels])
        distorted += level * reach[:, None, None] * _blink(fourier.shape[1], freqs, rng)
    if rng.random() < 0.25 and len(channels) > 2:
        _interpolate_channel(distorted, int(rng.integers(len(channels))))
    gains = rng.lognormal(0, 0.08, (len(channels), 1, 1))
    return distorted * gains * _amplifier_response(freqs, rng)


def _amplifier_response(freqs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A spectral tilt, a first-order high-pass and a fourth-order low-pass."""
    tilt = (freqs / 10) ** rng.normal(0, 0.3)
    high_pass = 1 / np.hypot(1, rng.uniform(0.1, 2) / freqs)
    low_pass = 1 / np.hypot(1, (freqs * rng.uniform(1 / 100, 1 / 25)) ** 4)
    return tilt * high_pass * low_pass


def _sensor_noise(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """White noise of uneven strength over the channels, as from electrodes and muscles."""
    strength = rng.uniform(0, 0.25) * rng.lognormal(0, 0.6, (shape[0], 1, 1))
    return strength * (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def _blink(n_segments: int, freqs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A Gaussian pulse of about a third of a second, in one segment."""
    pulse = np.zeros((n_segments, len(freqs)), complex)
    delay = np.exp(-2j * np.pi * freqs * rng.uniform(0, 2))
    pulse[rng.integers(n_segments)] = rng.uniform(10, 40) * np.exp(-((freqs / 3) ** 2)) * delay
    return pulse


def _interpolate_channel(fourier: np.ndarray, lost: int) -> None:
    """Replace a channel by the mean of the two nearest to it in signal."""
    distance = (np.abs(fourier - fourier[lost]) ** 2).sum((1, 2))
    fourier[lost] = fourier[np.argsort(distance)[1:3]].mean(0)
