"""`eegad predict`: score recordings with a trained model."""

import argparse
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from eegad.entry import plain_errors
from eegad.errors import EegadError
from eegad.prediction import NOTICE


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_intermixed_args(argv)
    with plain_errors():
        with redirect_stdout(sys.stderr):  # whatever a library prints stays out of the JSON
            results = _predict(arguments)
        if arguments.json:
            print(json.dumps(results, indent=2, allow_nan=False))
        else:
            from eegad.prediction.table import print_results

            print_results(results)
    if any(result["status"] == "refused" for result in results):
        raise SystemExit(1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eegad predict",
        description="Score resting, eyes-closed EEG recordings of 8 s or more.",
        epilog=f"The exit status is 1 if a file was refused. {NOTICE}",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="EDF, BDF, EEGLAB, BrainVision, FIF and others")
    add("--model", metavar="PATH", help="a checkpoint or a run's folder (default: the screener)")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--out", type=Path, metavar="DIR", help="write an HTML page and JSON for each file here")
    add("--cleaned", action="store_true", help="artefacts are already removed, so skip ICA")
    add(
        "--montage",
        metavar="NAME",
        help="an MNE montage or a file of positions, for channels not named after 10-20 sites",
    )
    return parser


def _predict(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    if arguments.model and not Path(arguments.model).expanduser().exists():
        raise EegadError(f"--model {arguments.model} does not exist. Check the path.")
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)

    from tqdm import tqdm

    from eegad.prediction.assessment import assess
    from eegad.prediction.predictor import load_predictor

    predictor, results = load_predictor(arguments.model), []
    for file in tqdm(arguments.files, "Scoring", unit="file", leave=False, delay=2, disable=None):
        assessment = assess(file, predictor, arguments.cleaned, arguments.montage)
        if arguments.out:
            from eegad.prediction.page import write_report

            results.append(write_report(assessment, arguments.out))
        else:
            results.append(assessment.result())
    return results


if __name__ == "__main__":
    main()
