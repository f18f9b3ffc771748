"""Running a command that takes Hydra overrides."""

import os
import re
import shutil
import sys
import textwrap
import uuid
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from eegad.commandline import completion
from eegad.commandline.arguments import introduction
from eegad.commandline.messages import plain_errors
from eegad.config.composition import groups, quote_path, search_own_configs, suggesting_options
from eegad.config.folders import CONF, also_searching, choices, config_dir_in
from eegad.config.incidental import only_sets_execution
from eegad.config.plugins import allow_working_folder
from eegad.processes.startup import exit_quickly
from eegad.provenance.code import reload_edited
from eegad.provenance.hashes import digest
from eegad.provenance.releases import LEFT_OUT_OF_NAMES


@dataclass(frozen=True)
class Help:
    """The top of a command's `--help`."""

    purpose: str
    examples: Sequence[str] = ()


def run_hydra(
    config: str,
    task: Callable[[DictConfig], Any],
    argv: Sequence[str] | None,
    about: Help | None = None,
) -> None:
    """Run `task`, a module-level function, on `conf/<config>.yaml` with command-line overrides."""
    arguments = [quote_path(a) for a in (sys.argv[1:] if argv is None else argv)]
    folders = dict(argument.partition("=")[::2] for argument in arguments)
    if "hydra.run.dir" in folders and "hydra.sweep.dir" not in folders:  # experiments are sweeps
        arguments.append(f"hydra.sweep.dir={folders['hydra.run.dir']}")
    if {"-sc", "--shell-completion"} & set(arguments):
        with plain_errors():
            return completion.main(arguments, [config])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves reporting to `plain_errors`
    os.environ["EEGAD_RUN_NAME"] = run_name(config, arguments)
    os.environ["EEGAD_INVOCATION"] = uuid.uuid4().hex[:12]  # a launcher's workers inherit it
    exit_quickly()
    allow_working_folder()
    reload_edited()
    search_own_configs()
    advice = "Run the same command to continue"
    advice += ", without resume=false." if "resume=false" in arguments else "."

    @wraps(task)
    def job(cfg: DictConfig) -> Any:
        # A sweep must see the error to go on; a single run ends before Hydra adds its own line.
        with plain_errors(advice) if HydraConfig.get().mode == RunMode.RUN else nullcontext():
            return task(cfg)

    before, sys.argv = (
        sys.argv,
        [f"eegad {config}", *_overrides_first(arguments), "--config-name", config],
    )
    try:
        with plain_errors(advice), also_searching(config_dir_in(arguments)):
            if {"-h", "--help"} & set(arguments):
                print(_help(config, about or Help(task.__globals__["__doc__"] or "")))
            with suggesting_options(config, arguments):
                hydra.main(str(CONF), version_base="1.3")(job)()
    finally:
        sys.argv = before


def _help(config: str, about: Help) -> str:
    usage = f"usage: eegad {config} [-m] [--config-dir DIR] [GROUP=NAME ...] [OPTION=VALUE ...]"
    width = min(shutil.get_terminal_size().columns, 100) - 1
    lines = (
        textwrap.fill(f"  {group}: {', '.join(choices(group))}", width, subsequent_indent="      ")
        for group in groups(config)
    )
    top = introduction(about.purpose, usage, about.examples)
    return f"{top}\n\nChoose with GROUP=NAME:\n" + "\n".join(lines) + "\n"


def _overrides_first(arguments: list[str]) -> list[str]:
    """Hydra takes overrides only as one unbroken run, so `a=1 -m b=2,3` needs reordering."""
    overrides = [a for a in arguments if a.startswith("~") or ("=" in a and a[0] != "-")]
    return overrides + [a for a in arguments if a not in overrides]


def run_name(config: str, arguments: Sequence[str]) -> str:
    """The default folder's name, the same for two commands that differ only in how the work is
    carried out. A folder that an earlier release named is used where there is one."""
    for left_out in LEFT_OUT_OF_NAMES:
        earlier = _name(config, [a for a in arguments if not left_out.match(a)])
        if any(Path(top, earlier).is_dir() for top in ("outputs", "multirun")):
            return earlier
    return _name(config, [a for a in arguments if not (a[:1] == "-" or only_sets_execution(a))])


def _name(config: str, overrides: Sequence[str]) -> str:
    chosen = dict(override.partition("=")[::2] for override in sorted(overrides))
    words = [config, *(chosen[key] for key in ("experiment", "model", "data") if key in chosen)]
    name = re.sub(r"\W+", "-", "-".join(words))[:60]
    return f"{name}-{digest(sorted(overrides))[:6]}"
