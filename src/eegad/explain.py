"""`eegad explain RUN`: which regions, channels and bands a run's model relies on."""

from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.commandline.arguments import shown_on_pages
from eegad.commandline.messages import plain_errors
from eegad.config.plugins import import_modules


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "explain",
        "Show which regions, channels and frequency bands a run's model relies on, by masking "
        "them in its test subjects. It writes explain.html and explain.json.",
        ["eegad explain outputs/mine", "eegad explain outputs/mine --import my_models"],
    )
    parser.add_argument("run", type=Path, metavar="RUN", help="a finished training run's folder")
    parser.add_argument(
        "--mask",
        choices=("swap", "zero"),
        default="swap",
        help="replace the masked part with other people's signal (default) or with zeros",
    )
    parser.add_argument(
        "--seconds", type=float, default=30.0, help="signal per subject (default: 30)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write here, not into the run")
    parser.add_argument("--root", type=Path, metavar="DIR", help="data.root, if the data has moved")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="paths.cache, if it has moved")
    commandline.add_import_option(parser)
    arguments = parser.parse_args(argv)

    from eegad.analysis.explain import explain_run
    from eegad.analysis.explain.output import print_explanation, write_explanation
    from eegad.reporting.terminal import say

    with plain_errors(), shown_on_pages("explain", argv):
        import_modules(arguments.imports)
        explanation = explain_run(
            arguments.run, arguments.mask, arguments.seconds, arguments.root, arguments.cache
        )
        print_explanation(explanation)
        say(f"Report: {write_explanation(explanation, arguments.out).resolve()}")


if __name__ == "__main__":
    main()
