"""A search's overrides, sorted into fixed settings, searched settings and seeds."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from eegad.config.composition import compose, groups, search_own_configs
from eegad.config.folders import CONF
from eegad.config.incidental import is_incidental
from eegad.config.jobs import TrainSettings
from eegad.config.overrides import as_meant
from eegad.errors import EegadError
from eegad.reporting.sweep.settings import is_setting

_FOLDERS = ("hydra.sweep.dir", "hydra.run.dir")
_LAUNCHER = re.compile(r"trainer=slurm|hydra/launcher=.*")
_CHOOSE_PEOPLE = ("exclude", "selection")
_DIGITS = 4  # of a drawn number, so that it can be read and typed


@dataclass(frozen=True)
class Dimension:
    """One searched setting: from Hydra's sweep syntax to Optuna's distribution, and back.

    `key` is as typed, with any `+`. Values are text in Hydra's grammar.
    """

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


@dataclass(frozen=True)
class Space:
    """`seeds` holds a `seed=N` override for each run of a trial, and is empty for a single one.
    `typed` are the overrides that make it this search and no other, in a fixed order."""

    fixed: list[str]
    dimensions: list[Dimension]
    seeds: list[str]
    typed: list[str]
    folder: Path | None

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> "Space":
        """An experiment's own sweep is searched too, where `arguments` do not replace it."""
        given = _parsed(arguments)
        overrides = _parsed(_experiment_sweep(given)) | given
        folders = [Path(str(overrides.pop(key).value())) for key in _FOLDERS if key in overrides]
        fixed, dimensions, seeds = [], [], []
        for key, override in overrides.items():
            if not override.is_sweep_override():
                fixed.append(str(override.input_line))
            elif key == "seed" and override.is_discrete_sweep():
                seeds = [f"seed={seed}" for seed in dict.fromkeys(override.sweep_string_iterator())]
            elif is_setting(key) and key not in _CHOOSE_PEOPLE:
                dimensions.append(Dimension.of(override))
            else:
                raise EegadError(
                    f"{key} cannot be searched, because it is not part of the method: it sets the "
                    "data, the split or the machine. Give it one value."
                )
        if launchers := [line for line in fixed if _LAUNCHER.fullmatch(line)]:
            raise EegadError(
                f"A search runs its trials on this machine, so remove {launchers[0]}. On SLURM, "
                "start the search itself with sbatch, on one node."
            )
        if not dimensions:
            raise EegadError(
                "There is nothing to search. Give a setting several values, as in "
                "data.window=1,2,4 or 'optim.lr=tag(log,interval(1e-4,1e-2))'."
            )
        lines = (str(override.input_line) for override in overrides.values())
        typed = sorted(line for line in lines if _defines_the_search(line))
        dimensions.sort(key=lambda dimension: dimension.key)
        return cls(fixed, dimensions, seeds, typed, folders[0] if folders else None)

    @property
    def size(self) -> float:
        """How many different trials there can be."""
        return math.prod(dimension.size for dimension in self.dimensions)

    def runs(self, values: Mapping[str, str]) -> dict[str, list[str]]:
        """The overrides of each run of a trial, by its folder within the trial's."""
        own = [*self.fixed, *(f"{key}={value}" for key, value in values.items())]
        return {seed.replace("=", "-"): [*own, seed] for seed in self.seeds} or {".": own}

    def check(self) -> TrainSettings:
        """Try each choice in the config, so that a typo fails at once. Returns one trial's."""
        first = {dimension.key: dimension.examples[0] for dimension in self.dimensions}
        others = [first | {d.key: value} for d in self.dimensions for value in d.examples[1:]]
        swept = [dimension.key.lstrip("+") for dimension in self.dimensions]
        checked = [
            TrainSettings.parse(
                compose("train", next(iter(self.runs(values).values())), swept=swept)
            )
            for values in (first, *others)
        ]
        if checked[0].dry_run:
            raise EegadError("A search has no dry run. Give one of its settings to `eegad train`.")
        split = checked[0].split
        if split.validation == 0 or split.name == "none":
            raise EegadError(
                "A search needs validation people to score its trials, and test people for its "
                "report. Use a split that has both, such as split=kfold split.validation=0.2."
            )
        return checked[0]


def _parsed(arguments: Sequence[str]) -> dict[str, Override]:
    overrides = OverridesParser.create().parse_overrides(
        [as_meant(a, groups("train")) for a in arguments]
    )
    return {override.key_or_group: override for override in overrides}


def _experiment_sweep(given: Mapping[str, Override]) -> list[str]:
    if "experiment" not in given or given["experiment"].is_sweep_override():
        return []
    search_own_configs()
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        chosen = [str(given["experiment"].input_line)]
        params = hydra.compose("train", chosen, return_hydra_config=True).hydra.sweeper.params
    return [f"{key}={value}" for key, value in (params or {}).items()]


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


def _defines_the_search(override: str) -> bool:
    """The others may change when a search is continued."""
    key = override.partition("=")[0].lstrip("+")
    return not (key == "trainer" or is_incidental(key))
