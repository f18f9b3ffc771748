"""Running a command that takes Hydra overrides."""

import logging
import os
import re
import sys
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from functools import partial, wraps
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.utils import _run_hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from eegad.commandline import completion
from eegad.commandline.arguments import shown_on_pages
from eegad.commandline.console import log_to_console
from eegad.commandline.help_text import Help, help_text
from eegad.commandline.hydra_flags import check_config_name, flag_parser, parse_flags
from eegad.commandline.listing import Listing, asks_for_dry_run, list_jobs
from eegad.commandline.messages import plain_errors
from eegad.config.composition import (
    groups,
    options,
    plain,
    request_of,
    search_own_configs,
    suggesting_options,
)
from eegad.config.folders import CONF, also_searching
from eegad.config.incidental import only_sets_execution
from eegad.config.overrides import as_meant, parse, quote_path
from eegad.config.plugins import allow_working_folder
from eegad.config.unused import NOTES, check, leaves
from eegad.errors import EegadError
from eegad.processes.siblings import remove_shared_folder
from eegad.processes.startup import exit_quickly
from eegad.provenance.code import reload_edited
from eegad.provenance.hashes import digest
from eegad.provenance.releases import LEFT_OUT_OF_NAMES

log = logging.getLogger(__name__)


def run_hydra(
    config: str,
    task: Callable[[DictConfig], Any],
    argv: Sequence[str] | None,
    about: Help | None = None,
    dry_run: Callable[[Listing], None] | None = None,
) -> None:
    """Run `task`, a module-level function, on `conf/<config>.yaml` with command-line overrides.

    Under `dry_run=true`, `dry_run` is given all jobs at once, and `task` none.
    """
    arguments = [quote_path(a) for a in (sys.argv[1:] if argv is None else argv)]
    if {"-sc", "--shell-completion"} & set(arguments):
        with plain_errors():
            return completion.main(arguments, [config])
    folders = dict(argument.partition("=")[::2] for argument in arguments)
    if "hydra.run.dir" in folders and "hydra.sweep.dir" not in folders:  # experiments are sweeps
        arguments.append(f"hydra.sweep.dir={folders['hydra.run.dir']}")
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves reporting to `plain_errors`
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
            _check_request(config, cfg, flags.overrides)
            return task(cfg)

    with plain_errors(advice), shown_on_pages(config, argv), ExitStack() as searched:
        searched.callback(remove_shared_folder)
        flags = parse_flags(config, arguments)
        flags.overrides = [as_meant(override, groups(config)) for override in flags.overrides]
        for folder in reversed(flags.folders):
            searched.enter_context(also_searching(folder))
        check_config_name(config, flags)
        if flags.config_path and flags.folders:  # eegad adds folders only to its own `conf/`
            flags.config_dir = str(flags.folders[0])
        own_top = [f"top={flags.config_name}"] * (flags.config_name != config)
        os.environ["EEGAD_RUN_NAME"] = run_name(config, [*arguments, *own_top])
        version.setbase("1.3")
        only_shows = flags.help or flags.hydra_help or flags.cfg or flags.info
        with suggesting_options(config, flags.overrides):
            if flags.help and not any("hydra.help." in override for override in flags.overrides):
                print(help_text(config, about or Help(task.__globals__["__doc__"] or ""), flags))
                sys.exit(0)
            if dry_run and not only_shows and asks_for_dry_run(flags.overrides):
                log_to_console("INFO", only=True)
                check_job = partial(_check_request, config, arguments=flags.overrides)
                with list_jobs(config, flags, check_job) as listing:
                    dry_run(listing)
            else:
                _run_hydra(flags, flag_parser(config), job, str(CONF), config)


def _check_request(command: str, cfg: DictConfig, arguments: Sequence[str]) -> None:
    """Stop at an option without effect, or leave the notes on it in `cfg`."""
    hydra, values = HydraConfig.get(), plain(cfg)
    if not {"paths", "data"} <= set(values):
        raise EegadError(
            f"{hydra.job.config_name}.yaml is not a whole config. Begin it with the line "
            f"`defaults: [{command}, _self_]`."
        )
    overrides, swept = list(hydra.overrides.task), []
    if hydra.mode == RunMode.MULTIRUN:
        filed = [f"{key}={value}" for key, value in (hydra.sweeper.get("params") or {}).items()]
        last = {override.key_or_group: override for override in parse([*filed, *arguments])}
        swept = [key for key, override in last.items() if override.is_sweep_override()]
    else:
        both = any(argument.startswith("hydra.run.dir=") for argument in arguments)
        overrides += [o for o in hydra.overrides.hydra if not (both and "sweep.dir=" in o)]
    try:
        request = request_of(top := str(hydra.job.config_name), overrides, swept)
        if top != command:  # a saved config repeats every default, which is no request
            usual, flat = options(command, []), leaves(values)
            request.filed -= {k for k in request.filed if k in usual and usual[k] == flat.get(k)}
        notes = check(command, values, request)
    except EegadError as error:
        if hydra.mode == RunMode.MULTIRUN and not values.get("dry_run"):
            # Hydra goes on, and raises only the first at the end.
            log.error("Job %s failed: %s", hydra.job.num, error)
        raise
    if notes:
        with open_dict(cfg):
            cfg[NOTES] = [note.replace("${", "\\${") for note in notes]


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
