"""Comparing runs of the first release with later ones, whose configs have more options."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegad.reporting.run import Run
from eegad.reporting.sweep.refit import composed_or_none, typed_overrides


def with_later_options(runs: Sequence[Run]) -> list[Run]:
    """Give first-release runs the defaults of the options added since, which keep what they did.
    An old and a new seed of one setting would otherwise be two rows."""
    if all(run.first_release for run in runs):
        return list(runs)
    defaults: dict[tuple[str, ...], Mapping[str, Any]] = {}
    completed = []
    for run in runs:
        if run.first_release and run.info.get("kind") == "train":
            typed = tuple(o for o in typed_overrides(run) if not o.startswith("seed="))
            if typed not in defaults:
                defaults[typed] = composed_or_none(typed, run) or {}
            later = [other.config for other in runs if not other.first_release]
            run = replace(run, config=_filled(run.config, defaults[typed], later))
        completed.append(run)
    return completed


def _filled(
    config: Mapping[str, Any], defaults: Mapping[str, Any], later: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """Only the options that a `later` config has are added."""
    filled = dict(config)
    for key, default in defaults.items():
        theirs = [other[key] for other in later if isinstance(other, Mapping) and key in other]
        if key not in config and theirs:
            filled[key] = default
        elif isinstance(default, Mapping) and isinstance(config.get(key), Mapping):
            filled[key] = _filled(config[key], default, theirs)
    return filled
