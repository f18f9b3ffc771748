"""The lines of the user's own code that an error went through."""

import sys
import traceback
from itertools import takewhile

from eegad.provenance.code import is_users_own

_LIBRARIES = {
    *("eegad", "torch", "pytorch_lightning", "lightning_fabric", "lightning_utilities"),
    *("torchmetrics", "hydra", "omegaconf", "numpy", *sys.stdlib_module_names),
}


def user_frames(error: BaseException) -> str:
    """A traceback to put after a message; empty if only eegad and its libraries took part."""
    own = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _LIBRARIES
    ]
    lines = "".join(traceback.StackSummary.extract(own).format()).rstrip()
    return f"\nIn your code (most recent call last):\n{lines}" if own else ""


def raised_in_user_code(error: BaseException) -> bool:
    """Whether eegad had called the user's code, which failed before it came back to eegad."""
    names = [str(f.f_globals.get("__name__")) for f, _ in traceback.walk_tb(error.__traceback__)]
    inner = list(takewhile(lambda name: name.partition(".")[0] != "eegad", reversed(names)))
    return len(inner) < len(names) and any(map(is_users_own, inner))
