"""Hydra's flags. Hydra's own parser cannot be built on Python 3.14, and lets some do nothing."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import hydra

from eegad.commandline.arguments import parser
from eegad.config.folders import CONF, config_folders
from eegad.errors import EegadError

_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def flag_parser(command: str) -> argparse.ArgumentParser:
    """Its result has what Hydra expects of its own."""
    made = parser(command, "")
    made.conflict_handler = made._optionals.conflict_handler = "resolve"
    made.set_defaults(shell_completion=False)
    add, switch = made.add_argument, "store_true"
    add("overrides", nargs="*", help="GROUP=NAME or OPTION=VALUE")
    add("--help", "-h", action=switch, help="show the command's options")
    add("--hydra-help", action=switch, help="show Hydra's help")
    add("--version", action="version", version=f"Hydra {hydra.__version__}")
    add("--config-dir", "-cd", action="append", default=[], help="a folder of your own configs")
    add("--config-path", "-cp", help="the folder that holds the top config")
    add("--config-name", "-cn", help=f"a top config of your own, in place of {command}.yaml")
    add("--resolve", action=switch, help="with --cfg, fill in the interpolations")
    add("--package", "-p", help="with --cfg, show only this block")
    add("--experimental-rerun", help=argparse.SUPPRESS)
    one = made.add_mutually_exclusive_group().add_argument
    one("--run", "-r", action=switch, help="run one job")
    one("--multirun", "-m", action=switch, help="run a sweep")
    one("--cfg", "-c", choices=("job", "hydra", "all"), help="show the config, and do not run")
    one("--info", "-i", const="all", nargs="?", choices=_INFO, help="show what Hydra has found")
    return made


def parse_flags(command: str, arguments: Sequence[str]) -> argparse.Namespace:
    """`folders` are those to search. `config_path` stays only where it replaces eegad's `conf/`."""
    # Hydra takes overrides only as one unbroken run, so `a=1 -m b=2,3` needs reordering.
    overrides = [a for a in arguments if a.startswith("~") or ("=" in a and a[0] != "-")]
    flags = flag_parser(command).parse_args(
        overrides + [a for a in arguments if a not in overrides]
    )
    if flags.experimental_rerun:
        raise EegadError(
            "--experimental-rerun reads a pickle, which eegad never does. Give the run's own "
            "config: --config-path RUN --config-name config."
        )
    if (flags.package or flags.resolve) and not (flags.cfg or flags.help):
        raise EegadError("--package and --resolve only say what --cfg shows. Add --cfg job.")
    flags.folders, flags.config_dir = flags.config_dir, None
    named = Path(flags.config_name or command).expanduser()
    flags.config_name = str(named).removesuffix(".yaml")
    if named.suffix == ".yaml" and named.is_file() and not (flags.config_path or flags.folders):
        flags.config_path, flags.config_name = named.parent, named.stem
    if flags.config_path is not None:
        folder, file = Path(flags.config_path).expanduser().absolute(), f"{flags.config_name}.yaml"
        if not (folder / file).is_file():
            raise EegadError(
                f"--config-path {flags.config_path} holds no {file}. Name the top config with "
                "--config-name. For a folder of models, datasets or experiments, use --config-dir."
            )
        replaces = (CONF / file).exists()
        flags.config_path = str(folder) if replaces else None
        flags.folders += [] if replaces else [folder]
    return flags


def check_config_name(command: str, flags: argparse.Namespace) -> None:
    """Call it while the flags' folders are searched."""
    name, file = flags.config_name, f"{flags.config_name}.yaml"
    if flags.config_path or name == command:
        return
    if (CONF / file).exists():
        raise EegadError(
            f"--config-name {name} names one of eegad's own configs, which is not that of eegad "
            f"{command}. Use the command that it belongs to, or give your file another name."
        )
    if not any((folder / file).is_file() for folder in config_folders()):
        raise EegadError(
            f"--config-name {name}: there is no {file} in any config folder. Give its folder with "
            "--config-dir."
        )
