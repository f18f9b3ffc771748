"""How to read a user's recordings: the options that `eegad predict` and `eegad calibrate` share."""

import argparse
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from eegad.errors import EegadError

if TYPE_CHECKING:
    from eegad.datasets.text_files import TextOptions

_PASSED_ON = ("montage", "unit", "nose", "recorded_reference")
_FLAGS = {
    r"data\.allow_truncated=true": "--allow-truncated",
    r"data\.text\.(\w+)=\[(\S*)\]": r"--\1 \2",
    r"data\.text\.(\w+)=": r"--\1 ",
    r"data\.text\.": "--",
    r"to data\.states": "with --mark",
    r"set data\.state=null": "use --any-state",
    r", or keep its own channels with \S+": ".",
    **{rf"data\.preprocessing\.{key}=": f"--{key.replace('_', '-')} " for key in _PASSED_ON},
    **{rf"data\.preprocessing\.{key}\b": f"--{key.replace('_', '-')}" for key in _PASSED_ON},
}


@dataclass(frozen=True)
class Reading:
    """Each field is the command's option of that name. `marks` has the texts of each state."""

    cleaned: bool = False
    montage: Path | str | None = None
    unit: str | None = None
    nose: str | None = None
    recorded_reference: str | None = None
    marks: Mapping[str, Sequence[str] | str] = field(default_factory=dict)
    any_state: bool = False
    allow_truncated: bool = False
    sfreq: float | None = None
    channels: Sequence[str] | str | None = None

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> Self:
        marks: dict[str, list[str]] = {}
        for pair in arguments.marks:
            state, _, text = pair.partition("=")
            if not (state and text):
                raise EegadError(f"--mark {pair} must be STATE=TEXT, as in --mark closed=ZU.")
            marks.setdefault(state, []).append(text)
        given = {option.name: getattr(arguments, option.name) for option in fields(cls)}
        return replace(cls(**given), marks=marks)

    def applied_to(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A model's preprocessing settings, with these options."""
        merged = {**settings, **{k: str(v) for k in _PASSED_ON if (v := getattr(self, k))}}
        for state, texts in self.marks.items():
            states = merged.get("states", {})
            added = [texts] if isinstance(texts, str) else texts
            merged["states"] = {**states, state: [*states.get(state, ()), *added]}
        return merged | ({"state": None} if self.any_state else {})

    @property
    def text(self) -> "TextOptions":
        from eegad.datasets.text_files import TextOptions

        return TextOptions.of({"sfreq": self.sfreq, "channels": self.channels})

    def check(self, files: Sequence[str] | None = None) -> None:
        """Refuse an option that no file could be read with, or that applies to none of `files`."""
        from eegad.preprocessing.settings import resolve

        try:
            resolve(self.applied_to({}))
            text = self.text
            if files is not None:
                text.require_effect(map(Path, files))
        except EegadError as error:
            raise EegadError(with_flags(str(error))) from None


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the recordings").add_argument
    add("--cleaned", action="store_true", help="artefacts are already removed, so skip ICA")
    add(
        "--montage",
        metavar="NAME",
        help="an MNE montage or a file of positions, for channels not named after 10-20 sites",
    )
    add("--unit", help="what the file's numbers are, if it says so wrongly: uV, mV, V, 0.1uV")
    add(
        "--nose",
        choices=("front", "back", "left", "right"),
        help="where the nose points among the file's electrode positions",
    )
    add("--recorded-reference", metavar="SITE", help="the reference, if the file leaves it out")
    add(
        "--mark",
        dest="marks",
        action="append",
        default=[],
        metavar="STATE=TEXT",
        help="your lab's annotation for a state, as in closed=ZU (can be repeated)",
    )
    add("--any-state", action="store_true", help="also score what is marked as eyes open or a task")
    add("--allow-truncated", action="store_true", help="read a file that was cut short")
    add("--sfreq", type=float, metavar="HZ", help="the rate of text files that do not state it")
    add("--channels", metavar="A,B,...", help="the electrodes of text files that do not name them")


def with_flags(message: str) -> str:
    """Preprocessing names the options of training. Name this command's own where it has them."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    if "data.preprocessing" in message:
        message += " Options under data.preprocessing are set when a model is trained."
    return message
