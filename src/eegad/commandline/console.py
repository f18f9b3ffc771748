"""Log lines on a terminal that also shows a progress bar."""

import logging
import sys

#: A record with this attribute set is left to the log file, since a bar shows what it says.
FILE_ONLY = "file_only"


class ConsoleHandler(logging.Handler):
    """Prints each line above any progress bar, and not into it."""

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, FILE_ONLY, False):
            return
        line = self.format(record)
        try:
            if "tqdm" in sys.modules:
                sys.modules["tqdm"].tqdm.write(line, sys.stdout)
            else:
                print(line)
            sys.stdout.flush()
        except (OSError, UnicodeError):
            self.handleError(record)


def console_handler(**_: object) -> ConsoleHandler:
    """For Hydra's logging config, whose own console options it has no use for."""
    return ConsoleHandler()


def log_to_console(level: str, only: bool = False) -> None:
    """With `only`, any other handlers go, such as the log file of this process's last job."""
    logging.basicConfig(handlers=[ConsoleHandler()], format="%(message)s", level=level, force=only)
