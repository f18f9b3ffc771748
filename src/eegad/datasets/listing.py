"""From a data config to its subjects."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegad.config.plugins import resolve
from eegad.datasets.configs import expand
from eegad.datasets.marks import CLOSED, OPEN
from eegad.datasets.records import Listing
from eegad.errors import EegadError

__all__ = ["expand", "list_dataset"]


def list_dataset(data_cfg: Mapping[str, Any], cache: Path) -> Listing:
    """List one dataset, without reading its signals. For `data=multi`, call `expand` first."""
    reader = resolve(str(data_cfg.get("reader")), "data.reader")
    for option in ("labels", "label_ranges", "sexes", "states", "exclude", "published"):
        if not isinstance(data_cfg.get(option) or {}, Mapping):
            raise EegadError(f"data.{option} takes pairs, as in 'data.{option}={{key:value}}'.")
    listing: Listing = reader(data_cfg, Path(cache).expanduser())
    listing.notes.extend(_differences(data_cfg, listing))
    _keep_state(data_cfg, listing)
    return listing


def _keep_state(cfg: Mapping[str, Any], listing: Listing) -> None:
    """Leave out the recordings that were made wholly with the eyes in the other state."""
    other = {CLOSED: OPEN, OPEN: CLOSED}.get(str(cfg.get("state")))
    dropped = [r.name for e in listing.entries for r in e.recordings if other and r.state == other]
    if not dropped:
        return
    kept = ((e, tuple(r for r in e.recordings if r.state != other)) for e in listing.entries)
    entries = [replace(entry, recordings=recordings) for entry, recordings in kept if recordings]
    if not entries:
        raise EegadError(
            f"Every recording of {cfg['name']} was made with the eyes {other}, so "
            f"data.state={cfg['state']} leaves none. Set data.state=null."
        )
    emptied = len(listing.entries) - len(entries)
    listing.entries = entries
    listing.notes.append(
        f"{cfg['name']}: left out {len(dropped)} recordings made with the eyes {other} "
        f"({', '.join(dropped[:5])}{', ...' * (len(dropped) > 5)})"
        + (f", and so {emptied} subjects who have no other." if emptied else ".")
    )


def _differences(cfg: Mapping[str, Any], listing: Listing) -> list[str]:
    """Compare with `published`: a count per class, or of all `subjects`."""
    found = Counter([*(entry.label for entry in listing.entries), *listing.left_out])
    found["subjects"] = found.total()
    differences = [
        f"{found[name]} {name} where {count} are published"
        for name, count in (cfg.get("published") or {}).items()
        if found[name] != count
    ]
    if not differences:
        return []
    return [f"{cfg['name']}: found {', '.join(differences)}."]
