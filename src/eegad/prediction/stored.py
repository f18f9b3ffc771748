"""The JSON files of prediction: typed, versioned, and refused in plain words when damaged."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from eegad.errors import EegadError
from eegad.evaluation.calibration import Calibration
from eegad.files import read_json, require_format, write_json

FORMAT = 1


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class StoredFile(Record):
    @classmethod
    def read(cls, path: Path, fix: str) -> Self:
        """`fix` tells the user what to do about a damaged file."""
        content = read_json(path)
        require_format(path, content.get("format") if isinstance(content, dict) else None, FORMAT)
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            cause = ": ".join([*map(str, first["loc"][:1]), first["msg"]])
            raise EegadError(f"{path} is incomplete or was edited ({cause}). {fix}") from None

    def write(self, path: Path) -> None:
        write_json(path, {"format": FORMAT} | self.model_dump(mode="json"))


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
    patients, and `confident` of those confidently. `about` says who they were."""

    called: int
    people: int
    labs: int
    confident: int | None = None
    about: str = ""
