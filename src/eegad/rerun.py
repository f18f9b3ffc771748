"""`eegad rerun RUN --out DIR`: a job or a sweep again, from its folder alone."""

from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.entry import plain_errors


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "rerun",
        "Repeat a job, or each job of a sweep, with the settings that its folder records, and say "
        "what differs in data, code and libraries. It uses your cache and your hardware.",
        [
            "eegad rerun theirs/sweep --out mine data.root=/data/ds004504",
            "eegad rerun theirs/run --out mine --import their_models trainer=gpu logger=wandb",
        ],
    )
    add = parser.add_argument
    add("run", type=Path, metavar="RUN", help="the folder of a job or a sweep; it is only read")
    add(
        "overrides",
        nargs="*",
        metavar="OPTION=VALUE",
        help="where things lie here, such as data.root, data.manifest, pretrained or paths.cache; "
        "or the trainer and logger",
    )
    add("--out", type=Path, metavar="DIR", required=True, help="the new run's or sweep's folder")
    add("--config-dir", type=Path, metavar="DIR", help="your configs, for datasets of data=multi")
    commandline.add_import_option(parser)
    arguments = parser.parse_intermixed_args(argv)
    with plain_errors("Run the same command to continue."):
        from eegad.api.runs import showing_progress
        from eegad.config.folders import also_searching
        from eegad.training.repeat import repeat

        with also_searching(arguments.config_dir), showing_progress():
            repeat(arguments.run, arguments.out, arguments.overrides, arguments.imports)


if __name__ == "__main__":
    main()
