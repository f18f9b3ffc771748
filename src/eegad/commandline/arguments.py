"""The argument parser of the commands that take ordinary options."""

import argparse
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn

from eegad.errors import suggestion

#: The command line that is running, for the pages that it writes to show.
running_command: ContextVar[str | None] = ContextVar("running_command", default=None)


@contextmanager
def shown_on_pages(command: str, argv: Sequence[str] | None) -> Iterator[None]:
    words = ["eegad", command, *(sys.argv[1:] if argv is None else argv)]
    token = running_command.set(shlex.join(words))
    try:
        yield
    finally:
        running_command.reset(token)


def introduction(purpose: str, usage: str, examples: Sequence[str]) -> str:
    """The top of every command's help."""
    width = min(shutil.get_terminal_size().columns, 100) - 1
    shown = "".join(f"\n  {example}" for example in examples)
    parts = [textwrap.fill(purpose, width), usage.strip(), shown and f"examples:{shown}"]
    return "\n\n".join(filter(None, parts))


class _Parser(argparse.ArgumentParser):
    purpose = ""
    examples: Sequence[str] = ()

    def format_help(self) -> str:
        usage = self.format_usage()
        options = super().format_help().removeprefix(usage)
        return f"{introduction(self.purpose, usage, self.examples)}\n{options}"

    def error(self, message: str) -> NoReturn:
        if typed := re.match(r"unrecognized arguments: .*?(--[\w-]+)", message):
            message += "." + suggestion(typed[1], self._option_string_actions)
        elif typed := re.search(r"invalid choice: '(.*?)' \(choose from (.*)\)", message):
            message += "." + suggestion(typed[1], typed[2].replace("'", "").split(", "))
        super().error(message)


def parser(
    command: str, purpose: str, examples: Sequence[str] = (), epilog: str | None = None
) -> argparse.ArgumentParser:
    """A parser for `eegad COMMAND`. Its help gives the purpose, usage and examples first."""
    made = _Parser(prog=f"eegad {command}", epilog=epilog)
    made.purpose, made.examples = purpose, examples
    return made


def add_import_option(parser: argparse.ArgumentParser) -> None:
    """Add `--import`, whose values go to `import_modules(arguments.imports)`."""
    parser.add_argument(
        "--import",
        dest="imports",
        action="append",
        default=[],
        metavar="MODULE",
        help="import this module or .py file first, for a model of your own (can be repeated)",
    )
