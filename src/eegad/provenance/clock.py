"""When each module was imported, to tell a file on disk from the older code in memory."""

import sys
import time
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any

_started = time.time_ns()
_imported: dict[str, int] = {}


class ImportClock(MetaPathFinder):
    """Notes the time of each import, and leaves the work to the other finders."""

    def find_spec(self, name: str, *_: Any) -> None:
        _imported[name] = time.time_ns()


def install() -> None:
    sys.meta_path.insert(0, ImportClock())


def imported_at(module: str) -> int:
    """A module that was imported before eegad counts as imported with it."""
    return _imported.get(module, _started)


def edited_since_import(module: str, path: Path) -> bool:
    # A time in the future comes from a file server's clock, and says nothing.
    return module in sys.modules and imported_at(module) < path.stat().st_mtime_ns <= time.time_ns()
