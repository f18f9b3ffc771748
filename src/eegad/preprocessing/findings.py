"""What inspecting a recording found, for the quality table."""

from typing import Any

from eegad.preprocessing.source import Source
from eegad.preprocessing.timeline import read_timeline

_MANY_INTERPOLATED = 0.25


def describe(source: Source, settings: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Quality columns and warnings."""
    raw, layout, alignment = source.raw, source.layout, source.alignment
    used = {layout.picks[i] for i in alignment.used}
    dead = {layout.picks[i]: layout.names[i] for i in (~source.good).nonzero()[0]}
    matched = alignment.matched
    quality = {
        "minutes": int(raw.n_times) / source.sfreq / 60,
        "minutes_kept": source.timeline.kept() / source.sfreq / 60,
        "source_sfreq": source.sfreq,
        "amplitude_uv": source.survey.level() * source.factor,
        "unit_factor": source.factor,
        "interpolated": [name for name in source.channels if name in alignment.interpolated],
        "dead": list(dead.values()),
        "matched": [f"{name}={matched[name]}" for name in source.channels if name in matched],
        "dropped": [name for i, name in enumerate(raw.ch_names) if i not in used | set(dead)],
    }
    return quality, _warnings(source, settings, quality)


def _warnings(source: Source, settings: dict[str, Any], quality: dict[str, Any]) -> list[str]:
    warnings = []
    if source.factor != 1:
        warnings.append(
            f"Its typical amplitude of {source.survey.level():.2g} µV suggests a wrong unit, "
            f"so it was multiplied by {source.factor:g}."
        )
    if lost := read_timeline(source.raw).kept() - source.timeline.kept():
        warnings.append(f"{lost / source.sfreq:.1f} s were left out as flat or not a number (NaN).")
    if (count := len(quality["interpolated"])) > _MANY_INTERPOLATED * len(source.channels):
        warnings.append(f"{count} of {len(source.channels)} channels are interpolated.")
    if source.sfreq < min(2 * (settings["h_freq"] or settings["sfreq"]), settings["sfreq"]):
        warnings.append(f"At {source.sfreq:g} Hz it holds nothing above {source.sfreq / 2:g} Hz.")
    if source.layout.bipolar:
        warnings.append("Its channels are bipolar derivations.")
    return warnings
