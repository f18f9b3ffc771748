"""Simulated resting EEG. It shows that code runs, and nothing about patients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegad.storage.files import atomic_path

# Degrees from the vertex, and degrees clockwise from the nose.
_ANGLES = {
    "Fp1": (90, -18), "Fp2": (90, 18), "F7": (90, -54), "F3": (60, -39), "Fz": (45, 0),
    "F4": (60, 39), "F8": (90, 54), "T3": (90, -90), "C3": (45, -90), "Cz": (0, 0),
    "C4": (45, 90), "T4": (90, 90), "T5": (90, -126), "P3": (60, -141), "Pz": (45, 180),
    "P4": (60, 141), "T6": (90, 126), "O1": (90, -162), "O2": (90, 162),
}  # fmt: skip
CHANNELS = tuple(_ANGLES)
# How far each class is, on average, from healthy (0) towards the slowing of dementia (1).
SLOWING = {"HC": 0.0, "MCI": 0.5, "FTD": 0.7, "AD": 1.0, "DEM": 1.0}


@dataclass(frozen=True)
class Traits:
    """One simulated person. Amplitudes are a source's SD in µV; `blink_uv` is a blink's peak."""

    alpha_hz: float = 10.0
    alpha_uv: float = 14.0
    theta_uv: float = 3.0
    background_uv: float = 6.0
    exponent: float = 1.3  # background power falls as 1 / f^exponent
    blinks_per_minute: float = 14.0
    blink_uv: float = 150.0
    mains_hz: float = 50.0
    mains_uv: float = 5.0


def draw_traits(label: str, rng: np.random.Generator) -> Traits:
    """A person of a class in `SLOWING`. The classes overlap."""
    slowing = SLOWING[label] + rng.normal(0, 0.27)
    return Traits(
        alpha_hz=10.2 - 2.2 * slowing + rng.normal(0, 0.3),
        alpha_uv=15 * np.exp(-0.45 * slowing + rng.normal(0, 0.15)),
        theta_uv=3 * np.exp(0.9 * slowing + rng.normal(0, 0.15)),
        background_uv=6 * np.exp(rng.normal(0, 0.12)),
        exponent=1.25 + 0.2 * slowing + rng.normal(0, 0.06),
        blinks_per_minute=rng.uniform(8, 20),
        blink_uv=rng.uniform(110, 200),
        mains_uv=rng.uniform(2, 10),
    )


def simulate(
    traits: Traits, seconds: float = 60.0, sfreq: float = 200.0, seed: int = 0
) -> np.ndarray:
    """`(19, samples)` in µV, in the order of `CHANNELS`.

    For one seed, changing an amplitude changes only that part of the signal.
    """
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * sfreq)) / sfreq
    freqs = np.fft.rfftfreq(len(time), 1 / sfreq)

    def sources(places: np.ndarray, spectrum: np.ndarray, width: float) -> np.ndarray:
        waves = _noise(rng, spectrum, len(places), len(time))
        bursts = np.exp(0.4 * _noise(rng, np.exp(-freqs / 0.5), len(places), len(time)) - 0.16)
        return _spread(places + rng.normal(0, 6, places.shape), width) @ (waves * bursts)

    def rhythm(hz: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((freqs - hz) / width) ** 2)

    pink = np.maximum(freqs, 1.0) ** (-traits.exponent / 2)
    everywhere = np.array(list(_ANGLES.values())) * [0.85, 1]
    posterior, central = (
        np.array([[75, -155], [75, 155], [50, 180]]),
        np.array([[30, 0], [70, -100], [70, 100]]),
    )
    signal = traits.background_uv * sources(everywhere, pink, 30)
    signal += traits.alpha_uv * sources(posterior, rhythm(traits.alpha_hz, 0.6), 35)
    signal += traits.theta_uv * sources(central, rhythm(5.5, 1.2), 35)
    signal += rng.normal(0, 0.7, signal.shape)
    if traits.mains_hz < sfreq / 2:
        hum = np.sqrt(2) * np.sin(2 * np.pi * traits.mains_hz * time + rng.uniform(0, 2 * np.pi))
        signal += traits.mains_uv * np.outer(rng.uniform(0.5, 1.5, len(CHANNELS)), hum)
    blinks = np.zeros(len(time))
    for moment in rng.uniform(0, seconds, round(traits.blinks_per_minute * seconds / 60)):
        near = slice(*np.searchsorted(time, [moment - 0.5, moment + 0.5]))
        blinks[near] += rng.uniform(0.7, 1.3) * np.exp(-0.5 * ((time[near] - moment) / 0.08) ** 2)
    eyes = _spread(np.array([[115, -22], [115, 22]]), 30).sum(1)
    return signal + traits.blink_uv * np.outer(eyes / eyes.max(), blinks)


def write_edf(
    path: Path, signal: np.ndarray, sfreq: float, channels: tuple[str, ...] = CHANNELS
) -> None:
    """Save a whole number of seconds of `(channels, samples)` in µV."""
    from edfio import Edf, EdfSignal

    signals = [
        EdfSignal(row, sfreq, label=name, physical_dimension="uV")
        for name, row in zip(channels, signal, strict=True)
    ]
    with atomic_path(path) as scratch:
        scratch.write_bytes(Edf(signals).to_bytes())


def _noise(rng: np.random.Generator, spectrum: np.ndarray, count: int, n_times: int) -> np.ndarray:
    """Rows of Gaussian noise with this amplitude spectrum and an SD of 1."""
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(count, n_times))) * spectrum, n_times)
    return (noise - noise.mean(1, keepdims=True)) / noise.std(1, keepdims=True)


def _spread(places: np.ndarray, width: float) -> np.ndarray:
    """`(channels, places)`: each source's gain, which falls off over `width` degrees."""
    cosine = _directions(np.array(list(_ANGLES.values()))) @ _directions(places).T
    return np.exp((cosine - 1) / np.radians(width) ** 2)


def _directions(angles: np.ndarray) -> np.ndarray:
    down, around = np.radians(angles).T
    return np.c_[np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
