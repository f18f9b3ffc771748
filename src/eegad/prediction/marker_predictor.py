"""Scoring a recording by its markers of slowing, as the bundled model does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.special import softmax

from eegad.errors import EegadError
from eegad.features import spectral
from eegad.features.interference import find_lines, pieces, remove_lines_in_place
from eegad.features.markers import (
    SITES,
    THETA_EXCESS,
    marker_picks,
    markers,
    mean_markers,
    region_spectra,
    segment_power,
    slowing,
    theta_without_alpha,
)
from eegad.prediction.base import Predictor, Score, Selection, usable_seconds
from eegad.prediction.doubts import NO_SLOWING, interpolated
from eegad.prediction.stored import MARKER_CLASSES, MarkerModel
from eegad.preprocessing.layout import find_layout, own_channels
from eegad.preprocessing.pipeline import Cleaned

_WINDOW_SECONDS = 8.0  # of the score over time
_MOST_SEGMENTS, _MOST_WINDOWS, _DRAWS = 4000, 400, 400
_MANY_INTERPOLATED = 0.7
_CLEAR_HEALTHY_ODDS = 2.0
_LISTS_OF_NAMES = {"classes", "channels"}  # a reference's other lists become arrays
_BACK = re.compile(r"(P|PO|O|I|CB)(\d+|z)|T5|T6")
_TOO_FEW_TO_INTERPOLATE = range(3, 6)


@dataclass(frozen=True, kw_only=True)
class MarkerPredictor(Predictor):
    model: MarkerModel

    def settings(self, raw: BaseRaw) -> dict[str, Any]:
        own = _small_cap(raw)
        return self.preprocessing | ({"channels": own} if own else {})

    def select(self, raw: BaseRaw, cleaned: Cleaned) -> Selection:
        return select_sites(raw, cleaned)

    def score(self, cleaned: Cleaned) -> Score:
        """The interval is a bootstrap over the 2 s segments, under the calibration's own spread."""
        seconds, marker_set = usable_seconds(cleaned), self.model.marker_set
        power, times, joined = recording_power(cleaned, marker_set)
        kept = region_spectra(power, cleaned.channels, cleaned.sfreq, marker_set)
        values, rng = markers(kept.mean(0), cleaned.sfreq, marker_set), np.random.default_rng(0)
        probabilities = self.calibration.apply(self.logits(values))
        size = (len(kept) + 1) // 2  # neighbouring segments share half of their samples
        shares = rng.multinomial(size, np.full(len(kept), 1 / len(kept)), _DRAWS) / size
        resampled = np.tensordot(shares, kept, 1)
        drawn = markers(resampled, cleaned.sfreq, marker_set)
        theta = np.minimum(drawn[:, THETA_EXCESS], theta_without_alpha(resampled, cleaned.sfreq))
        return Score(
            probabilities,
            _interval(probabilities, self.calibration.sample(self.logits(drawn), rng)),
            softmax(self.logits(self._by_window(power, cleaned)), -1),
            np.array([np.median(part) for part in _windows(times)]),
            seconds,
            joined,
            np.c_[values, _interval(values, drawn)],
            bool(np.quantile(theta, 0.025) > self.model.controls.ranges[THETA_EXCESS][-1]),
        )

    def logits(self, values: np.ndarray) -> np.ndarray:
        model = self.model
        odds = slowing(values, model.usual, model.spread) @ model.weights + model.bias
        return odds[..., None] * [-0.5, 0.5]

    def clear_odds(self, predicted: str) -> float:
        """Over a quarter of the training patients have a normal EEG, so a normal one cannot give
        odds of much over 3 to 1."""
        return _CLEAR_HEALTHY_ODDS if predicted == self.healthy else super().clear_odds(predicted)

    def window_markers(self, cleaned: Cleaned) -> np.ndarray:
        """`(windows, markers)` for each 8 s of a preprocessed recording."""
        usable_seconds(cleaned)
        selected = _without_lines(cleaned).cleaned
        power = recording_power(selected, self.model.marker_set)[0]
        return self._by_window(power, selected).astype(np.float32)

    def doubts(self, cleaned: Cleaned, score: Score, predicted: str) -> Iterator[str]:
        yield from interpolated(cleaned, _MANY_INTERPOLATED)
        if len(cleaned.channels) < len(SITES):
            yield (
                f"The model reads {', '.join(SITES)}, and had to use "
                f"{', '.join(cleaned.channels)} instead."
            )
        if predicted != self.healthy and not score.shows_slowing:
            yield NO_SLOWING

    def _by_window(self, power: np.ndarray, cleaned: Cleaned) -> np.ndarray:
        return mean_markers(_windows(power), cleaned.channels, cleaned.sfreq, self.model.marker_set)


def marker_predictor(model: MarkerModel) -> MarkerPredictor:
    arrays = {
        key for key, value in model.reference.items() if isinstance(value, list)
    } - _LISTS_OF_NAMES
    reference = model.reference | {key: np.array(model.reference[key]) for key in arrays}
    return MarkerPredictor(
        name=model.name,
        classes=list(MARKER_CLASSES),
        channels=list(SITES),
        preprocessing=model.preprocessing,
        window=_WINDOW_SECONDS,
        calibration=model.calibration.restore(),
        reference=reference,
        seen=[one.model_dump() for one in model.seen],
        eyes_closed=True,
        model=model,
    )


def select_sites(raw: BaseRaw, cleaned: Cleaned) -> Selection:
    """The channels at `SITES` under their own average, with interference removed."""
    _require_back_of_head(raw, cleaned)
    return _without_lines(cleaned)


def recording_power(cleaned: Cleaned, marker_set: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """`segment_power` of the usable signal, each segment's time in seconds, and whether the
    stretches were joined, which they are if most of the signal is in ones shorter than a segment.
    """
    length = round(spectral.SEGMENT * cleaned.sfreq)
    samples = [np.arange(a, b) for a, b in pieces(cleaned.segments, cleaned.sfreq)]
    whole = [piece for piece in samples if len(piece) >= length]
    if joined := sum(map(len, whole)) < sum(map(len, samples)) / 2:
        whole = [np.concatenate(samples)]
    step = -(-sum((len(p) - length) // (length - length // 2) + 1 for p in whole) // _MOST_SEGMENTS)
    powers, centres, count = [], [], 0
    for piece in whole:
        power = segment_power(cleaned.signal[:, piece], cleaned.sfreq, marker_set)
        chosen = np.arange(-count % step, len(power), step)
        powers.append(power[chosen])
        centres.append(piece[length // 2 :: length // 2][chosen])
        count += len(power)
    return np.concatenate(powers), np.concatenate(centres) / cleaned.sfreq, joined


def _small_cap(raw: BaseRaw) -> list[str] | None:
    """The sites of a cap that has too few to interpolate from, and is therefore used as it is."""
    sites = _named_sites(raw)
    small = len(sites) in _TOO_FEW_TO_INTERPOLATE
    return sites if small and any(map(_BACK.fullmatch, sites)) else None


def _require_back_of_head(raw: BaseRaw, cleaned: Cleaned) -> None:
    """Interpolation from the front and the top would make the posterior rhythm up."""
    quality = cleaned.quality
    recorded = {*cleaned.channels} - {*quality["interpolated"]}
    recorded |= {*_named_sites(raw)} - {*quality["dead"], *quality["interpolated"]}
    if not any(map(_BACK.fullmatch, recorded)):
        raise EegadError(
            "It has no usable electrode at the back of the head, where the model measures the "
            "resting rhythm. Record with parietal or occipital electrodes, best O1, O2, T5 and T6."
        )


def _named_sites(raw: BaseRaw) -> list[str]:
    layout = find_layout(raw, "auto")
    return own_channels(layout) if layout.named else []


def _without_lines(cleaned: Cleaned) -> Selection:
    picks = marker_picks(cleaned.channels)
    names = [cleaned.channels[index] for index in picks]
    signal = spectral.average_reference(cleaned.signal[picks])
    lines = find_lines([signal[:, a:b] for a, b in cleaned.segments], cleaned.sfreq)
    remove_lines_in_place(signal, cleaned.segments, cleaned.sfreq, lines)
    made_up = [name for name in cleaned.quality["interpolated"] if name in names]
    quality = cleaned.quality | {"interpolated": made_up}
    selected = replace(cleaned, signal=signal, channels=names, quality=quality)
    return Selection(selected, lines, lines_removed=True)


def _windows(segments: np.ndarray) -> list[np.ndarray]:
    """The segments of each window. A segment starts every second."""
    count = np.clip(round(len(segments) / _WINDOW_SECONDS), 1, _MOST_WINDOWS)
    return np.array_split(segments, count)


def _interval(values: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    return np.c_[np.minimum(low, values), np.maximum(high, values)]
