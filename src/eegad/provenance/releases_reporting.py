"""What the reports need to know about the run folders of earlier releases."""

from collections.abc import Mapping, Sequence
from typing import Any

_FIRST_RELEASE = (
    "This result is from eegad's first release, which did not record its code, so a later change "
    "to the code would go unnoticed. Train with resume=false to compute it again."
)


def is_first_release(record: Mapping[str, Any], code: Sequence[Mapping[str, str]]) -> bool:
    """Whether the first release wrote this run.json. It recorded versions, but no `code`."""
    return "versions" in record and not code


def with_first_release_note(notes: list[str]) -> list[str]:
    """A first-release run's notes, with a word on its code unless they have one already."""
    return notes if any("first release" in note for note in notes) else [*notes, _FIRST_RELEASE]


def with_added_options(
    config: Mapping[str, Any], defaults: Mapping[str, Any], later: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """A first-release config with the `defaults` of the options added since, which keep what it
    did. Only the options that a `later` config has are added."""
    filled = dict(config)
    for key, default in defaults.items():
        theirs = [other[key] for other in later if isinstance(other, Mapping) and key in other]
        if key not in config and theirs:
            filled[key] = default
        elif isinstance(default, Mapping) and isinstance(config.get(key), Mapping):
            filled[key] = with_added_options(config[key], default, theirs)
    return filled
