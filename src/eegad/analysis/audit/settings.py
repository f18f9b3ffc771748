"""The options of `eegad audit`."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from eegad.analysis.audit.shortcuts import SHORTCUTS
from eegad.errors import EegadError
from eegad.settings.base import Whole, expecting
from eegad.settings.jobs import CommandSettings
from eegad.settings.split import SplitSettings

_MAX_PERMUTATIONS = 100_000


class AuditSettings(CommandSettings):
    permutations: Annotated[Whole, expecting("a whole number")] = 999
    alpha: Annotated[
        float, Field(strict=True, ge=0.001, lt=1), expecting("a probability from 0.001 to under 1")
    ] = 0.05
    split: SplitSettings | None = None

    @model_validator(mode="after")
    def _check_permutations(self) -> Self:
        fewest = math.ceil(len(SHORTCUTS) / self.alpha)  # with fewer, no p could be low enough
        if not fewest <= self.permutations <= _MAX_PERMUTATIONS:
            raise EegadError(
                f"permutations={self.permutations} must be a whole number from {fewest} to "
                f"{_MAX_PERMUTATIONS} at alpha={self.alpha}."
            )
        return self
