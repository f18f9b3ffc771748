"""Fit the bundled model, and print its tables by lab as Markdown. `make bundled` runs this."""

import argparse
from collections.abc import Sequence
from math import nan
from pathlib import Path

from eegad.commandline.messages import plain_errors
from eegad.prediction import BUNDLED, SCREENER
from eegad.prediction.base import Predictor
from eegad.prediction.bundled import measuring
from eegad.prediction.bundled.fitting import NAME, example_of, fit, list_labs, prepare_recording
from eegad.prediction.bundled.measuring import Outcome
from eegad.prediction.card import print_markdown
from eegad.prediction.predictor import MEASURED, load_predictor
from eegad.prediction.stored import FRESH_TEST, Measured
from eegad.reporting.run import Run


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m eegad.prediction.bundled", description=__doc__)
    for lab in ("adftd", "eegmat", "mumtaz", "apava"):
        parser.add_argument(f"--{lab}", type=Path, required=True, metavar="DIR")
    add = parser.add_argument
    add("--headset", type=Path, metavar="DIR", help="also score these headset recordings")
    add("--rivals", nargs="*", default=[], metavar="RUN", help="ADFTD runs, or one fold of each")
    add("--stress", action="store_true", help="also score ADFTD under other caps and filters")
    add("--out", type=Path, default=BUNDLED.parent, help="where to write (default: the package)")
    arguments = parser.parse_args(argv)
    with plain_errors():
        _build(arguments)


def _build(arguments: argparse.Namespace) -> None:
    loaded = [_rival(Path(folder)) for folder in arguments.rivals]
    folders = arguments.adftd, arguments.eegmat, arguments.mumtaz, arguments.apava
    recordings = list_labs(*folders, arguments.headset)
    prepared = {recording: prepare_recording(recording) for recording in recordings}
    examples = [example_of(r, own) for r, own in prepared.items() if r.trains]
    predictors = measuring.held_out_predictors(recordings, examples)
    held_out = [measuring.outcome_of(r, own, predictors[r]) for r, own in prepared.items()]

    rivals = {str(run.info["model"]): predictor for run, predictor in loaded}
    outcomes: dict[str, list[Outcome]] = {NAME: held_out} | {name: [] for name in rivals}
    for name, outcome in measuring.outside_outcomes(prepared, rivals):
        outcomes[name].append(outcome)
    f1 = {str(run.info["model"]): run.metrics.get("test/subject_f1", nan) for run, _ in loaded}
    f1[NAME] = measuring.home_f1(held_out)

    model, earlier = fit(examples), Measured.read(MEASURED, "Restore it from git.").models
    # The markers were chosen on these labs, so their false alarms here would flatter them.
    shipped = {NAME: FRESH_TEST.model_copy(update={"previous_version": True})}
    if "screener" in outcomes:
        shipped["screener"] = measuring.false_alarms(outcomes["screener"])
    model.write(arguments.out / BUNDLED.name)
    Measured(models=earlier | shipped).write(arguments.out / MEASURED.name)

    columns = {f"`{name}`": measuring.lab_figures(own, f1[name]) for name, own in outcomes.items()}
    figures = next(iter(columns.values()))
    rows = [{"Figure": key} | {name: own[key] for name, own in columns.items()} for key in figures]
    print_markdown("By lab", rows)
    print_markdown("What people read", list(measuring.reading_rows(held_out)))
    print_markdown("The markers", measuring.marker_rows(model))
    print_markdown("Calibration", list(measuring.calibration_rows(held_out)))
    home = [measuring.home_figures("Unchanged", held_out)]
    stressed = measuring.stress_rows(prepared, predictors) if arguments.stress else []
    print_markdown("ADFTD", home + stressed)


def _rival(folder: Path) -> tuple[Run, Predictor]:
    """The run, and what scores the outside labs: the screener as it ships, or else the folder."""
    run = Run.load(folder.parent if folder.name.startswith("fold-") else folder)
    return run, load_predictor(SCREENER if run.info["model"] == "screener" else folder)


if __name__ == "__main__":
    main()
