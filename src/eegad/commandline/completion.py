"""Tab completion, as `eegad -sc install=SHELL` and the `query` that the shell then calls.

Hydra's own completion knows neither subcommands nor the commands that take ordinary options.
"""

import io
import os
import re
from collections.abc import Collection, Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module

from eegad.config.folders import CONF, also_searching, choices, config_dir_in
from eegad.errors import EegadError

# bash breaks words at `=`, so it is given only what follows the last one.
_BASH = r"""_eegad() {
    local IFS=$'\n' line=${COMP_LINE:0:COMP_POINT}
    COMPREPLY=($(COMP_LINE=$line "$1" -sc query=bash 2>/dev/null))
    [[ $COMP_WORDBREAKS == *=* && ${line##* } == *=* ]] && COMPREPLY=("${COMPREPLY[@]##*=}")
    [[ ${COMPREPLY[0]} == *[=./] ]] && compopt -o nospace 2>/dev/null
    return 0
}
complete -o default -F _eegad eegad"""
_SCRIPTS = {
    "install=bash": _BASH,
    "uninstall=bash": "complete -r eegad; unset -f _eegad",
    "install=zsh": r"""_eegad() {
    local -a found=(${(f)"$(COMP_LINE=$LBUFFER eegad -sc query=zsh 2>/dev/null)"})
    compadd -S '' -- ${(M)found:#*[=./]}
    compadd -- ${found:#*[=./]}
    (( $#found )) || { compset -P '*='; _files }
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
compdef _eegad eegad""",
    "uninstall=zsh": "compdef -d eegad",
    "install=fish": "complete -c eegad -a '(env COMP_LINE=(commandline -cp) eegad -sc query=fish)'",
    "uninstall=fish": "complete -e -c eegad",
}


def main(arguments: Sequence[str], commands: Collection[str]) -> None:
    if any(argument.startswith("query=") for argument in arguments):
        print("\n".join(completions(os.environ.get("COMP_LINE", ""), commands)))
    elif scripts := [_SCRIPTS[argument] for argument in arguments if argument in _SCRIPTS]:
        print(scripts[0])
    else:
        raise EegadError(f"-sc takes one of: {', '.join(_SCRIPTS)}.")


def completions(line: str, commands: Collection[str]) -> list[str]:
    """What the last word of a command line may become. Nothing leaves the shell to offer files."""
    *before, typed = re.split(r"\s+", line.lstrip())
    named = (word.removeprefix("eegad.") for word in before)
    command = next((word for word in named if word in commands), None)
    if command is None:
        offered = [*commands, "--help", "--version"]
    elif typed.startswith("-"):
        offered = _flags(command)
    else:
        config = (
            command if (CONF / f"{command}.yaml").exists() else {"search": "train"}.get(command)
        )
        offered = []
        with suppress(EegadError), also_searching(config_dir_in(before)):
            offered = _overrides(config, before, typed) if config else []
    return sorted({word for word in offered if word.startswith(typed)})


def _flags(command: str) -> list[str]:
    shown = io.StringIO()
    with suppress(SystemExit), redirect_stdout(shown):
        import_module(f"eegad.{command}").main(["--help"])
    hydra = ["--multirun", "--cfg"] * (CONF / f"{command}.yaml").exists()
    return ["--help", *hydra, *re.findall(r"(?<=[ \[])--[a-z][\w-]*", shown.getvalue())]


def _overrides(config: str, before: list[str], typed: str) -> list[str]:
    from eegad.config.composition import groups, options

    key, has_value, value = typed.partition("=")
    if has_value and key in groups(config):
        earlier = value[: value.rfind(",") + 1]  # of a sweep
        return [f"{key}={earlier}{name}" for name in choices(key)]
    known = options(config, before)
    if has_value:
        return [f"{key}=true", f"{key}=false"] if isinstance(known.get(key), bool) else []
    level = (name for name in known if name.count(".") == typed.count("."))
    keys = [name + ("." if isinstance(known[name], dict) else "=") for name in level]
    return [*keys, *(f"{group}=" for group in groups(config))]
