"""Turning an error that the user can fix into one plain message."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from eegad.errors import EegadError, suggestion


def explain(error: BaseException) -> str | None:
    """The message for an error that the user can fix; None for a bug."""
    from_hydra = type(error).__module__.partition(".")[0] in ("hydra", "omegaconf")
    if from_hydra and isinstance(error.__cause__, EegadError):
        error = error.__cause__
    if isinstance(error, EegadError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        where = f" while writing {error.filename}" if error.filename else ""
        return f"The disk is full{where}. Free some space and run the same command to continue."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. {_permission_advice(error)}{_opened_by(error)}"
    if type(error).__name__ == "OutOfMemoryError":
        return (
            "The GPU ran out of memory. Lower trainer.jobs_per_gpu if jobs share it, or else "
            "data.batch_size or data.window. trainer.recompute=true and "
            "trainer.signal_on_device=false free some too, and keep the result. The same command "
            "then continues the sweep."
        )
    if type(error).__name__ == "UncompletedJobError" and "timed-out too many" in str(error):
        return (
            "The job ran out of time more often than hydra.launcher.max_num_timeout allows. Raise "
            "that or hydra.launcher.timeout_min, and run the same command to continue."
        )
    return _config_mistake(error) if from_hydra else None


@contextmanager
def plain_errors(after_interrupt: str = "") -> Iterator[None]:
    """Turn bad input into one message and exit status 1. EEGAD_DEBUG=1 keeps the traceback."""
    try:
        yield
    except KeyboardInterrupt:
        print(f"\nInterrupted. {after_interrupt}".rstrip(), file=sys.stderr)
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


def _opened_by(error: OSError) -> str:
    """The lines of the user's own code, if that opened the file."""
    from eegad.config.frames import raised_in_user_code, user_frames

    return user_frames(error) if raised_in_user_code(error) else ""


def _permission_advice(error: OSError) -> str:
    from eegad.storage.files import cache_above

    if isinstance(error, PermissionError) and (cache := cache_above(error.filename)):
        return (
            f"To share this cache, its owner can run `chmod -R g+rwX {cache}` with a group that "
            "you are in. Or choose your own with paths.cache=DIR."
        )
    return "Check the path and its permissions."


def _config_mistake(error: BaseException) -> str:
    from eegad.config.folders import choices

    text = str(error) or str(error.__cause__ or error.__context__)
    text = text.split("Config search path")[0].split("\n    full_key")[0].strip()
    if re.search(r"Could not \w+ 'hydra/launcher/submitit_(slurm|local)'", text):
        return "SLURM needs the `slurm` extra. In eegad's folder, run: pip install '.[slurm]'"
    if missing := re.search(r"Could not find '(\w+)/(.*?)'", text):
        group, typed = missing.groups()
        known = choices(group)
        text = f"There is no {group}={typed}.{suggestion(typed, known)}"
        text += f" Choose from: {', '.join(known)}." * bool(known)
    text = re.sub(r"\nTo append to your config.*", " There is no such option.", text)
    return f"{text}{getattr(error, 'hint', '')}\nRun with --help to see every option."
