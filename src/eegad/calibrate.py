"""`eegad calibrate`: set a model's threshold on one lab's own healthy recordings."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from eegad import commandline
from eegad.commandline.messages import plain_errors
from eegad.errors import EegadError
from eegad.evaluation.conformal import LEAST_RATE, require_controls
from eegad.prediction import NOTICE
from eegad.prediction.batch import Request, add_request_options, for_each


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_intermixed_args(argv)
    with plain_errors():
        request, rate = Request.from_arguments(arguments), arguments.false_alarms
        if not LEAST_RATE <= rate < 1:
            raise EegadError(
                f"--false-alarms {rate:g} must be a fraction between 0 and 1, such as 0.1 for 10%."
            )
        files = request.recordings(arguments.files)
        require_controls(len(files), rate, "given")

        from eegad.prediction import controls
        from eegad.prediction.table import print_threshold

        folder, predictor = arguments.out.expanduser(), request.predictor()
        controls.check_target(folder, predictor, arguments.healthy)
        work = partial(controls.score_control, request, arguments.healthy)
        kept, notes = controls.usable_controls(for_each(work, files, arguments.jobs), rate)
        threshold = controls.write_folder(
            folder, predictor, kept, rate, arguments.healthy, request.reading.cleaned
        )
        print_threshold(threshold, predictor, notes, folder)


def _parser() -> argparse.ArgumentParser:
    parser = commandline.parser(
        "calibrate",
        "Adapt a model to your lab from your own healthy recordings, one for each person. It sets "
        "the threshold that keeps false alarms at the rate you choose. No patients are needed.",
        [
            "eegad calibrate controls/ --false-alarms 0.1 --out my-lab",
            "eegad predict rest.edf --model my-lab",
            "eegad calibrate controls/*.edf --model outputs/my-run --out my-lab",
        ],
        f"A rate of 0.1 needs 9 controls, 0.05 needs 19 and 0.01 needs 99. {NOTICE}",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="CONTROL", help="a healthy person's recording, or a folder")
    add(
        "--false-alarms",
        type=float,
        default=0.1,
        metavar="RATE",
        help="the share of healthy people who may be flagged (default: 0.1)",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="it then serves as --model")
    add("--healthy", default="HC", metavar="CLASS", help="the model's control class (default: HC)")
    add_request_options(parser)
    return parser


if __name__ == "__main__":
    main()
