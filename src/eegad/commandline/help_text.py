"""The `--help` of a command that takes Hydra overrides."""

import argparse
import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from eegad.commandline.arguments import introduction
from eegad.config.composition import groups
from eegad.config.folders import CONF, choices
from eegad.config.meanings import Option, described
from eegad.config.overrides import parse
from eegad.errors import EegadError, suggestion

_HOW = (
    "Override any option below, as in data.window=2. Add -m to sweep: -m data.window=1,2,4. "
    "Add a choice, as in model=mtdnet --help, to see its options."
)
_MEANINGS_AT = 34  # the column


@dataclass(frozen=True)
class Help:
    """The top of a command's `--help`."""

    purpose: str
    examples: Sequence[str] = ()


def help_text(command: str, about: Help, flags: argparse.Namespace) -> str:
    usage = f"usage: eegad {command} [-m] [--config-dir DIR] [GROUP=NAME ...] [OPTION=VALUE ...]"
    width = max(min(shutil.get_terminal_size().columns, 100) - 1, 2 * _MEANINGS_AT)
    chosen = (
        textwrap.fill(f"  {group}: {', '.join(choices(group))}", width, subsequent_indent="      ")
        for group in groups(command)
    )
    parts = [
        introduction(about.purpose, usage, about.examples),
        "\n".join(["Choose with GROUP=NAME:", *chosen]),
        textwrap.fill(_HOW, width),
        "\n".join(_entry(option, width) for option in _asked_for(flags)),
    ]
    return "\n\n".join(parts)


def _asked_for(flags: argparse.Namespace) -> list[Option]:
    """A swept option shows its default."""
    typed = zip(flags.overrides, parse(flags.overrides), strict=True)
    overrides = [text for text, override in typed if not override.is_sweep_override()]
    overrides += [f"hydra.searchpath=['file://{flags.config_dir}']"] * bool(flags.config_dir)
    options = described(flags.config_name, overrides, flags.config_path or CONF, flags.resolve)
    if not flags.package:
        return options
    if not (within := [o for o in options if f"{o.key}.".startswith(f"{flags.package}.")]):
        hint = suggestion(flags.package, {option.key.partition(".")[0] for option in options})
        raise EegadError(f"--package {flags.package}: the config has no such block.{hint}")
    return within


def _entry(option: Option, width: int) -> str:
    typed = f"{option.key}:" if option.value is None else f"{option.key}={option.value}"
    lines = textwrap.wrap(typed, width, initial_indent="  ", subsequent_indent="      ")
    indent = " " * _MEANINGS_AT
    meaning = textwrap.wrap(option.meaning, width, initial_indent=indent, subsequent_indent=indent)
    if meaning and len(lines[-1]) <= _MEANINGS_AT - 2:
        lines[-1] = lines[-1].ljust(_MEANINGS_AT) + meaning.pop(0).lstrip()
    return "\n".join([*lines, *meaning])
