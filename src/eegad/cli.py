"""The `eegad` command. Each subcommand is a module with `main(argv)`, imported when chosen."""

import sys
from collections.abc import Sequence
from importlib import import_module

from eegad import __version__
from eegad.entry import plain_errors

COMMANDS = {
    "prepare": "preprocess a dataset into the store and show its quality table",
    "train": "train, test and report",
    "pretrain": "train an encoder without labels",
    "evaluate": "test a saved checkpoint on a dataset, without training",
    "predict": "score recordings with a trained model",
    "report": "compare a folder of runs",
    "explain": "show which channels and bands a run's model relies on",
    "audit": "check whether a score on a cohort can be believed",
    "channels": "rank channels by directed phase transfer entropy",
    "dashboard": "set up the team's W&B workspace",
}


def usage() -> str:
    commands = "\n".join(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items())
    return (
        f"usage: eegad COMMAND [--help] ...\n\n{commands}\n\n"
        "For research only; not a medical device."
    )


def main(argv: Sequence[str] | None = None) -> None:
    name, *rest = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if name in ("-h", "--help"):
        print(usage())
    elif name == "--version":
        print(f"eegad {__version__}")
    elif name in COMMANDS:
        with plain_errors():
            import_module(f"eegad.{name}").main(rest)
    else:
        sys.exit(f"error: {name} is not an eegad command.\n\n{usage()}")
