"""A threshold for one lab, set on that lab's controls, and the folder that holds it."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from eegad.evaluation import conformal
from eegad.prediction.stored import FalseAlarms, Record, StoredCalibration, StoredFile

FILE_NAME = "calibration.json"


class Control(Record):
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
        path = source if source.name == FILE_NAME else source / FILE_NAME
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
