"""What is worked out from a recording before any model sees it. Each part is computed once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mne.io import BaseRaw

from eegad.datasets.records import Done
from eegad.prediction.blinks import blinks_per_minute
from eegad.preprocessing.pipeline import Cleaned, preprocess
from eegad.preprocessing.signatures import signatures


@dataclass(frozen=True)
class Prepared:
    raw: BaseRaw
    settings: dict[str, Any]
    done: Done

    @cached_property
    def cleaned(self) -> Cleaned:
        return preprocess(self.raw, self.settings, self.done)

    @cached_property
    def signatures(self) -> tuple[str, ...]:
        return signatures(self.raw)

    @cached_property
    def blinks_per_minute(self) -> float:
        return blinks_per_minute(self.raw, self.cleaned, self.settings)
