"""Channels whose signal was cut off at the limit of the amplifier or of the file.

The highest and lowest values of EEG are its rarest, however coarsely it is rounded. At a limit,
the samples pile up on one value instead.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegad.preprocessing.survey import BLOCK_VALUES, read_block
from eegad.preprocessing.timeline import Timeline

# Shares of one channel's samples: from the first it is named, and the second puts a score in doubt.
_NAMED, SERIOUS = 0.005, 0.02
_SECONDS, _PART_SECONDS = 300, 5  # of the recording that are looked at
_PILE, _CHANCE = 2, 8  # a limit has this many times the samples of its neighbours, and so many more
_MOST_NAMED = 8


def clipped_shares(raw: BaseRaw, picks: Sequence[int], timeline: Timeline) -> dict[int, float]:
    """For each of `picks` that is clipped, the share of its kept samples that lie at a limit."""
    sfreq = raw.info["sfreq"]
    total = min(_SECONDS * sfreq, 2 * BLOCK_VALUES / len(picks))
    parts = timeline.excerpts(total, round(_PART_SECONDS * sfreq))
    signal = np.hstack([read_block(raw, list(picks), *part) for _, part in parts])
    shares = {pick: _share_at_limits(row) for pick, row in zip(picks, signal, strict=True)}
    return {pick: share for pick, share in shares.items() if share >= _NAMED}


def _share_at_limits(row: np.ndarray) -> float:
    counts = np.unique(row, return_counts=True)[1]
    if len(counts) < 4:
        return 0.0
    ends = ((counts[0], counts[1:-1][:3]), (counts[-1], counts[1:-1][-3:]))
    return float(sum(n for n, inner in ends if n > _PILE * inner.max() + _CHANCE) / len(row))


def clipping_warning(quality: Mapping[str, Any]) -> str | None:
    """From the quality columns, which a stored recording may lack."""
    if not (names := quality.get("clipped")):
        return None
    which = f"{len(names)} channels" if len(names) > _MOST_NAMED else ", ".join(names)
    return (
        f"The signal is clipped in {which}: up to {quality['clipped_share']:.1%} of a channel's "
        "samples lie at the limit of its range. Clipping distorts the spectrum."
    )
