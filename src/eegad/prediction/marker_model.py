"""The bundled model's file: a regression on the markers of slowing, and what they are in whom."""

from typing import Annotated, Any

from pydantic import Field, PositiveFloat

from eegad.features.markers import MARKERS
from eegad.prediction.stored import Record, StoredCalibration, StoredFile

CLASSES = ["HC", "AD"]
#: The percentiles of a group's range.
RANGE = (5, 50, 95)
_PER_MARKER = Field(min_length=len(MARKERS), max_length=len(MARKERS))
Ranges = Annotated[list[tuple[float, float, float]], _PER_MARKER]


class Group(Record):
    """Training people of one kind, with the `RANGE` of each marker among them."""

    title: str
    label: str
    people: int
    ranges: Ranges


class Seen(Record):
    id: str
    signatures: list[str]


class MarkerModel(StoredFile):
    """The log-odds of AD, before `calibration`, are `weights` · slowing + `bias`, where slowing is
    `features.markers.slowing` of the markers, `usual` and `spread`.

    `controls` are all the training controls, and `groups` the training people by kind. `reference`
    is as in a checkpoint.
    """

    name: str
    preprocessing: dict[str, Any]
    usual: Annotated[list[float], _PER_MARKER]
    spread: Annotated[list[PositiveFloat], _PER_MARKER]
    weights: Annotated[list[float], _PER_MARKER]
    bias: float
    calibration: StoredCalibration
    controls: Group
    groups: list[Group]
    reference: dict[str, Any]
    seen: list[Seen]
