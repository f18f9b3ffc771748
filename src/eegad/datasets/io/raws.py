"""What the formats share to build and correct MNE's Raw objects.

Electrode positions have x to the right, y to the nose and z up.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from eegad.datasets.io.checks import check_size
from eegad.errors import EegadError, require_choice

_FACTS_KEY = "eegad"

ReadVolts = Callable[[np.ndarray, int, int], np.ndarray]  # channels, start, stop

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "nV": 1e-9}

_NOSES = ("front", "left", "back", "right")  # in quarter turns anticlockwise


@dataclass(frozen=True)
class Facts:
    """What a reader found out about a file, kept with the Raw for preprocessing.

    `reference` is the electrode that the file names as its reference. `volts` holds, by channel,
    what one of the file's numbers was taken to be; a channel without one was in volts.
    """

    reference: str | None = None
    volts: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class RawOnDisk(BaseRaw):
    """A Raw whose samples are fetched by `read` when they are asked for."""

    def __init__(self, path: Path, info: mne.Info, n_times: int, read: ReadVolts) -> None:
        extras = [{"read": read}]
        super().__init__(info, last_samps=[n_times - 1], filenames=[path], raw_extras=extras)

    def _read_segment_file(
        self, data: np.ndarray, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extras = self._raw_extras[fi]
        block = extras["read"](np.arange(extras["orig_nchan"])[idx], int(start), int(stop))
        data[:] = block * cals if mult is None else mult @ block


def array_raw(
    signal: np.ndarray | Sequence[np.ndarray], names: Sequence[str], sfreq: float, unit: str
) -> BaseRaw:
    require_choice("unit", unit, _VOLTS)
    trials = [np.asarray(t) for t in ([signal] if np.ndim(signal[0]) == 1 else signal)]
    if shape := next((t.shape for t in trials if t.shape[:-1] != (len(names),)), None):
        raise EegadError(
            f"The signal has shape {shape}, and {len(names)} channels are named. "
            "Give one name per channel."
        )
    ends = np.cumsum([trial.shape[1] for trial in trials])
    check_size("The signal", len(names), int(ends[-1]), sfreq)
    volts = np.concatenate(trials, axis=1, dtype=np.float64)
    volts *= _VOLTS[unit]
    info = mne.create_info(list(names), float(sfreq), "eeg", verbose="ERROR")
    raw = mne.io.RawArray(volts, info, verbose="ERROR")
    with_facts(raw, volts=dict.fromkeys(raw.ch_names, _VOLTS[unit]))
    return raw.set_annotations(mne.Annotations(ends[:-1] / sfreq, 0.0, "EDGE"), verbose="ERROR")


def add_breaks(raw: BaseRaw, samples: Sequence[float] | np.ndarray) -> None:
    """Mark a pause before each of these samples."""
    inside = np.array([sample for sample in samples if 0 < sample < raw.n_times])
    onsets = raw.first_time + inside / raw.info["sfreq"]
    raw.annotations.append(onsets, np.zeros(len(onsets)), ["EDGE"] * len(onsets))


def rename_marks(raw: BaseRaw, texts: Mapping[str, str]) -> None:
    """Put a format's own codes into the words that preprocessing knows."""
    if present := {old: new for old, new in texts.items() if old in raw.annotations.description}:
        raw.annotations.rename(present)


def distinct(labels: Sequence[str]) -> list[str]:
    """Channel names that differ: repeated labels get `-0`, `-1` and so on, as in MNE."""
    counts, names = Counter(labels), []
    for label in labels:
        if counts[label] > 1 or not label:
            numbered = (f"{label}-{number}" for number in range(2 * len(labels)))
            label = next(name for name in numbered if name not in counts and name not in names)
        names.append(label)
    return names


def rescale(raw: BaseRaw, factors: Mapping[str, float]) -> None:
    """Multiply channels by `factors`. MNE's own `rescale` would load the whole recording."""
    for name, factor in factors.items():
        index = raw.ch_names.index(name)
        if raw.preload:
            raw[index, :] = raw[index][0] * factor
        else:
            raw.info["chs"][index]["range"] *= factor
            raw._cals[index] *= factor


def face_forward(raw: BaseRaw, nose: str) -> None:
    """Turn positions whose nose lies to this side until it is in front."""
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    for channel, place in zip(raw.info["chs"], turned(places, nose), strict=True):
        channel["loc"][:3] = place
    for point in raw.info["dig"] or ():
        if point["kind"] == FIFF.FIFFV_POINT_EEG:
            point["r"] = turned(point["r"][None], nose)[0]


def turned(points: np.ndarray, nose: str) -> np.ndarray:
    """`(points, 3)` whose nose lies to this side, turned about z until it is in front."""
    for _ in range(_NOSES.index(nose)):
        points = points[:, [1, 0, 2]] * [1, -1, 1]
    return points


def facts_of(raw: BaseRaw) -> Facts:
    found = raw.info.get("temp")
    return Facts(**found.get(_FACTS_KEY, {})) if isinstance(found, dict) else Facts()


def with_facts(raw: BaseRaw, **values: Any) -> BaseRaw:
    raw.info["temp"] = {
        _FACTS_KEY: asdict(replace(facts_of(raw), **values))
    }  # MNE hashes plain types
    return raw


def warn_of(raw: BaseRaw, *warnings: str) -> BaseRaw:
    """Add to what the user is told about this recording."""
    return with_facts(raw, warnings=(*facts_of(raw).warnings, *warnings))


def in_microvolts(raw: BaseRaw) -> BaseRaw:
    """Note that the file's numbers were read as µV."""
    return with_facts(raw, volts=dict.fromkeys(raw.ch_names, 1e-6))
