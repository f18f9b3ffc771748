"""What a job knows of the other jobs that its command runs on this machine."""

import os
import shutil
import tempfile
from pathlib import Path

#: Set by eegad's launcher for its workers: how many jobs it runs at once.
AT_ONCE = "EEGAD_JOBS_AT_ONCE"


class Postponed(BaseException):
    """The job gives up its worker, to be started again once nobody holds the file `lock`.

    It is no failure, so it passes the handlers that record one. Raise it only if `may_postpone`,
    and before the job has changed its folder.
    """

    def __init__(self, lock: Path) -> None:
        self.lock = lock


def may_postpone() -> bool:
    return AT_ONCE in os.environ


def shared_folder() -> Path | None:
    """For locks among these jobs; it may not exist yet. None outside a command."""
    token = os.environ.get("EEGAD_INVOCATION")
    return Path(tempfile.gettempdir(), f"eegad-{token}") if token else None


def remove_shared_folder() -> None:
    if folder := shared_folder():
        shutil.rmtree(folder, ignore_errors=True)
