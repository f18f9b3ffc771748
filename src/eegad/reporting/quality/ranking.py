"""Ordering a cohort's recordings by how much they call for a look."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from eegad.data.cohort import Subject
from eegad.preprocessing.preview import Preview, preview_files, read_preview
from eegad.provenance.hashes import digest

FREQS = np.arange(1.0, 45.5, 0.5)
_MEASURES = {"power at 1-30 Hz": (1, 30), "power at 30-45 Hz": (30, 45)}
_FAR = 3.5  # robust SDs from the cohort's median
_LEAST_SD_DB = 1.5
_FEWEST = 5
_SHORT_MINUTES = 0.5
_MUCH_REMOVED = 0.5


@dataclass
class Summary:
    """What the overview needs of one recording. `seconds` are by what became of them, `spectrum`
    is the channels' median after preprocessing at `FREQS`, and `concerns` have their weights."""

    subject: Subject
    name: str
    file: Path
    quality: dict[str, Any]
    seconds: Counter[str]
    spectrum: np.ndarray
    concerns: dict[str, float] = field(default_factory=dict)

    @property
    def weight(self) -> float:
        return sum(self.concerns.values())

    @property
    def page(self) -> str:
        """The name of its page, which is safe on any file system."""
        readable = re.sub(r"[^A-Za-z0-9]+", "-", self.subject.name).strip("-")[:40]
        key = digest([self.subject.id, self.file.name])[:10]
        return f"{readable or 'subject'}-{key}.html"


def ranked(subjects: Sequence[Subject]) -> list[Summary]:
    """Each recording that has a preview, the worst first."""
    summaries = [_summarise(s, file) for s in subjects for file in preview_files(s.folder)]
    for name, (low, high) in _MEASURES.items() if len(summaries) >= _FEWEST else ():
        band = (low <= FREQS) & (high >= FREQS)
        levels = np.array([summary.spectrum[band].mean() for summary in summaries])
        if not np.isfinite(levels).any():
            continue
        offsets = levels - np.nanmedian(levels)
        scores = offsets / max(1.4826 * np.nanmedian(np.abs(offsets)), _LEAST_SD_DB)
        for summary, offset, score in zip(summaries, offsets, scores, strict=True):
            if abs(score) > _FAR:
                side = "above" if offset > 0 else "below"
                words = f"{name} is {abs(offset):.0f} dB {side} the cohort's median"
                summary.concerns[words] = min(abs(score) / _FAR, 3)
    return sorted(summaries, key=lambda s: (-s.weight, s.quality["minutes_kept"]))


def seconds_by_name(names: np.ndarray, edges: np.ndarray) -> Counter[str]:
    total = Counter[str]()
    for name, seconds in zip(names.tolist(), np.diff(edges).tolist(), strict=True):
        total[name] += seconds
    return total


def _summarise(subject: Subject, file: Path) -> Summary:
    name, quality, preview = read_preview(file)
    freqs, _, median, _ = preview.spectrum_after
    spectrum = np.interp(FREQS, freqs, median, right=np.nan) if freqs.size else FREQS * np.nan
    seconds = seconds_by_name(preview.account, preview.account_edges)
    return Summary(
        subject, name, file, quality, seconds, spectrum, dict(_concerns(quality, seconds, preview))
    )


def _concerns(
    quality: dict[str, Any], seconds: Counter[str], preview: Preview
) -> Iterator[tuple[str, float]]:
    """A weight of 1 is about as serious as losing a quarter of the signal or of the channels.
    Leaving out other states was asked for, and is no concern."""
    if (lost := (seconds["bad"] + seconds["flat"]) / seconds.total()) >= 0.01:
        yield f"{lost:.0%} is marked bad or flat", 4 * lost
    if count := len(quality["interpolated"]):
        yield f"{count} interpolated channel{'s' * (count > 1)}", 4 * count / len(preview.channels)
    if count := len(quality.get("clipped", ())):
        weight = min(0.5 + 10 * quality["clipped_share"], 3)
        yield f"{count} clipped channel{'s' * (count > 1)}", weight
    if quality["positions"] == "doubtful":
        yield "the signals do not fit the positions", 3
    if quality["unit_factor"] != 1:
        yield "the unit was corrected", 1
    if quality["minutes_kept"] < _SHORT_MINUTES:
        yield f"only {60 * quality['minutes_kept']:.0f} s are kept", 1 - quality["minutes_kept"]
    if quality["ica"] == "skipped":
        yield "ICA was skipped", 0.5
    if (removed := preview.shares.sum()) > _MUCH_REMOVED:
        yield f"ICA removed {min(removed, 1):.0%} of the variance", float(removed)
    if count := len(quality["warnings"]):
        yield f"{count} warning{'s' * (count > 1)}", 0.25 * count
