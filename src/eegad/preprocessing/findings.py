"""What inspecting a recording found, for the quality table."""

from typing import Any

from eegad.datasets.io.facts import facts_of
from eegad.datasets.marks import CALIBRATION, STATES
from eegad.preprocessing import selection
from eegad.preprocessing.geometry import DOUBTFUL
from eegad.preprocessing.settings import Preprocessing
from eegad.preprocessing.source import Source
from eegad.preprocessing.states import UNMARKED

_MANY_INTERPOLATED = 0.25


def describe(source: Source, settings: Preprocessing) -> tuple[dict[str, Any], list[str]]:
    """Quality columns and warnings."""
    raw, layout, alignment, wiring = source.raw, source.layout, source.alignment, source.wiring
    unusable = {layout.picks[i]: layout.names[i] for i in (~source.good).nonzero()[0]}
    accounted = {layout.picks[i] for i in alignment.used} | set(unusable)
    matched, minute = alignment.matched, 60 * source.sfreq
    by_state = dict.fromkeys((*STATES, UNMARKED), 0) | selection.lengths(source.states)
    quality: dict[str, Any] = {
        "minutes": int(raw.n_times) / source.sfreq / 60,
        "minutes_kept": source.timeline.kept() / source.sfreq / 60,
        **{f"minutes_{state}": samples / minute for state, samples in by_state.items()},
        "source_sfreq": source.sfreq,
        "amplitude_uv": source.survey.level(),
        "unit_factor": source.gain.factor,
        "interpolated": [name for name in source.channels if name in alignment.interpolated],
        "dead": [name for name in unusable.values() if name != wiring.reference],
        "matched": [f"{name}={matched[name]}" for name in source.channels if name in matched],
        "dropped": [name for i, name in enumerate(raw.ch_names) if i not in accounted],
        "recovered_reference": wiring.reference,
        "positions": "doubtful" if DOUBTFUL in wiring.warnings else layout.origin,
    }
    return quality, _warnings(source, settings, len(quality["interpolated"]))


def state_note(source: Source, settings: Preprocessing) -> str | None:
    """What `settings.state` cost."""
    others = (selection.KEPT, selection.FLAT, selection.BAD, CALIBRATION)
    lost = [stretch for stretch in source.account if stretch.name not in others]
    if not lost or settings.state is None:
        return None
    return (
        f"Only the signal with {selection.in_words(settings.state)} was used, as its marks give "
        f"it. Left out: {selection.listing(lost, source.sfreq)}."
    )


def _warnings(source: Source, settings: Preprocessing, interpolated: int) -> list[str]:
    warnings = [*facts_of(source.raw).warnings, *source.gain.warnings, *source.wiring.warnings]
    lost = selection.lengths(source.account)
    if samples := lost[selection.FLAT]:
        seconds = max(samples / source.sfreq, 0.1)
        warnings.append(f"{seconds:.1f} s were left out as flat or not a number (NaN).")
    if samples := lost[CALIBRATION]:
        warnings.append(f"{samples / source.sfreq:.1f} s of calibration were left out.")
    if interpolated > _MANY_INTERPOLATED * len(source.channels):
        warnings.append(f"{interpolated} of {len(source.channels)} channels are interpolated.")
    if source.sfreq < min(2 * (settings.h_freq or settings.sfreq), settings.sfreq):
        warnings.append(f"At {source.sfreq:g} Hz it holds nothing above {source.sfreq / 2:g} Hz.")
    return warnings
