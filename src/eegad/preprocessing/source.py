"""A recording, inspected and ready to be read as the wanted channels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import MAX_VALUES, check_size
from eegad.datasets.io.raws import facts_of
from eegad.errors import EegadError
from eegad.preprocessing.filters import Read
from eegad.preprocessing.geometry import take_sample
from eegad.preprocessing.hook import apply_hook
from eegad.preprocessing.layout import Alignment, Layout, align, find_layout, own_channels
from eegad.preprocessing.names import STANDARD, canonical, identity
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.states import account_for, read_states, unwanted_stretches
from eegad.preprocessing.survey import (
    BLOCK_VALUES,
    DEAD_SHARE,
    Gain,
    Survey,
    find_gain,
    read_block,
    survey,
)
from eegad.preprocessing.timeline import (
    Span,
    Stretch,
    Timeline,
    bad_shares,
    bad_spans,
    read_timeline,
)
from eegad.preprocessing.wiring import Wiring, find_wiring

_EXCERPT_SECONDS = 10


@dataclass(frozen=True)
class Source:
    """`layout`, `survey`, `gain` and `good` describe the file's EEG channels, which `alignment`
    maps to the wanted `channels`; any rows after those are there for ICA alone. `states` has the
    patient's state throughout, and `account` says which stretches are in `timeline`, or why not."""

    raw: BaseRaw
    layout: Layout
    survey: Survey
    gain: Gain
    good: np.ndarray
    wiring: Wiring
    channels: list[str]
    alignment: Alignment
    timeline: Timeline
    states: list[Stretch]
    account: list[Stretch]

    @property
    def sfreq(self) -> float:
        return float(self.raw.info["sfreq"])

    @property
    def block(self) -> int:
        """How many samples to read at once."""
        return BLOCK_VALUES // max(len(self.raw.ch_names), len(self.alignment.channels))

    def reader(self, mixing: np.ndarray | None = None) -> Read:
        """Reads the aligned channels in µV, or `mixing` times them."""
        matrix = self.alignment.matrix if mixing is None else mixing @ self.alignment.matrix
        used = self.alignment.used
        picks = [self.layout.picks[i] for i in used]
        matrix = self.gain.channels[used] * matrix[:, used]
        return lambda start, stop: matrix @ read_block(self.raw, picks, start, stop)

    def excerpts(self, seconds: float) -> list[tuple[Span, Span]]:
        """(piece, part of it) pairs spread over the recording, of about `seconds` in all."""
        return self.timeline.excerpts(seconds * self.sfreq, round(_EXCERPT_SECONDS * self.sfreq))


def inspect(
    raw: BaseRaw, settings: Mapping[str, Any] | Preprocessing, state: str | None = None
) -> Source:
    """Everything that can refuse a recording, and none of the slow steps. `state` is that of
    `Recording`."""
    settings = Preprocessing.of(settings)
    if settings.hook:
        raw = apply_hook(settings.hook, raw)
    layout = find_layout(raw, settings.montage, settings.nose)
    wanted = own_channels(layout) if settings.channels == "native" else list(settings.channels)
    _check_request(raw, settings, len(wanted))
    labels = [raw.ch_names[pick] for pick in layout.picks]
    found, volts = survey(raw, layout.picks), facts_of(raw).volts
    gain = find_gain(found, labels, np.array([volts.get(n, 1.0) for n in labels]), settings.volts)
    found = found.scaled(gain.channels)
    good = found.good_channels() & ~_marked_bad(raw, labels)
    states = read_states(raw, settings.states, state, found.calibrations())
    unwanted = unwanted_stretches(states, settings)

    def without(channels: np.ndarray) -> tuple[Timeline, list[Stretch]]:
        """What is left when these channels are needed."""
        flat, bad = found.gaps(channels), bad_spans(raw, {labels[i] for i in channels})
        timeline = read_timeline(raw, [*flat, *bad, *(stretch[:2] for stretch in unwanted)])
        return timeline, account_for(int(raw.n_times), flat, bad, unwanted)

    usable = without(np.flatnonzero(good))[0]
    sample = cache(partial(take_sample, raw, layout.picks, gain.channels * good, usable))
    wiring = find_wiring(raw, layout, good, found.silent_channels(), settings, sample)
    extra = _for_ica(wiring.layout, wanted, wiring.good) if settings.ica else []
    alignment = align(wiring.layout, [*wanted, *extra], wiring.good)
    alignment = replace(alignment, matrix=alignment.matrix @ wiring.matrix)
    timeline, account = without(alignment.used)
    if timeline.kept() < raw.info["sfreq"] / 4 or not alignment.used.size:
        raise EegadError(
            "Nothing of it is left without the stretches that are marked bad, flat, not a number "
            "or in another state. Check its annotations, or leave it out."
        )
    return Source(
        raw, layout, found, gain, good, wiring, wanted, alignment, timeline, states, account
    )


def _check_request(raw: BaseRaw, settings: Preprocessing, n_channels: int) -> None:
    sfreq = raw.info["sfreq"]
    check_size("It", len(raw.ch_names), raw.n_times, sfreq)
    if (settings.l_freq or 0) >= sfreq / 2:
        raise EegadError(
            f"At {sfreq:g} Hz it holds nothing above data.preprocessing.l_freq. Lower that option."
        )
    if n_channels < 1 + bool(settings.reference):
        raise EegadError(
            "It has too few EEG channels for an average reference. "
            "Set data.preprocessing.reference=null."
        )
    if n_channels * raw.n_times / sfreq * settings.sfreq > MAX_VALUES / 4:
        raise EegadError(
            "It would take over 8 GB once preprocessed. Export a part of it, or lower "
            "data.preprocessing.sfreq."
        )


def _marked_bad(raw: BaseRaw, labels: list[str]) -> np.ndarray:
    """The channels that are bad throughout, or for much longer than most of the others."""
    by_name = bad_shares(raw)
    shares = np.array([by_name.get(label, 0.0) for label in labels])
    return np.isin(labels, raw.info["bads"]) | (shares - np.median(shares) > DEAD_SHARE)


def _for_ica(layout: Layout, wanted: list[str], good: np.ndarray) -> list[str]:
    """The standard sites that were recorded and not asked for: ICA needs the whole head."""
    recorded = {identity(name) for name, ok in zip(layout.names, good, strict=True) if ok}
    if not layout.named:
        by_site = all(map(canonical, wanted)) and np.isfinite(layout.positions).all()
        recorded = set(map(identity, STANDARD)) if by_site else set()
    return [site for site in STANDARD if identity(site) in recorded - set(map(identity, wanted))]
