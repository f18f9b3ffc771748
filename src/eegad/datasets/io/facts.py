"""What a reader found out about a file, kept with the Raw for preprocessing."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mne.io import BaseRaw

_KEY = "eegad"


@dataclass(frozen=True)
class Facts:
    """`reference` is the electrode that the file names as its reference. `volts` holds, by
    channel, what one of the file's numbers was taken to be; a channel without one was in volts."""

    reference: str | None = None
    volts: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def facts_of(raw: "BaseRaw") -> Facts:
    found = raw.info.get("temp")
    return Facts(**found.get(_KEY, {})) if isinstance(found, dict) else Facts()


def with_facts(raw: "BaseRaw", **values: Any) -> "BaseRaw":
    raw.info["temp"] = {_KEY: asdict(replace(facts_of(raw), **values))}  # MNE hashes plain types
    return raw


def in_microvolts(raw: "BaseRaw") -> "BaseRaw":
    """Note that the file's numbers were read as µV."""
    return with_facts(raw, volts=dict.fromkeys(raw.ch_names, 1e-6))
