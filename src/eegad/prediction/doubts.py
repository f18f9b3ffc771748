"""The reasons for which a score is `uncertain`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.signal import butter, find_peaks, sosfiltfilt

from eegad.datasets.records import Done
from eegad.features.reference import LEAST_PEAK, TRAITS, Profile
from eegad.prediction.base import Predictor, Score, Selection
from eegad.preprocessing.pipeline import Cleaned, preprocess

NO_SLOWING = (
    "There is no positive sign of slowing: theta is not clearly above the controls' "
    "range. Weak alpha alone also comes from open eyes or a low-voltage EEG."
)
INCONCLUSIVE = "inconclusive"
_SHORT_SECONDS = 20.0
_LOWEST_RATE = 60.0  # Hz, to hold the spectrum up to 30 Hz
_TONE_HEIGHT = 3.0  # log10 over the background
_UNRELATED = 0.35  # synchrony; the head conducts, so neighbouring electrodes always correlate
_FAR_TRAIT, _FAR_PATTERN = 4.0, 3.0  # in SDs of the training cohort
# The least SD of each trait, so that a small or uniform cohort does not find everyone strange.
_LEAST_SD = {"amplitude": 0.2, "exponent": 0.3, "synchrony": 0.08, "peak_height": 0.3}
_LEAST_BAND_SD = 0.15
_MANY_BLINKS = 6.0  # per minute
_FRONTAL_POLES = ("Fp1", "Fp2")
_LEAST_BLINK_UV = 60.0
_BLINK_SECONDS = (0.05, 0.4)  # at half height
_FEWEST_BLINKS = 3
_TRAIT_WORDS = {
    "amplitude": "amplitude is",
    "exponent": "1/f exponent is",
    "synchrony": "correlation between channels is",
    "peak_height": "alpha peak is",
}


def doubts(predictor: Predictor, cleaned: Cleaned, profile: Profile, score: Score) -> list[str]:
    """A sentence for each reason; none means `ok`."""
    reference = predictor.reference
    return [
        *_not_eeg(profile, reference),
        *_too_little(predictor, cleaned, score.seconds),
        *predictor.doubts(cleaned, score, predictor.decide(score.probabilities)),
        *(_unlike(profile, reference) if reference else ()),
        *_weak(predictor, score),
    ]


def shown_class(result: Mapping[str, Any]) -> str | None:
    """What people read for a result's `predicted`. AD with no sign of slowing is no finding."""
    return INCONCLUSIVE if NO_SLOWING in result["reasons"] else result["predicted"]


def interpolated(cleaned: Cleaned, most: float) -> Iterator[str]:
    """`most` is the share of the model's channels that may be interpolated."""
    count, total = len(cleaned.quality["interpolated"]), len(cleaned.channels)
    if count > most * total:
        yield f"{count} of {total} channels are interpolated."


def interference(selection: Selection) -> Iterator[str]:
    for line in selection.lines:
        where = f"{line.frequency:.1f} Hz, {line.height:.0f} dB above its surroundings"
        found = (
            f"A narrow line with harmonics, at {where}, is interference and not a brain rhythm."
            if line.has_harmonics
            else f"A line at {where}, is too narrow for a rhythm and is probably interference."
        )
        done = "It was removed." if selection.lines_removed else "The model can mistake it for one."
        yield f"{found} {done}"


def open_eyes(blinks: float) -> Iterator[str]:
    if blinks >= _MANY_BLINKS:
        yield (
            f"The eyes may have been open ({blinks:.0f} blinks a minute), which weakens the alpha "
            "rhythm as dementia does. The model was trained with the eyes closed."
        )


def blinks_per_minute(raw: BaseRaw, cleaned: Cleaned, settings: Mapping[str, Any]) -> float:
    """The rate of brief positive waves at both frontal poles, before ICA. A few count as none."""
    if not set(_FRONTAL_POLES) <= set(cleaned.channels) or cleaned.sfreq <= 20:
        return 0.0
    if "eye" in cleaned.quality["component_kinds"]:
        cleaned = preprocess(raw, settings, Done(ica=True))
    poles = cleaned.signal[[cleaned.channels.index(name) for name in _FRONTAL_POLES]]
    band = butter(2, (0.5, 8), "bandpass", fs=cleaned.sfreq, output="sos")
    both = sosfiltfilt(band, poles).min(0)
    widths = tuple(np.multiply(_BLINK_SECONDS, cleaned.sfreq))
    count = len(
        find_peaks(both, height=_LEAST_BLINK_UV, width=widths, distance=cleaned.sfreq / 3)[0]
    )
    return count / cleaned.quality["minutes_kept"] if count >= _FEWEST_BLINKS else 0.0


def _not_eeg(profile: Profile, reference: Mapping[str, Any]) -> Iterator[str]:
    if profile.peak_height < LEAST_PEAK:
        yield (
            "No rhythm stands out from 5 to 14 Hz: it may be noise, or not resting EEG with the "
            "eyes closed."
        )
    if profile.peak_height > _TONE_HEIGHT:
        yield "One frequency outweighs all others, as in a test signal and not in EEG."
    usual = reference["trait_mean"][TRAITS.index("synchrony")] if reference else 1.0
    if profile.synchrony < min(_UNRELATED, usual / 2):
        yield "Its channels are unrelated to each other, as in noise and not in EEG."


def _too_little(predictor: Predictor, cleaned: Cleaned, seconds: float) -> Iterator[str]:
    if round(seconds, 1) < (needed := max(_SHORT_SECONDS, predictor.window)):
        yield f"It is short: {seconds:.1f} s of usable signal, where the model needs {needed:g} s."
    if (rate := cleaned.quality["source_sfreq"]) < min(_LOWEST_RATE, cleaned.sfreq):
        yield f"Its rate of {rate:g} Hz is too low to hold the whole beta band."


def _unlike(profile: Profile, reference: Mapping[str, Any]) -> Iterator[str]:
    found = []
    for name, mean, sd in zip(TRAITS, reference["trait_mean"], reference["trait_sd"], strict=True):
        z = (getattr(profile, name) - mean) / max(sd, _LEAST_SD[name])
        if abs(z) > _FAR_TRAIT:
            found.append(f"its {_TRAIT_WORDS[name]} far {'higher' if z > 0 else 'lower'}")
    if profile.bands.shape == reference["band_mean"].shape:
        offset = np.log10(profile.bands + 1e-6) - reference["band_mean"]
        distance = np.sqrt(np.mean((offset / reference["band_sd"].clip(_LEAST_BAND_SD)) ** 2))
        if distance > _FAR_PATTERN:
            found.append("its power is spread differently over bands and channels")
    if found:
        yield f"It is unlike the training recordings: {'; '.join(found)}."


def _weak(predictor: Predictor, score: Score) -> Iterator[str]:
    classes = predictor.classes
    if threshold := predictor.threshold:
        low, high = score.interval[classes.index(threshold.healthy)]
        if 1 - high <= threshold.value <= 1 - low:
            yield "It is close to the lab's threshold, which lies within its 95% interval."
        return
    second, top = np.argsort(score.probabilities)[-2:]
    close = (
        score.probabilities[top] < predictor.clear_odds(classes[top]) * score.probabilities[second]
    )
    if close or score.interval[top, 0] <= score.interval[second, 1]:
        yield f"The evidence is too weak to choose {classes[top]} over {classes[second]}."
