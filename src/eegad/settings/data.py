"""The `data` block."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from eegad.config_folders import choices
from eegad.errors import EegadError, suggestion
from eegad.settings.base import (
    Flag,
    Fraction,
    OneOrMore,
    OpenSettings,
    Positive,
    SettingsPart,
    TwoOrMore,
    ZeroOrMore,
    expecting,
)

#: At most this many windows per subject and epoch: for every dataset, or for those named.
WindowCap = Annotated[
    OneOrMore | dict[str, OneOrMore] | None,
    expecting("a whole number, 1 or more, or one for each named dataset, as in {tuep:800}"),
]


class Windowing(SettingsPart):
    """How windows are cut: `window` is in seconds, and `overlap` is a fraction."""

    window: Positive
    overlap: Fraction
    cross_boundaries: Flag = False


class Batching(SettingsPart):
    """How windows are drawn into batches. `batch_size` is over all processes together."""

    batch_size: TwoOrMore
    drop_last: Flag = False
    group_size: OneOrMore = 1
    fixed_groups: Flag = False
    max_windows: WindowCap = None
    workers: ZeroOrMore | None = None


class DataSettings(OpenSettings, Windowing, Batching):
    """Its other `options` describe the dataset. Readers and `preprocessing` check their own."""

    model_config = OpenSettings.model_config

    name: str
    skip_bad: Flag = False
    preprocessing: Annotated[dict[str, Any], expecting("a block of options")]

    @model_validator(mode="after")
    def _check_capped_datasets(self) -> Self:
        if isinstance(self.max_windows, dict):
            listed = self.options.get("datasets")
            known = [self.name, *(listed if isinstance(listed, list) else ()), *choices("data")]
            for name in self.max_windows.keys() - set(map(str, known)):
                raise EegadError(
                    f"max_windows names {name}, which is not a dataset.{suggestion(name, known)}"
                )
        return self

    def with_options(self, **values: Any) -> "DataSettings":
        return DataSettings.parse(self.given() | values, "data")
