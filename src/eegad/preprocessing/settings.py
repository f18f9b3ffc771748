"""The options under `data.preprocessing`."""

import math
from collections.abc import Mapping
from typing import Any

from eegad.errors import EegadError, require_choice
from eegad.preprocessing.names import STANDARD, canonical, identity

DEFAULTS: dict[str, Any] = {
    "channels": "standard",
    "montage": "auto",
    "l_freq": 0.5,
    "h_freq": 45.0,
    "notch": "auto",
    "reference": "average",
    "ica": True,
    "sfreq": 128.0,
}


def resolve(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Checked settings in one spelling: defaults filled in, and `channels` a list or `native`."""
    for key in settings:
        require_choice("data.preprocessing option", key, DEFAULTS)
    full = DEFAULTS | dict(settings)
    require_choice("data.preprocessing.reference", full["reference"], ("average", None))
    require_choice("data.preprocessing.ica", full["ica"], (True, False))
    for key, words in (
        ("sfreq", ()),
        ("l_freq", (None,)),
        ("h_freq", (None,)),
        ("notch", (None, "auto")),
    ):
        full[key] = _hertz(key, full[key], words)
    if not 8 <= full["sfreq"] <= 8192:
        raise EegadError(f"data.preprocessing.sfreq={full['sfreq']:g} must be from 8 to 8192 Hz.")
    if isinstance(full["notch"], float) and full["notch"] < 10:
        raise EegadError(f"data.preprocessing.notch={full['notch']:g} is no mains. Use 50 or 60.")
    top = min(full["h_freq"] or math.inf, full["sfreq"] / 2)
    if (full["l_freq"] or 0) >= top:
        raise EegadError(
            f"data.preprocessing.l_freq={full['l_freq']:g} leaves no band. It must be below "
            f"{top:g} Hz, the lower of h_freq and half of sfreq."
        )
    full["channels"], full["montage"] = _channels(full["channels"]), str(full["montage"] or "auto")
    if full["reference"] and len(full["channels"]) == 1:
        raise EegadError(
            "The average reference would turn a single channel into zeros. "
            "Name more channels, or set data.preprocessing.reference=null."
        )
    return full


def _hertz(key: str, value: Any, words: tuple[str | None, ...]) -> Any:
    if value in words:
        return value
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not 0.01 <= value < math.inf
    ):
        others = "".join(f" or {word or 'null'}" for word in words)
        raise EegadError(f"data.preprocessing.{key}={value} must be 0.01 Hz or more{others}.")
    return float(value)


def _channels(value: Any) -> list[str] | str:
    if value in ("standard", "native"):
        return list(STANDARD) if value == "standard" else "native"
    if not isinstance(value, list | tuple) or not value:
        raise EegadError(
            f"data.preprocessing.channels={value} must be standard, native or a list like [O1,O2]."
        )
    names = [canonical(str(name)) or str(name) for name in value]
    if len({identity(name) for name in names}) < len(names):
        raise EegadError(
            f"data.preprocessing.channels=[{','.join(names)}] names a site twice. Remove one; "
            "T3, T4, T5 and T6 are T7, T8, P7 and P8."
        )
    return names
