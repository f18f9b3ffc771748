"""The options under `data.preprocessing`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegad.config.schema import Flag, Settings, expecting
from eegad.datasets import marks
from eegad.datasets.io.checks import volts_of
from eegad.errors import EegadError, require_choice
from eegad.preprocessing.names import STANDARD, canonical, identity

_Hertz = Annotated[float, Field(strict=True, ge=0.01, lt=1e9)]
_Edge = Annotated[_Hertz | None, expecting("0.01 Hz or more, or null")]
# The options that every stored run and checkpoint has. Others appear only where they are set.
_ALWAYS_STORED = ("channels", "montage", "l_freq", "h_freq", "notch", "reference", "ica", "sfreq")
# These say how to read certain files, and so do not carry over to other recordings.
FILE_SPECIFIC_OPTIONS = ("unit", "nose", "recorded_reference")


class Preprocessing(Settings):
    """`state` and `states` come from `data.state` and `data.states`. conf/data/_base.yaml explains
    each option."""

    channels: tuple[str, ...] | Literal["native"] = tuple(STANDARD)
    montage: str = "auto"
    l_freq: _Edge = 0.5
    h_freq: _Edge = 45.0
    transition: _Edge = None
    notch: Annotated[
        Annotated[_Hertz, Field(ge=10)] | Literal["auto"] | None,
        expecting("the mains frequency, such as 50 or 60, auto or null"),
    ] = "auto"
    reference: Annotated[Literal["average"] | None, expecting("average or null")] = "average"
    ica: Flag = True
    sfreq: Annotated[_Hertz, Field(ge=8, le=8192), expecting("from 8 to 8192 Hz")] = 128.0
    unit: str = "auto"
    nose: Literal["auto", "front", "left", "back", "right"] = "auto"
    recorded_reference: Annotated[str | None, expecting("an electrode, auto or null")] = "auto"
    hook: Annotated[
        Annotated[str, Field(pattern=r"^\w+(\.\w+)+$")] | None,
        expecting("the dotted path of a function, such as my_steps.clean"),
    ] = None
    state: str | None = None
    states: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @classmethod
    def of(cls, settings: "Mapping[str, Any] | Self") -> Self:
        return cls.parse(settings, "data.preprocessing")

    @property
    def volts(self) -> float | None:
        """What one of a file's numbers is by `unit`. None leaves that to the file."""
        return None if self.unit == "auto" else _volts(self.unit)

    @field_validator("channels", mode="before")
    @classmethod
    def _name_channels(cls, value: Any) -> Any:
        if value in ("standard", "native"):
            return STANDARD if value == "standard" else value
        if not isinstance(value, list | tuple) or not value:
            raise EegadError(
                f"data.preprocessing.channels={value} must be standard, native or a list like "
                "[O1,O2]."
            )
        names = [canonical(str(name)) or str(name) for name in value]
        if len({identity(name) for name in names}) < len(names):
            raise EegadError(
                f"data.preprocessing.channels=[{','.join(names)}] names a site twice. Remove one; "
                "T3, T4, T5 and T6 are T7, T8, P7 and P8."
            )
        return names

    @field_validator("montage", "unit", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> str:
        return "auto" if value is None or value == "" else str(value)

    @field_validator("state", mode="before")
    @classmethod
    def _name_state(cls, value: Any) -> str | None:
        return None if value is None else str(value)

    @field_validator("states", mode="before")
    @classmethod
    def _list_marks(cls, value: Any) -> dict[str, list[str]]:
        if not isinstance(value or {}, Mapping):
            raise EegadError(
                "data.states takes pairs, as in 'data.states={closed:[ZU],open:[AUF]}'."
            )
        listed = {k: v if isinstance(v, list | tuple) else [v] for k, v in (value or {}).items()}
        return {str(state): [str(mark) for mark in texts] for state, texts in listed.items()}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        top = min(self.h_freq or math.inf, self.sfreq / 2)
        if (self.l_freq or 0) >= top:
            raise EegadError(
                f"data.preprocessing.l_freq={self.l_freq:g} leaves no band. It must be below "
                f"{top:g} Hz, the lower of h_freq and half of sfreq."
            )
        if self.reference and len(self.channels) == 1:
            raise EegadError(
                "The average reference would turn a single channel into zeros. "
                "Name more channels, or set data.preprocessing.reference=null."
            )
        if self.unit != "auto":
            _volts(self.unit)
        states = dict.fromkeys((*marks.STATES, *self.states))
        kept = [
            name for name in states if name != marks.CALIBRATION and not name.endswith(marks.END)
        ]
        require_choice("data.state", self.state, [*kept, None])
        return self


def resolve(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Checked settings as plain values in one spelling, with `channels` a list or `native`."""
    full, defaults = Preprocessing.of(settings).plain(), Preprocessing().plain()
    return {
        key: value for key, value in full.items() if key in _ALWAYS_STORED or value != defaults[key]
    }


def _volts(unit: str) -> float:
    """A unit may come with a factor, as in `0.1uV`."""
    name = unit.lstrip("0123456789.")
    factor = unit.removesuffix(name) or "1"
    if (volts := volts_of(name)) and factor.replace(".", "", 1).isdecimal() and float(factor):
        return float(factor) * volts
    raise EegadError(
        f"data.preprocessing.unit={unit} is no unit of voltage. Give auto, V, mV, uV or nV, or a "
        "multiple such as 0.1uV."
    )
