"""From a data config to its subjects."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegad.datasets.configs import expand
from eegad.datasets.records import Listing
from eegad.errors import EegadError
from eegad.plugins import resolve

__all__ = ["expand", "list_dataset"]


def list_dataset(data_cfg: Mapping[str, Any], cache: Path) -> Listing:
    """List one dataset, without reading its signals. For `data=multi`, call `expand` first."""
    reader = resolve(str(data_cfg.get("reader")), "data.reader")
    for option in ("labels", "label_ranges", "sexes", "states", "exclude", "published"):
        if not isinstance(data_cfg.get(option) or {}, Mapping):
            raise EegadError(f"data.{option} takes pairs, as in 'data.{option}={{key:value}}'.")
    listing: Listing = reader(data_cfg, Path(cache).expanduser())
    listing.notes.extend(_differences(data_cfg, listing))
    return listing


def _differences(cfg: Mapping[str, Any], listing: Listing) -> list[str]:
    """Compare with `published`: a count per class, or of all `subjects`."""
    found = Counter(entry.label for entry in listing.entries)
    found["subjects"] = len(listing.entries)
    differences = [
        f"{found[name]} {name} where {count} are published"
        for name, count in (cfg.get("published") or {}).items()
        if found[name] != count
    ]
    if not differences:
        return []
    return [f"{cfg['name']}: found {', '.join(differences)}."]
