"""The base of all settings, and the one place where a wrong value becomes a message."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    ValidatorFunctionWrapHandler,
)
from pydantic_core import PydanticCustomError, core_schema

from eegad.errors import EegadError, suggestion

_EXPECTED = "expected"
# What other projects call an option.
_ELSEWHERE = {
    "learning_rate": "lr",
    "epochs": "max_epochs",
    "n_epochs": "max_epochs",
    "num_epochs": "max_epochs",
    "num_workers": "workers",
    "scheduler": "schedule",
    "wd": "weight_decay",
    "k": "folds",
    "n_splits": "folds",
    "random_state": "seed",
    "data_dir": "root",
}


def expecting(description: str) -> GetPydanticSchema:
    """Annotates a type with the words that complete "It must be ..." when a value does not fit."""

    def check(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(value)
        except ValidationError:
            raise PydanticCustomError(_EXPECTED, "{text}", {"text": description}) from None

    return GetPydanticSchema(
        lambda source, handler: core_schema.no_info_wrap_validator_function(check, handler(source))
    )


def nearest(typed: str, keys: Iterable[str]) -> str:
    """A suggestion. `lr` for `optim.lr` is as common a slip as a misspelling."""
    (block, _, name), keys = typed.rpartition("."), [key for key in keys if key != typed]
    beside = [key.rpartition(".")[2] for key in keys if key.rpartition(".")[0] == block]
    for meant in (name, _ELSEWHERE.get(name)):
        if meant in beside:
            return f" Did you mean {typed.removesuffix(name)}{meant}?"
        if misplaced := [key for key in keys if key.rpartition(".")[2] == meant]:
            return f" Did you mean {' or '.join(reversed(misplaced[-3:]))}?"
    if beside and block:
        return suggestion(name, beside).replace("mean ", f"mean {block}.")
    return suggestion(typed, keys)


def _as_text(names: Any) -> Any:
    """YAML reads a subject called 7 as a number."""
    if not isinstance(names, list | tuple):
        return names
    return [str(name) if type(name) is int else name for name in names]


def _existing(path: Path) -> Path:
    if not path.expanduser().exists():
        raise ValueError(path)
    return path.expanduser()


def _as_yaml(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_yaml(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_yaml(item) for item in value]
    return str(value) if isinstance(value, Path) else value


Whole = Annotated[int, Field(strict=True)]
Number = Annotated[Whole | Annotated[float, Field(strict=True)], Field(gt=-1e18, lt=1e18)]

Flag = Annotated[bool, Field(strict=True), expecting("true or false")]
Positive = Annotated[Number, Field(gt=0), expecting("a number above 0")]
NotNegative = Annotated[Number, Field(ge=0), expecting("a number, 0 or more")]
Fraction = Annotated[Number, Field(ge=0, lt=1), expecting("a fraction from 0 to below 1")]
Share = Annotated[Number, Field(gt=0, le=1), expecting("a fraction above 0 and up to 1")]
ZeroOrMore = Annotated[Whole, Field(ge=0), expecting("a whole number, 0 or more")]
OneOrMore = Annotated[Whole, Field(ge=1), expecting("a whole number, 1 or more")]
TwoOrMore = Annotated[Whole, Field(ge=2), expecting("a whole number, 2 or more")]
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(_as_text),
    expecting("a [list] of names"),
]
Seed = Annotated[Whole, Field(ge=0, lt=2**31), expecting("a whole number from 0 to 2^31")]
ExistingPath = Annotated[
    Path, BeforeValidator(str), AfterValidator(_existing), expecting("a path that exists")
]


class Settings(BaseModel):
    """One block of the config. An option that the block does not have is refused."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        populate_by_name=True,
        protected_namespaces=(),
        defer_build=True,
    )

    @classmethod
    def parse(cls, values: "Mapping[str, Any] | Settings", key: str = "") -> Self:
        """Check the block at `key` of the config. One error lists every impossible value."""
        if isinstance(values, cls):
            return values
        if isinstance(values, Settings):
            values = values.plain()
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            lines = (cls._describe(problem, key) for problem in error.errors())
            raise EegadError("\n".join(dict.fromkeys(lines))) from None

    def plain(self) -> dict[str, Any]:
        """The block as it is written in YAML, with its defaults."""
        return _as_yaml(self.model_dump(by_alias=True, warnings=False))

    def given(self) -> dict[str, Any]:
        """The block as it is written in YAML, with only the options that it was given."""
        return _as_yaml(self.model_dump(by_alias=True, warnings=False, exclude_unset=True))

    def changed(self, **values: Any) -> Self:
        """A copy with other values, which are trusted."""
        return self.model_copy(update=values)

    @classmethod
    def _describe(cls, problem: Any, key: str) -> str:
        place = [str(part) for part in problem["loc"]]
        option = ".".join(filter(None, [key, *place]))
        if problem["type"] == "value_error":  # raised by a validator, in its own words
            return str(problem["ctx"]["error"])
        if problem["type"] == "missing":
            return f"{option} is missing. Give it a value."
        if problem["type"] == "extra_forbidden":
            block = option.removesuffix(place[-1])
            known = [f"{block}{name}" for name in cls._options(place[:-1])]
            return f"There is no option {option}.{nearest(option, known)} See --help."
        expected = problem["msg"].removeprefix("Input should be ")
        if problem["type"] == "literal_error":
            expected = "one of " + expected.replace("'", "").replace(" or ", ", ")
        return f"{option}={problem['input']} cannot be used. It must be {expected}."

    @classmethod
    def _options(cls, place: list[str]) -> list[str]:
        block: Any = cls
        for part in place:
            field = getattr(block, "model_fields", {}).get(part)
            block = field and field.annotation
        return list(getattr(block, "model_fields", ()))


class OpenSettings(Settings):
    """A block whose other options go to code that eegad does not know in advance."""

    model_config = ConfigDict(extra="allow")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class SettingsPart(Settings):
    """Some of a block's options. The others are left to whoever needs them."""

    model_config = ConfigDict(extra="ignore")
