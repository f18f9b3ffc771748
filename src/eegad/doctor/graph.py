"""Whether `trainer.compile=graph` works on this GPU, and whether it pays."""

import os
from typing import Any

from eegad.bench.graph import compare
from eegad.doctor.finding import Finding, Status

_CHECK = "trainer.compile=graph"
_WORTHWHILE, _AGREEMENT = 1.1, 0.05
WITHOUT_GPU = Finding(_CHECK, Status.SKIPPED, "It pays only on a GPU.")


def against_eager(
    device: str, batch_size: int = 128, sizes: dict[str, Any] | None = None, **options: Any
) -> Finding:
    """Time ADformer's step both ways. The option is not needed, so a failure is only a note."""
    try:
        fast, slow, gap = compare(device, batch_size, sizes, **options)
    except Exception as error:
        if os.environ.get("EEGAD_DEBUG"):
            raise
        cause = repr(error).partition("\\n")[0]
        return Finding(_CHECK, Status.NOTE, f"It fails here: {cause}", "Do not use it.")
    if not gap <= _AGREEMENT:
        detail = f"Its gradients differ from eager mode's by {gap:.0%}."
        return Finding(_CHECK, Status.FAILED, detail, "Do not use it, and report this.")
    advice = f"Add {_CHECK} to your jobs." if slow / fast >= _WORTHWHILE else "Leave it off."
    times = f"{1000 * fast:.1f} ms against {1000 * slow:.1f} ms in eager mode"
    return Finding(_CHECK, Status.OK, f"ADformer takes {times}, and agrees with it. {advice}")
