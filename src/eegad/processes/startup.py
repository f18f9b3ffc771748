"""Keeping the garbage collector out of a command's start and end.

torch and Lightning create about a million lasting objects. Searching those for cycles takes a third
of the time of their import, and another second on exit.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def large_imports() -> Iterator[None]:
    """Collect nothing inside the block."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        # Freezing and thawing makes the new objects old ones, without a search.
        if gc.get_count()[0] > 10_000 and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        gc.enable()


@cache
def exit_quickly() -> None:
    """Leave what is alive at the end to the operating system. Exit handlers still run."""
    atexit.register(gc.freeze)
