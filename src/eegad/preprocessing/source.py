"""A recording, inspected and ready to be read as the wanted channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.limits import MAX_VALUES, check_size
from eegad.errors import EegadError
from eegad.preprocessing.channels import Alignment, align, own_channels
from eegad.preprocessing.filters import Read
from eegad.preprocessing.layout import Layout, find_layout
from eegad.preprocessing.names import STANDARD, canonical, identity
from eegad.preprocessing.survey import BLOCK_VALUES, Survey, read_block, survey
from eegad.preprocessing.timeline import Span, Timeline, read_timeline

_EXCERPT_SECONDS = 10


@dataclass(frozen=True)
class Source:
    """`alignment` starts with the wanted `channels`; any after them are there for ICA alone.
    `factor` corrects the unit."""

    raw: BaseRaw
    layout: Layout
    survey: Survey
    good: np.ndarray
    channels: list[str]
    alignment: Alignment
    timeline: Timeline
    factor: float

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
        picks, matrix = [self.layout.picks[i] for i in used], self.factor * matrix[:, used]
        return lambda start, stop: matrix @ read_block(self.raw, picks, start, stop)

    def excerpts(self, seconds: float) -> list[tuple[Span, Span]]:
        """(piece, part of it) pairs spread over the recording, of about `seconds` in all."""
        pieces, size = self.timeline.pieces(), round(_EXCERPT_SECONDS * self.sfreq)
        share = seconds * self.sfreq / self.timeline.kept()
        if share >= 1:
            return [(piece, piece) for piece in pieces]
        parts = [((a, b), (i, min(i + size, b))) for a, b in pieces for i in range(a, b, size)]
        chosen = np.linspace(0, len(parts) - 1, max(1, round(share * len(parts))))
        return [parts[round(index)] for index in chosen]


def inspect(raw: BaseRaw, settings: dict[str, Any]) -> Source:
    """Everything that can refuse a recording, and none of the slow steps."""
    sfreq = raw.info["sfreq"]
    check_size("It", len(raw.ch_names), raw.n_times, sfreq)
    if (settings["l_freq"] or 0) >= sfreq / 2:
        raise EegadError(
            f"At {sfreq:g} Hz it holds nothing above data.preprocessing.l_freq. Lower that option."
        )
    layout = find_layout(raw, settings["montage"])
    wanted = own_channels(layout) if settings["channels"] == "native" else settings["channels"]
    if len(wanted) < 1 + bool(settings["reference"]):
        raise EegadError(
            "It has too few EEG channels for an average reference. "
            "Set data.preprocessing.reference=null."
        )
    if len(wanted) * raw.n_times / sfreq * settings["sfreq"] > MAX_VALUES / 4:
        raise EegadError(
            "It would take over 8 GB once preprocessed. Export a part of it, or lower "
            "data.preprocessing.sfreq."
        )
    found = survey(raw, layout.picks)
    marked = np.array([raw.ch_names[pick] in raw.info["bads"] for pick in layout.picks])
    good = found.good_channels() & ~marked
    extra = _for_ica(layout, wanted, good) if settings["ica"] else []
    alignment = align(layout, [*wanted, *extra], good)
    timeline = read_timeline(raw, found.gaps(alignment.used))
    if timeline.kept() < sfreq / 4:
        raise EegadError(
            "Nothing of it is left without the stretches that are marked bad, flat or not a "
            "number. Check its annotations, or leave it out."
        )
    return Source(raw, layout, found, good, wanted, alignment, timeline, found.unit_factor())


def _for_ica(layout: Layout, wanted: list[str], good: np.ndarray) -> list[str]:
    """The standard sites that were recorded and not asked for: ICA needs the whole head."""
    recorded = {identity(name) for name, ok in zip(layout.names, good, strict=True) if ok}
    if not layout.named:
        by_site = all(map(canonical, wanted)) and np.isfinite(layout.positions).all()
        recorded = set(map(identity, STANDARD)) if by_site else set()
    return [site for site in STANDARD if identity(site) in recorded - set(map(identity, wanted))]
