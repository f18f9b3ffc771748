"""What a recording's numbers are multiplied by to become µV."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from eegad.errors import EegadError
from eegad.preprocessing.survey import Survey

_POSSIBLE_UV = (0.2, 2000.0)  # beyond these the unit is wrong
_USUAL_UV = (1.5, 100.0)  # beyond these the gain may be
_TYPICAL_UV = 15.0
_OPTION = "data.preprocessing.unit"


@dataclass(frozen=True)
class Gain:
    """`channels` has a factor for each channel. `factor` is the correction that eegad made to all
    of them unasked."""

    channels: np.ndarray
    factor: float
    warnings: list[str]


def find_gain(found: Survey, names: list[str], read_as: np.ndarray, stated: float | None) -> Gain:
    """`read_as` has the volts that each channel's numbers were taken to be, and `stated` what the
    user says they are."""
    if stated is not None:
        return Gain(stated / read_as, 1.0, _doubt(found.scaled(stated / read_as).level()))
    gains, warnings = _mislabelled(found.levels(), read_as), []
    if odd := [names[index] for index in np.flatnonzero(gains != 1)]:
        warnings.append(
            f"The unit of {', '.join(odd)} does not fit the amplitude, so that of the other "
            "channels was used."
        )
    level = found.scaled(gains).level()
    if (factor := _unit_factor(level)) != 1:
        warnings.append(
            f"Its typical amplitude of {level:.2g} µV suggests a wrong unit, so it was multiplied "
            f"by {factor:g}. {_OPTION} states the unit instead."
        )
    return Gain(gains * factor, factor, warnings + _doubt(level * factor))


def _mislabelled(levels: np.ndarray, read_as: np.ndarray) -> np.ndarray:
    """Factors for channels whose numbers are like the others', though their unit is not."""
    usual = Counter(read_as[levels > 0].tolist()).most_common(1)[0][0]
    typical = np.median(levels[(read_as == usual) & (levels > 0)])
    ratio = levels * usual / read_as / typical
    return np.where((ratio > 0.1) & (ratio < 10), usual / read_as, 1.0)


def _unit_factor(level: float) -> float:
    """1, or the power of 1,000 that makes amplitudes that cannot be EEG plausible."""
    if _POSSIBLE_UV[0] <= level <= _POSSIBLE_UV[1]:
        return 1.0
    power = round(np.log10(_TYPICAL_UV / level) / 3)
    if abs(power) > 2:
        raise EegadError(
            f"Its typical amplitude is {level:.2g} µV, which is not EEG in any usual unit. "
            f"Check the gain and unit in its header, or state the unit with {_OPTION}."
        )
    return 1000.0**power


def _doubt(level: float) -> list[str]:
    if _USUAL_UV[0] <= level <= _USUAL_UV[1]:
        return []
    return [
        f"Its typical amplitude of {level:.3g} µV is implausible for EEG, which has about 4 to 30 "
        f"µV, so its gain may be wrong. State what its numbers are, as in {_OPTION}=0.1uV."
    ]
