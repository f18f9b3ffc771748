"""ADFTD: a BIDS dataset whose people also have photic-stimulation recordings in a second one."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegad.datasets import bids
from eegad.datasets.configs import dataset_config
from eegad.datasets.folders import absolute
from eegad.datasets.records import Listing
from eegad.errors import EegadError, require_choice

_RESTING_ALONE = (
    "Warning: ADFTD's photic recordings were not found, so this run has the resting recordings "
    "alone, which is not the paper's data. Download https://openneuro.org/datasets/ds006036 "
    "beside data.root, or set data.photic_root."
)


def read(cfg: Mapping[str, Any], cache: Path) -> Listing:
    require_choice("data.photic", cfg["photic"], (True, False, "auto"))
    resting = bids.read(cfg, cache)
    if not cfg["photic"]:
        return resting
    options = {"root": None, "raw": cfg["raw"]}
    options["allow_truncated"] = cfg.get("allow_truncated", False)
    try:
        options["root"] = _photic_root(cfg)
        photic = bids.read(dataset_config("adftd_photic") | options, cache)
    except EegadError:
        # `auto` excuses a set that is absent, not one that was named or that cannot be read.
        if cfg["photic"] != "auto" or cfg["photic_root"] or options["root"]:
            raise
        return replace(resting, notes=[*resting.notes, _RESTING_ALONE])
    extra = {entry.name: entry.recordings for entry in photic.entries}
    if alone := sorted(extra.keys() ^ {entry.name for entry in resting.entries}):
        resting.notes.append(f"adftd: only one of the two sets has {', '.join(alone)}.")
    entries = [
        replace(entry, recordings=entry.recordings + extra.get(entry.name, ()))
        for entry in resting.entries
    ]
    problems, notes = resting.problems + photic.problems, resting.notes + photic.notes
    return replace(resting, entries=entries, problems=problems, notes=notes)


def _photic_root(cfg: Mapping[str, Any]) -> Path | None:
    if cfg["photic_root"] is not None:
        places = [absolute(cfg["photic_root"])]
    elif cfg["root"] is not None:
        places = [absolute(cfg["root"]).parent / name for name in ("ds006036", "adftd_photic")]
    else:
        return None
    if found := next((place for place in places if place.is_dir()), None):
        return found
    raise EegadError(
        f"data.photic needs the photic set, and {places[0]} does not exist. Download "
        "https://openneuro.org/datasets/ds006036 and set data.photic_root to its folder."
    )
