"""The `data` block."""

from typing import Annotated, Any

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
    max_windows: OneOrMore | None = None
    workers: ZeroOrMore | None = None


class DataSettings(OpenSettings, Windowing, Batching):
    """Its other `options` describe the dataset. Readers and `preprocessing` check their own."""

    model_config = OpenSettings.model_config

    name: str
    skip_bad: Flag = False
    preprocessing: Annotated[dict[str, Any], expecting("a block of options")]

    def with_options(self, **values: Any) -> "DataSettings":
        return DataSettings.parse(self.plain() | values, "data")
