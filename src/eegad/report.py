"""`eegad report DIR`: compare a folder of runs."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from eegad.entry import plain_errors
from eegad.errors import EegadError


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "eegad report",
        description="Compare the runs under a folder, in the terminal and in report.html, .csv, "
        ".md and .tex. Runs on different data, classes or splits get separate tables.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a sweep, or any folder of runs")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write here, not beside the runs")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also save each plot here as PNG")
    arguments = parser.parse_args(argv)

    from eegad.reporting.sweep.output import write_report
    from eegad.reporting.sweep.tables import compare
    from eegad.reporting.sweep.text import print_comparison
    from eegad.reporting.terminal import say

    with plain_errors():
        comparison = compare(arguments.folder)
        print_comparison(comparison)
        path = write_report(comparison, arguments.out, arguments.plots)
        say(f"\nReport: {path.resolve()}")
        if not comparison.tables:
            raise EegadError(
                f"No job under {arguments.folder} has a test score. Each is named above, with why."
            )


if __name__ == "__main__":
    main()
