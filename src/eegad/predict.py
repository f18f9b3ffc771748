"""`eegad predict`: score recordings with a trained model."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from eegad import commandline
from eegad.commandline.messages import plain_errors
from eegad.prediction import NOTICE
from eegad.prediction.batch import Request, add_request_options, for_each

if TYPE_CHECKING:
    from eegad.prediction.assessment import Result


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_intermixed_args(argv)
    with plain_errors():
        request = Request.from_arguments(arguments)
        if arguments.out:
            arguments.out.mkdir(parents=True, exist_ok=True)
        with redirect_stdout(sys.stderr):  # whatever a library prints stays out of the JSON
            predictor = request.predictor()
            work = partial(_predict, request, arguments.out)
            results = for_each(work, request.recordings(arguments.files), arguments.jobs)
        if arguments.json:
            print(json.dumps(results, indent=2, allow_nan=False))
        else:
            from eegad.prediction.table import print_results

            print_results(results, predictor)
    if any(result["status"] == "refused" for result in results):
        raise SystemExit(1)


def _parser() -> argparse.ArgumentParser:
    parser = commandline.parser(
        "predict",
        "Score resting, eyes-closed EEG recordings of 8 s or more.",
        [
            "eegad predict rest.edf",
            "eegad predict rest.csv --sfreq 256 --channels Fp1,Fp2,C3,C4,T5,T6,O1,O2",
            "eegad predict recordings/ --out pages",
            "eegad predict *.edf --model outputs/my-run --json > results.json",
        ],
        f"The exit status is 1 if a file was refused. {NOTICE}",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a recording (EDF, EEGLAB, CSV, ...) or a folder")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--out", type=Path, metavar="DIR", help="write an HTML page and JSON for each file here")
    add_request_options(parser)
    return parser


def _predict(request: Request, out: Path | None, file: str) -> "Result":
    assessment = request.assess(file)
    if out is None:
        return assessment.result()
    from eegad.prediction.page import write_report

    return write_report(assessment, out)


if __name__ == "__main__":
    main()
