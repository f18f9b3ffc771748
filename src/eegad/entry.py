"""What all commands share: finding `conf/`, running Hydra, and printing errors plainly."""

import errno
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import wraps
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegad.errors import EegadError
from eegad.files import digest

_PACKAGE = Path(__file__).resolve().parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"

# Overrides that change how a job runs but not its result, and so not its folder.
_INCIDENTAL = re.compile(r"\+*(hydra[./]|resume=|data\.(jobs|workers)=|-)")
_PATH_KEY = re.compile(r"(\+*[\w.]*(?:root|manifest|cache|dir|_path|pretrained|checkpoint))=(.+)")


def explain(error: BaseException) -> str | None:
    """The message for an error that the user can fix; None for a bug."""
    if isinstance(error, HydraException) and isinstance(error.__cause__, EegadError):
        error = error.__cause__
    if isinstance(error, EegadError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        where = f" while writing {error.filename}" if error.filename else ""
        return f"The disk is full{where}. Free some space and run the same command to continue."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, HydraException | OmegaConfBaseException):
        text = str(error) or str(error.__cause__ or error.__context__)
        text = text.split("Config search path")[0].split("\n    full_key")[0].strip()
        text = re.sub(r"(?s)\n+Available options in '(\w+)'.*", _listing, text)
        text = re.sub(r"\nTo append to your config.*", " There is no such option.", text)
        return f"{text}\nRun with --help to see every option."
    return None


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn bad input into one message and exit status 1. EEGAD_DEBUG=1 keeps the traceback."""
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise SystemExit(130) from None
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except Exception as error:
        message = explain(error)
        if message is None or os.environ.get("EEGAD_DEBUG"):
            raise
        print(f"error: {message}", file=sys.stderr)
        raise SystemExit(1) from None


def run_hydra(config: str, task: Callable[[DictConfig], Any], argv: Sequence[str] | None) -> None:
    """Run `task`, a module-level function, on `conf/<config>.yaml` with command-line overrides."""
    arguments = [_quote_path(a) for a in (sys.argv[1:] if argv is None else argv)]
    folders = dict(argument.partition("=")[::2] for argument in arguments)
    if "hydra.run.dir" in folders and "hydra.sweep.dir" not in folders:  # experiments are sweeps
        arguments.append(f"hydra.sweep.dir={folders['hydra.run.dir']}")
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves reporting to `plain_errors`
    os.environ["EEGAD_RUN_NAME"] = _run_name(config, arguments)
    if {"-h", "--help"} & set(arguments):
        groups = re.findall(r"^  - (\w+): ", (CONF / f"{config}.yaml").read_text("utf-8"), re.M)
        os.environ["EEGAD_CHOICES"] = "\n".join(f"{g}: {_choices(g)}" for g in groups)

    @wraps(task)
    def job(cfg: DictConfig) -> Any:
        # A sweep must see the error to go on; a single run ends before Hydra adds its own line.
        with plain_errors() if HydraConfig.get().mode == RunMode.RUN else nullcontext():
            return task(cfg)

    before, sys.argv = (
        sys.argv,
        [f"eegad {config}", *_overrides_first(arguments), "--config-name", config],
    )
    try:
        with plain_errors():
            hydra.main(str(CONF), version_base="1.3")(job)()
    finally:
        sys.argv = before


def compose(config: str, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """`conf/<config>.yaml` with overrides, as plain values: for notebooks, scripts and tests."""
    in_job = GlobalHydra.instance().is_initialized()
    with nullcontext() if in_job else hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return plain(hydra.compose(config, [_quote_path(override) for override in overrides]))


def plain(cfg: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(cfg, resolve=True, throw_on_missing=True))


def _choices(group: str) -> str:
    files = sorted((CONF / group).rglob("[!_]*.yaml"))
    return ", ".join(path.relative_to(CONF / group).with_suffix("").as_posix() for path in files)


def _listing(match: re.Match[str]) -> str:
    return f". Choose from: {_choices(match[1])}."


def _overrides_first(arguments: list[str]) -> list[str]:
    """Hydra takes overrides only as one unbroken run, so `a=1 -m b=2,3` needs reordering."""
    overrides = [a for a in arguments if a.startswith("~") or ("=" in a and a[0] != "-")]
    return overrides + [a for a in arguments if a not in overrides]


def _quote_path(argument: str) -> str:
    """Quote a path with accents or brackets, which Hydra's grammar would refuse."""
    if match := _PATH_KEY.fullmatch(argument):
        try:
            OverridesParser.create().parse_overrides([argument])
        except (OverrideParseException, HydraException):
            escaped = match[2].replace("'", r"\'")
            return f"{match[1]}='{escaped}'"
    return argument


def _run_name(config: str, arguments: Sequence[str]) -> str:
    overrides = sorted(a for a in arguments if not _INCIDENTAL.match(a))
    chosen = dict(override.partition("=")[::2] for override in overrides)
    words = [config, *(chosen[key] for key in ("experiment", "model", "data") if key in chosen)]
    name = re.sub(r"\W+", "-", "-".join(words))[:60]
    return f"{name}-{digest(overrides)[:6]}"
