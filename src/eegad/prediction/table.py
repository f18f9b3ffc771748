"""Results for the terminal."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from eegad.prediction import NO_ALL_CLEAR, NO_FINDING, NOTICE
from eegad.prediction.assessment import Result
from eegad.prediction.base import Predictor, false_alarms_elsewhere, rounded
from eegad.prediction.doubts import INCONCLUSIVE, shown_class
from eegad.prediction.stored import LabThreshold
from eegad.reporting.terminal import as_note, print_table, say, say_wrapped

# The status `ok` is shown as "confident", since "ok" would read as "this person is well".
_DECISIONS = {"ok": "confident", "uncertain": "uncertain", "refused": "refused"}


def print_results(results: Sequence[Result], predictor: Predictor | None = None) -> None:
    rows = [_row(result) for result in results]
    implied = [name for name in dict.fromkeys(n for row in rows for n in row) if "P(HC)" in name]
    print_table(rows, optional=implied)
    for result in results:
        lines = [f"{result['status'].capitalize()}: {reason}" for reason in result["reasons"]]
        lines += [as_note(text) for text in result["warnings"] if text not in result["reasons"]]
        if lines or "report" in result:
            say(f"\n{result['file']}", "bold")
        for line in lines:
            say_wrapped(f"  {line}")
        if "report" in result:
            say(f"  Report: {result['report']}")
    say_wrapped(f"\nModel: {results[0]['model']}. Probabilities assume equally common classes.")
    if predictor and (threshold := predictor.threshold):
        say_wrapped(
            f"A recording is flagged if P({threshold.healthy}) is under {1 - threshold.value:.3f}. "
            + threshold.guarantee()
        )
    if predictor and (predictor.elsewhere or not predictor.threshold):
        say_wrapped(false_alarms_elsewhere(predictor))
    if any(shown_class(result) == INCONCLUSIVE for result in results):
        say_wrapped(f"Inconclusive: {NO_FINDING}")
    if any(result["predicted"] == "HC" for result in results):
        say_wrapped(NO_ALL_CLEAR)
    say(NOTICE, "yellow")


def print_threshold(
    threshold: LabThreshold, predictor: Predictor, notes: Sequence[str], folder: Path
) -> None:
    ranked = sorted(threshold.controls, key=lambda control: -control.risk)
    shown = ranked[: sum(control.risk > threshold.value for control in ranked) + 3]
    print_table(
        [
            {
                "Controls with the highest risk": control.file,
                f"Risk: 1 - P({threshold.healthy})": f"{control.risk:.3f}",
                "Flagged": "yes" if control.risk > threshold.value else "no",
            }
            for control in shown
        ]
    )
    say(f"\nThreshold for {predictor.name}: a risk above {threshold.value:.3f}", "bold")
    say_wrapped(threshold.guarantee())
    for note in notes:
        say_wrapped(as_note(note), "yellow")
    say(f"Use it with: eegad predict FILE --model {shlex.quote(str(folder))}")


def _row(result: Result) -> dict[str, str]:
    row = {"File": result["file"] or "", "Resembles": shown_class(result) or ""}
    row["Decision"] = _DECISIONS[result["status"]]
    if "percentile" in result:
        row["Percentile among controls"] = f"{result['percentile']:.0f}"
    probabilities, intervals = result["probabilities"] or {}, result["interval"] or {}
    for name, probability in probabilities.items():
        low, high = intervals[name]
        row[f"P({name}), 95% interval"] = f"{rounded(probability)} ({low:.2f}–{high:.2f})"
    return row
