"""The JSON files of prediction: typed, versioned, and refused in plain words when damaged.

They are the bundled model (`MarkerModel`), its false alarms (`Measured`), and the threshold that
`eegad calibrate` sets for one lab (`LabThreshold`).
"""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, ValidationError, model_validator

from eegad.errors import EegadError
from eegad.evaluation import conformal
from eegad.evaluation.calibration import Calibration
from eegad.features.markers import MARKERS
from eegad.storage.files import read_json, require_format, write_json

THRESHOLD_FILE = "calibration.json"
MARKER_CLASSES = ["HC", "AD"]
#: The low end, the middle and the high end of a group's range.
RANGE_PERCENTILES = (5, 50, 95)
_PER_MARKER = Field(min_length=len(MARKERS), max_length=len(MARKERS))
Ranges = Annotated[list[tuple[float, float, float]], _PER_MARKER]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class StoredFile(Record):
    FORMAT: ClassVar[int] = 1

    @classmethod
    def read(cls, path: Path, fix: str) -> Self:
        """`fix` tells the user what to do about a damaged file."""
        content = read_json(path)
        found = content.get("format") if isinstance(content, dict) else None
        require_format(path, found, cls.FORMAT)
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            cause = ": ".join([*map(str, first["loc"][:1]), first["msg"]])
            raise EegadError(f"{path} is incomplete or was edited ({cause}). {fix}") from None

    def write(self, path: Path) -> None:
        write_json(path, {"format": self.FORMAT} | self.model_dump(mode="json"))


class StoredCalibration(Record):
    mean: list[float]
    covariance: list[list[float]]
    n_people: int

    @classmethod
    def of(cls, fitted: Calibration) -> Self:
        mean, covariance = fitted.mean.tolist(), fitted.covariance.tolist()
        return cls(mean=mean, covariance=covariance, n_people=fitted.n_people)

    @model_validator(mode="after")
    def _square(self) -> Self:
        if np.shape(self.covariance) != (len(self.mean),) * 2:
            raise ValueError("its mean and covariance differ in size")
        return self

    def restore(self) -> Calibration:
        return Calibration(np.array(self.mean), np.array(self.covariance), self.n_people)


class FalseAlarms(Record):
    """Of `people` without the disease at `labs` that a model was not fitted on, it `called` so many
    patients, and `confident` of those confidently. `about` says who they were.

    `fresh` people played no part in the model's design, though others of their labs may have. With
    `previous_version`, they were scored by the model that this one replaced. `source` says where
    the figure comes from.
    """

    called: int
    people: int
    labs: int
    confident: int | None = None
    about: str = ""
    fresh: bool = False
    previous_version: bool = False
    source: str = ""


#: The only test of a bundled model on people who played no part in its design. That model had
#: marker set 1. Its recordings are not among those of `make bundled`, which cannot repeat it.
FRESH_TEST = FalseAlarms(
    called=29,
    people=97,
    labs=4,
    confident=1,
    about="They were 4 of 12 older controls of ADFSU, 7 of 39 from the labs of eegmat and Mumtaz, "
    "and 18 of 46 on a consumer headset.",
    fresh=True,
    source="a test of eegad's release 1a662b6, described in docs/model-card.md",
)


class Measured(StoredFile):
    """false_alarms.json: those of each model that ships with eegad, by its name."""

    models: dict[str, FalseAlarms]


class Group(Record):
    """Training people of one kind, with the `RANGE_PERCENTILES` of each marker among them."""

    title: str
    label: str
    people: int
    ranges: Ranges


class Seen(Record):
    """A training person, by which their recording is recognised."""

    id: str
    signatures: list[str]


class MarkerModel(StoredFile):
    """markers.json: a regression on the markers of slowing, and their ranges in each group.

    The log-odds of AD, before `calibration`, are `weights` · slowing + `bias`, where slowing is
    `features.markers.slowing` of the markers, `usual` and `spread`.

    `controls` are all the training controls, and `groups` the training people by kind. `reference`
    is as in a checkpoint. Format 2 added `marker_set`.
    """

    FORMAT: ClassVar[int] = 2

    name: str
    marker_set: Literal[1, 2]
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

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, content: dict[str, Any]) -> dict[str, Any]:
        return content | {"marker_set": 1} if content.get("format") == 1 else content


class Control(Record):
    """One of the healthy recordings that set a lab's threshold."""

    file: str
    risk: float
    signatures: list[str]


class LabThreshold(StoredFile):
    """calibration.json. A recording's risk is one minus its probability of the `healthy` class.

    `models` are the copies of the model in the same folder, and `calibration` turns their output
    into probabilities. `cleaned` is whether ICA was skipped for the controls.
    """

    false_alarms: Annotated[float, Field(ge=conformal.LEAST_RATE, lt=1)]
    healthy: str
    controls: list[Control]
    cleaned: bool
    models: Annotated[list[Annotated[str, Field(pattern=r"^model/\w+\.\w+$")]], Field(min_length=1)]
    calibration: StoredCalibration
    eyes_closed: bool
    elsewhere: FalseAlarms | None

    @model_validator(mode="after")
    def _enough(self) -> Self:
        if len(self.controls) < conformal.controls_needed(self.false_alarms):
            raise ValueError("too few controls for its false-alarm rate")
        return self

    @classmethod
    def find(cls, source: Path) -> Path | None:
        """The file, if `source` is a folder that `eegad calibrate` wrote, or the file itself."""
        path = source if source.name == THRESHOLD_FILE else source / THRESHOLD_FILE
        return path if path.is_file() else None

    @property
    def risks(self) -> list[float]:
        return [control.risk for control in self.controls]

    @property
    def value(self) -> float:
        return conformal.conformal_threshold(self.risks, self.false_alarms)

    def risk(self, probabilities: np.ndarray, classes: list[str]) -> float:
        return 1 - float(probabilities[classes.index(self.healthy)])

    def decide(self, probabilities: np.ndarray, classes: list[str]) -> str:
        """Above the threshold, the most probable class that is not the healthy one."""
        if self.risk(probabilities, classes) <= self.value:
            return self.healthy
        ranked = (classes[index] for index in np.argsort(-probabilities))
        return next(name for name in ranked if name != self.healthy)

    def guarantee(self) -> str:
        count = len(self.controls)
        bound = conformal.rate_bound(count, self.false_alarms)
        return (
            f"The threshold was set on {count} controls of one lab. On average it flags at most "
            f"{100 * self.false_alarms:g}% of new controls who are like them and recorded in the "
            f"same way. For this set of controls the rate is under {bound:.0%}, with 90% "
            "confidence. It says nothing about how many patients are found."
        )
