"""The reasons for which a score is `uncertain`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eegad.features.reference import TRAITS, Profile
from eegad.models.checkpoint import Checkpoint
from eegad.prediction.scoring import Score
from eegad.preprocessing.pipeline import Cleaned

_SHORT_SECONDS = 20.0
_MANY_INTERPOLATED = 0.25
_LOWEST_RATE = 60.0  # Hz, to hold the spectrum up to 30 Hz
_CLEAR_ODDS = 3.0  # of the top class against the second
_PEAK_HEIGHTS = (0.15, 3.0)  # log10 over the background: noise is below, a test tone above
_UNRELATED = 0.35  # synchrony; the head conducts, so neighbouring electrodes always correlate
_FAR_TRAIT, _FAR_PATTERN = 4.0, 3.0  # in SDs of the training cohort
# The least SD of each trait, so that a small or uniform cohort does not find everyone strange.
_LEAST_SD = {"amplitude": 0.2, "exponent": 0.3, "synchrony": 0.08, "peak_height": 0.3}
_LEAST_BAND_SD = 0.15
_MANY_BLINKS = 6.0  # per minute
_WORDS = {
    "amplitude": "amplitude is",
    "exponent": "1/f exponent is",
    "synchrony": "correlation between channels is",
    "peak_height": "alpha peak is",
}


def doubts(checkpoint: Checkpoint, cleaned: Cleaned, profile: Profile, score: Score) -> list[str]:
    """A sentence for each reason; none means `ok`."""
    reference = checkpoint.reference or {}
    return [
        *_not_eeg(profile, reference),
        *_too_little(checkpoint, cleaned, score.seconds),
        *(_unlike(profile, reference) if reference else ()),
        *_weak(score, checkpoint.classes),
    ]


def open_eyes(blinks: float) -> Iterator[str]:
    if blinks >= _MANY_BLINKS:
        yield (
            f"The eyes may have been open ({blinks:.0f} blinks a minute), which weakens the alpha "
            "rhythm as dementia does. The model was trained with the eyes closed."
        )


def _not_eeg(profile: Profile, reference: Mapping[str, Any]) -> Iterator[str]:
    if profile.peak_height < _PEAK_HEIGHTS[0]:
        yield (
            "No rhythm stands out from 5 to 14 Hz: it may be noise, or not resting EEG with the "
            "eyes closed."
        )
    if profile.peak_height > _PEAK_HEIGHTS[1]:
        yield "One frequency outweighs all others, as in a test signal and not in EEG."
    usual = reference["trait_mean"][TRAITS.index("synchrony")] if reference else 1.0
    if profile.synchrony < min(_UNRELATED, usual / 2):
        yield "Its channels are unrelated to each other, as in noise and not in EEG."


def _too_little(checkpoint: Checkpoint, cleaned: Cleaned, seconds: float) -> Iterator[str]:
    if round(seconds, 1) < (needed := max(_SHORT_SECONDS, checkpoint.window)):
        yield f"It is short: {seconds:.1f} s of usable signal, where the model needs {needed:g} s."
    count, total = len(cleaned.quality["interpolated"]), len(cleaned.channels)
    if count > _MANY_INTERPOLATED * total:
        yield f"{count} of {total} channels are interpolated."
    if (rate := cleaned.quality["source_sfreq"]) < min(_LOWEST_RATE, checkpoint.sfreq):
        yield f"Its rate of {rate:g} Hz is too low to hold the whole beta band."


def _unlike(profile: Profile, reference: Mapping[str, Any]) -> Iterator[str]:
    found = []
    for name, mean, sd in zip(TRAITS, reference["trait_mean"], reference["trait_sd"], strict=True):
        z = (getattr(profile, name) - mean) / max(sd, _LEAST_SD[name])
        if abs(z) > _FAR_TRAIT:
            found.append(f"its {_WORDS[name]} far {'higher' if z > 0 else 'lower'}")
    offset = np.log10(profile.bands + 1e-6) - reference["band_mean"]
    if np.sqrt(np.mean((offset / reference["band_sd"].clip(_LEAST_BAND_SD)) ** 2)) > _FAR_PATTERN:
        found.append("its power is spread differently over bands and channels")
    if found:
        yield f"It is unlike the training recordings: {'; '.join(found)}."


def _weak(score: Score, classes: list[str]) -> Iterator[str]:
    second, top = np.argsort(score.probabilities)[-2:]
    close = score.probabilities[top] < _CLEAR_ODDS * score.probabilities[second]
    if close or score.interval[top, 0] <= score.interval[second, 1]:
        yield f"The evidence is too weak to choose {classes[top]} over {classes[second]}."
