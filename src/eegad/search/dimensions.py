"""One searched setting: from Hydra's sweep syntax to Optuna's distribution, and back."""

import math
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from eegad.errors import EegadError

_DIGITS = 4  # of a drawn number, so that it can be read and typed


@dataclass(frozen=True)
class Dimension:
    """`key` is as typed, with any `+`. Values are text in Hydra's grammar."""

    key: str
    distribution: BaseDistribution

    @classmethod
    def of(cls, override: Override) -> "Dimension":
        try:
            return cls(str(override.input_line).partition("=")[0], _distribution(override))
        except (ValueError, OverflowError) as error:
            raise EegadError(f"{override.input_line} cannot be searched: {error}") from None

    @property
    def size(self) -> float:
        """How many values it has."""
        match self.distribution:
            case CategoricalDistribution(choices=choices):
                return len(choices)
            case IntDistribution(low=low, high=high, step=step):
                return (high - low) // step + 1
            case FloatDistribution(low=low, high=high, step=float(spacing)):
                return round((high - low) / spacing) + 1
        return math.inf

    @property
    def examples(self) -> list[str]:
        """Values to check the config with: every choice, or the middle of a range."""
        span: Any = self.distribution
        if isinstance(span, CategoricalDistribution):
            return list(map(str, span.choices))
        if span.step:
            return [self.text(span.low + span.step * (self.size // 2))]
        return [self.text((span.low + span.high) / 2)]

    def text(self, value: Any) -> str:
        span = self.distribution
        if not isinstance(span, FloatDistribution):
            return str(value)
        narrow = math.log10(max(abs(span.low), abs(span.high)) / (span.high - span.low))
        digits = 12 if span.step else _DIGITS + max(0, int(narrow))
        return repr(min(max(float(f"{value:.{digits}g}"), span.low), span.high))

    def value(self, text: str) -> Any:
        kinds = {FloatDistribution: float, IntDistribution: int, CategoricalDistribution: str}
        return kinds[type(self.distribution)](text)


def _distribution(override: Override) -> BaseDistribution:
    sweep: Any = override.value()
    if override.value_type and override.value_type.name.startswith("GLOB"):
        raise ValueError("glob is not supported. List the choices.")
    if unknown := sorted(sweep.tags - {"log"}):
        raise ValueError(f"the tag {unknown[0]} is not known. The only tag is log.")
    log = "log" in sweep.tags
    if isinstance(sweep, IntervalSweep):
        return _numbers(sweep.start, sweep.end, None, log)
    if isinstance(sweep, RangeSweep):  # without its stop, as in a sweep
        start, stop, step = sweep.start or 0, sweep.stop or 0, sweep.step
        count = math.ceil(round((stop - start) / step, 9)) if step else 0
        if count < 2:
            raise ValueError("a range needs two values or more. It does not include its stop.")
        low, high = sorted(round(start + step * place, 12) for place in (0, count - 1))
        return _numbers(low, high, abs(sweep.step), log)
    if log:
        raise ValueError("a list of choices has no scale. Remove tag(log, ...).")
    return CategoricalDistribution(list(dict.fromkeys(override.sweep_string_iterator())))


def _numbers(low: Any, high: Any, step: Any, log: bool) -> BaseDistribution:
    if not -math.inf < low < high < math.inf:
        raise ValueError("give two finite numbers, the lower one first.")
    if log and low <= 0:
        raise ValueError("a log scale must start above 0.")
    whole = isinstance(low, int) and isinstance(high, int)
    if log and step is not None and not (whole and step == 1):
        raise ValueError("a log scale takes no step. Use tag(log,interval(low,high)).")
    if whole:
        return IntDistribution(low, high, log, step or 1)
    return FloatDistribution(low, high, log, step and float(step))
