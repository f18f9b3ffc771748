"""A limit on how many processes do one kind of work at once, over several jobs."""

import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from eegad.storage.locks import Busy, locked

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Slots:
    """`count` lock files in `folder`; with no folder there is no limit. Closing what `take` or
    `take_if_free` returns frees the slot, and so does the end of the process."""

    folder: Path | None
    count: int

    def take(self) -> ExitStack:
        """Wait for a slot. The queue's lock keeps a job that has many from taking each again."""
        if self.folder is None:
            return ExitStack()
        with locked(self.folder / "queue.lock"):
            while (slot := self._first_free(self.folder)) is None:
                time.sleep(_POLL_SECONDS)
            return slot

    def take_if_free(self) -> ExitStack | None:
        """A slot that nobody holds or waits for."""
        if self.folder is None:
            return ExitStack()
        with suppress(Busy), locked(self.folder / "queue.lock", timeout=0):
            return self._first_free(self.folder)
        return None

    def _first_free(self, folder: Path) -> ExitStack | None:
        slot = ExitStack()
        for index in range(self.count):
            with suppress(Busy):
                slot.enter_context(locked(folder / f"{index}.lock", timeout=0))
                return slot
        return None
