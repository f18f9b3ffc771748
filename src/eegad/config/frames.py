"""The lines of the user's own code that an error went through."""

import sys
import traceback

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
