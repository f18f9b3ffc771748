"""What runs differ in: the data they saw, and the settings that were swept."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eegad.config.blocks import Batching, Windowing
from eegad.config.incidental import BY_CONTENT, is_incidental
from eegad.provenance.hashes import digest
from eegad.reporting.run import Run

UNSET = "–"
# How a model reads the data. Every other data option says what the data is.
_READING = "|".join(
    sorted({"preprocessing", *Windowing.model_fields, *Batching.model_fields} - {"workers"})
)
_NOT_A_SETTING = re.compile(
    r"(seed|split|model\.name|trainer\.precision)([./].*)?"
    rf"|data\.(?!({_READING})(\.|$)).*|model|data|trainer"
)
_NOT_THE_SOURCE = re.compile(rf"({_READING}|jobs|workers|classes|skip_bad)(\..*)?")


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def show(value: Any) -> str:
    """A value as it is written in an override."""
    if isinstance(value, list):
        return f"[{','.join(map(show, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def listed(seeds: Iterable[int]) -> str:
    return ", ".join(map(str, seeds))


def _sets_the_model(key: str) -> bool:
    return not (is_incidental(key) or _NOT_A_SETTING.fullmatch(key))


def is_setting(key: str) -> bool:
    """Whether runs that differ in this config key are rows of one table."""
    return key == "model" or _sets_the_model(key)


def settings(run: Run) -> dict[str, str]:
    """Everything that shapes a result, apart from the data, the split and the seed."""
    flat = flatten(run.config)
    # An encoder per seed is one setting, whether the job made it or its path holds `${seed}`.
    flat |= {key: text for key, text in _typed(run).items() if key in BY_CONTENT and "${" in text}
    if flat.get("pretraining.objective"):
        flat["pretrained"] = None
    kept = {key: show(value) for key, value in flat.items() if _sets_the_model(key)}
    return {"model": str(run.info.get("model"))} | kept


def overrides(run: Run) -> dict[str, str]:
    """The settings that the user typed. A group, such as `experiment`, has the name they chose."""
    typed, resolved = _typed(run), settings(run)
    return {k: resolved.get(k, v) for k, v in typed.items() if _sets_the_model(k)}


def swept(runs: Sequence[Run]) -> dict[str, list[str]]:
    """The fewest settings that tell the runs apart, with each run's value.

    The model comes first and stands for its whole recipe. Then come the overrides that vary for one
    model, and last whatever still differs between runs that agree on those.
    """
    typed = [overrides(run) for run in runs]
    values = [own | settings(run) for own, run in zip(typed, runs, strict=True)]
    keys = ["model"]
    for candidates in (typed, values):
        groups = defaultdict(list)
        for value in values:
            groups[tuple(value.get(key) for key in keys)].append(value)
        keys += [
            key
            for key in dict.fromkeys(key for candidate in candidates for key in candidate)
            if any(len({value.get(key) for value in group}) > 1 for group in groups.values())
        ]
    columns = {key: [value.get(key, UNSET) for value in values] for key in keys}
    return {key: _short_paths(v) if key in BY_CONTENT else v for key, v in columns.items()}


def sources(runs: Sequence[Run]) -> list[str]:
    """A key per run, equal for runs that read the same recordings however they preprocessed them.

    Runs share a source when their data options agree, or when a fingerprint shows that the files
    only moved. If one source gave two fingerprints under the same preprocessing, its files changed
    in between, and only the fingerprint can be trusted.
    """
    prints = [str(run.info.get("data_fingerprint")) for run in runs]
    keys = [digest(source_options(run)) for run in runs]
    for fingerprint in dict.fromkeys(prints):
        merged = {key for key, own in zip(keys, prints, strict=True) if own == fingerprint}
        keys = [min(merged) if key in merged else key for key in keys]
    seen = defaultdict(set)
    for run, key, fingerprint in zip(runs, keys, prints, strict=True):
        seen[key, digest(run.config.get("data", {}).get("preprocessing"))].add(fingerprint)
    changed = {key for (key, _), found in seen.items() if len(found) > 1}
    return [own if key in changed else key for key, own in zip(keys, prints, strict=True)]


def source_options(run: Run) -> dict[str, str]:
    """The options that say which recordings were read."""
    flat = flatten(run.config.get("data", {}))
    return {
        f"data.{key}": show(str(Path(value).resolve()) if _is_path(key, value) else value)
        for key, value in flat.items()
        if not _NOT_THE_SOURCE.fullmatch(key)
    }


def natural_order(values: Iterable[str]) -> list[str]:
    """Distinct values, with numbers in order of size: `[8]`, `[8,16]`, `[16]`."""
    return sorted(set(values), key=natural_key)


def natural_key(value: str) -> tuple[list[Any], str]:
    parts = re.split(r"(\d+\.?\d*(?:e-?\d+)?)", value.rstrip("]"))
    return [float(part) if index % 2 else part for index, part in enumerate(parts)], value


def _typed(run: Run) -> dict[str, str]:
    pairs = (str(override).partition("=") for override in run.info.get("overrides") or [])
    return {key.lstrip("+~"): value or "null" for key, _, value in pairs}


def _is_path(key: str, value: Any) -> bool:
    return isinstance(value, str) and key.endswith(("root", "manifest"))


def _short_paths(values: list[str]) -> list[str]:
    """The shortest endings, of two parts or more, that keep the paths apart."""
    for length in range(2, max(len(Path(value).parts) for value in values)):
        endings = [str(Path(*Path(value).parts[-length:])) for value in values]
        if len(set(endings)) == len(set(values)):
            return endings
    return values
