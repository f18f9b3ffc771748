"""The `eegad` command. Each subcommand is a module with `main(argv)`, imported when chosen."""

import sys
from collections.abc import Sequence
from importlib import import_module

from eegad.commandline.messages import plain_errors
from eegad.errors import suggestion
from eegad.processes.startup import exit_quickly, large_imports
from eegad.provenance.releases import __version__

COMMANDS = {
    "prepare": "preprocess a dataset and write a report on its quality",
    "train": "train, test and report",
    "pretrain": "train an encoder without labels",
    "evaluate": "test a saved checkpoint on a dataset, without training",
    "predict": "score recordings with a trained model",
    "calibrate": "set a model's threshold on your lab's healthy recordings",
    "search": "search for hyper-parameters, on validation scores",
    "status": "show where each job of a sweep stands",
    "report": "compare a folder of runs",
    "rerun": "repeat a job or a sweep from its folder",
    "export": "write a trained network as ONNX",
    "paper": "write the methods, references, tables and figures of a run or a sweep",
    "explain": "show which channels and bands a run's model relies on",
    "audit": "check whether a score on a cohort can be believed",
    "channels": "rank channels by directed phase transfer entropy",
    "convert": "turn the LEAD authors' checkpoint into an eegad checkpoint",
    "cache": "list what the cache holds, or free it",
    "doctor": "check whether eegad will work on this machine",
    "dashboard": "set up the team's W&B workspace",
}


def usage() -> str:
    commands = "\n".join(f"  {name:<10} {purpose}" for name, purpose in COMMANDS.items())
    return (
        "Detect Alzheimer's disease from EEG. For research only; not a medical device.\n\n"
        "usage: eegad COMMAND [--help] ...\n\n"
        "examples:\n"
        "  eegad train model=adformer_small data=demo\n"
        "  eegad predict recording.edf\n"
        '  eval "$(eegad -sc install=bash)"    # tab completion; also zsh and fish\n\n'
        f"commands:\n{commands}"
    )


def main(argv: Sequence[str] | None = None) -> None:
    name, *rest = (sys.argv[1:] if argv is None else argv) or ["--help"]
    if name in ("-h", "--help"):
        print(usage())
    elif name == "--version":
        print(f"eegad {__version__}")
    elif name in ("-sc", "--shell-completion"):
        from eegad.commandline.completion import main as complete

        with plain_errors():
            complete(rest, COMMANDS)
    elif name in COMMANDS:
        exit_quickly()
        with plain_errors():
            with large_imports():
                command = import_module(f"eegad.{name}")
            command.main(rest)
    else:
        sys.exit(f"error: {name} is not an eegad command.{suggestion(name, COMMANDS)}\n\n{usage()}")
