"""`eegad report DIR`: compare a folder of runs."""

from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.entry import plain_errors
from eegad.errors import EegadError


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "report",
        "Compare the runs under a folder, in the terminal and in report.html, .json, .csv, .md and "
        ".tex. Each table leads with the nested estimate: the test score of choosing a row on each "
        "fold's own validation people. Runs on different data, classes or splits get separate "
        "tables.",
        [
            "eegad report multirun/windows",
            "eegad report multirun/windows --by val/subject_auroc --plots figures",
        ],
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a sweep, or any folder of runs")
    parser.add_argument(
        "--by",
        metavar="KEY",
        help="the validation score that chooses; the lowest wins for a loss "
        "(default: val/subject_f1)",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write here, not beside the runs")
    parser.add_argument(
        "--plots", type=Path, metavar="DIR", help="also save each plot here as PNG, PDF and SVG"
    )
    parser.add_argument(
        "--wandb",
        action="store_true",
        help="also log the nested estimate, the rows and the plots as one run in the sweep's group",
    )
    arguments = parser.parse_args(argv)
    with plain_errors():
        report(arguments.folder, arguments.by, arguments.out, arguments.plots, arguments.wandb)


def report(
    folder: Path,
    by: str | None = None,
    out: Path | None = None,
    plots: Path | None = None,
    wandb: bool = False,
) -> None:
    """Print the comparison and write its files."""
    from eegad.reporting.paper.output import save_run_plots
    from eegad.reporting.sweep.output import print_comparison, write_report
    from eegad.reporting.sweep.tables import compare
    from eegad.reporting.terminal import say

    comparison = compare(folder, by)
    print_comparison(comparison)
    path = write_report(comparison, out, plots)
    say(f"\nReport: {path.resolve()}")
    if not comparison.tables:
        raise EegadError(f"No job under {folder} has a test score. Each is named above, with why.")
    of_runs = plots and save_run_plots(comparison, plots)
    if plots and not (of_runs or any(len(t.ranked) > 1 or t.controls for t in comparison.tables)):
        say("No plot was saved: a plot needs two rows with validation scores.", "yellow")
    if wandb:
        from eegad.reporting.wandb_logging import log_comparison

        say(f"W&B: {log_comparison(comparison, out or comparison.root)}")


if __name__ == "__main__":
    main()
