"""A search's overrides, sorted into fixed settings, searched settings and seeds."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override

from eegad.composition import compose, quote_path, search_own_configs
from eegad.config_folders import CONF
from eegad.errors import EegadError
from eegad.reporting.sweep.settings import MACHINE, is_setting
from eegad.search.dimensions import Dimension
from eegad.settings.jobs import TrainSettings

_FOLDERS = ("hydra.sweep.dir", "hydra.run.dir")
_LAUNCHER = re.compile(r"trainer=slurm|hydra/launcher=.*")
_CHOOSE_PEOPLE = ("exclude", "selection")
_INCIDENTAL = re.compile(
    rf"\+*(?!trainer\.precision)({MACHINE}|imports|trainer|data\.(jobs|workers))([./].*)?=.*"
)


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
        typed = sorted(line for line in lines if not _INCIDENTAL.fullmatch(line))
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
        checked = [
            TrainSettings.parse(compose("train", next(iter(self.runs(values).values()))))
            for values in (first, *others)
        ]
        split = checked[0].split
        if split.validation == 0 or split.name == "none":
            raise EegadError(
                "A search needs validation people to score its trials, and test people for its "
                "report. Use a split that has both, such as split=kfold split.validation=0.2."
            )
        return checked[0]


def _parsed(arguments: Sequence[str]) -> dict[str, Override]:
    overrides = OverridesParser.create().parse_overrides([quote_path(a) for a in arguments])
    return {override.key_or_group: override for override in overrides}


def _experiment_sweep(given: Mapping[str, Override]) -> list[str]:
    if "experiment" not in given or given["experiment"].is_sweep_override():
        return []
    search_own_configs()
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        chosen = [str(given["experiment"].input_line)]
        params = hydra.compose("train", chosen, return_hydra_config=True).hydra.sweeper.params
    return [f"{key}={value}" for key, value in (params or {}).items()]
