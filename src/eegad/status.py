"""`eegad status DIR`: where each job of a sweep stands."""

import json
from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.entry import plain_errors


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "status",
        "List every job of a sweep as waiting, running, finished, failed, interrupted or killed. "
        "A running job shows its folds, their epochs, and the time left without early stopping.",
        ["eegad status multirun/windows", "watch eegad status multirun/windows"],
    )
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="a sweep, a run, or any folder of runs"
    )
    parser.add_argument("--json", action="store_true", help="print a list with an object per job")
    arguments = parser.parse_args(argv)
    with plain_errors():
        from eegad.reporting.sweep.status import job_statuses, print_statuses

        jobs = job_statuses(arguments.folder)
        if arguments.json:
            print(json.dumps([job.plain() for job in jobs], indent=2))
        else:
            print_statuses(jobs)


if __name__ == "__main__":
    main()
